import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from atnx.cli import main

pytestmark = pytest.mark.filterwarnings("default::atnx.AtnxWarning")


def ends(out, *words):
    assert main(["run", *map(str, words), "--years", "30", "--quiet", "--out", str(out)]) == 0
    return xr.load_dataset(out / "result.nc").end_biomass.to_pandas()


def test_the_bering_sea_stays_and_answers_its_fleets(shared, tmp_path):
    sea = shared / "data/ecopath/bering_sea_72"
    table = pd.read_csv(shared / "reference/ecopath/bering_sea_72.csv", index_col="Group")
    rested = ends(tmp_path / "rested", sea)
    # Its diets miss 1 by up to 5e-4, and are used as given.
    assert_allclose(rested / table.Biomass[rested.columns], 1, rtol=1e-3)
    efforts = [f"{fleet}=2" for fleet in table.index[table.type == 3]]
    fished = ends(tmp_path / "fished", sea, "--fleet", *efforts, "--fished", "all")
    expected = pd.read_csv(shared / "reference/ecosim/bering_sea_72.csv", index_col="year")
    assert_allclose(fished, expected, rtol=1e-5)


def test_tuesday_lake_stays_until_it_is_fished(shared, tmp_path):
    lake, nets = shared / "data/webs/TL84", ["--mortality", "Phoxinus eos=0.5", "--fished", "11-"]
    run = ends(tmp_path / "out", lake, "--balance", *nets)
    nodes = pd.read_csv(lake / "nodes.csv", index_col="node").loc[run.columns]
    relative = run / (nodes.M * nodes.N * 1e9 * 0.2 * 0.53)
    assert_allclose(relative.loc[:10], 1, rtol=1e-4)
    assert relative["Phoxinus eos"].iloc[-1] < 0.7
    assert relative["Chaoborus punctipennis"].iloc[-1] > 1.01
