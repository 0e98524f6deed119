import importlib

import numpy as np
import pandas as pd
import pytest

import atnx


@pytest.fixture(autouse=True)
def scripts(root, monkeypatch):
    monkeypatch.syspath_prepend(root / "analytics")


@pytest.fixture(scope="module")
def constance(shared):
    return atnx.load(shared / "data" / "lakes" / "1_LakeConstance_orig.mat")


@pytest.mark.usefixtures("kernels")
@pytest.mark.parametrize("gear", ["large", "small"])
def test_table_1_of_lake_constance(constance, gear):
    design, claims = map(importlib.import_module, ["constance_design", "constance_claims"])
    nets = atnx.Fishing(design.GEARS[gear], 0.75, years=(501, 660))
    biomass = atnx.simulate(constance, 660, nets).mean_biomass.to_pandas()
    for group, guilds in design.groups(constance, gear).items():
        percent, amplitude, percent_after, amplitude_after = claims.TABLE_1[gear, group]
        series = biomass[guilds].sum(axis=1)
        before, after = series.loc[453:500], series.loc[511:660]  # before: twelve whole cycles
        assert before.mean() == pytest.approx(100 * amplitude / percent, rel=0.005)
        assert np.sqrt(2) * before.std(ddof=0) == pytest.approx(amplitude, rel=0.03)
        assert after.mean() == pytest.approx(100 * amplitude_after / percent_after, rel=0.06)
        growth = after.iloc[-24:].std() / after.iloc[:24].std()
        assert growth > 0.99 if gear == "large" else growth < 0.6


def test_the_completed_oulujarvi(shared, tmp_path):
    script = importlib.import_module("kokkonen_2024")
    assert script.main([str(shared / "data" / "lakes"), "--out", str(tmp_path)]) == 0
    claims = pd.read_csv(tmp_path / "claims.csv")
    positions = claims[claims.section.str.startswith("Weighted average trophic position")]
    assert positions.verdict.tolist() == ["agrees"] * 4
    levels = claims[claims.section.str.startswith("Table 1: trophic levels")]
    assert levels.claim[levels.verdict != "agrees"].tolist() == ["Planktivorous fish, 1AF"]


@pytest.mark.parametrize(
    ("name", "options", "figures"),
    [("uusi_heikkila_2022", ["--replicates", "2", "--workers", "1"], 6), ("kokkonen_2024", [], 5)],
)
def test_a_script_runs_on_the_demo_and_gives_no_verdict(name, options, figures, tmp_path):
    script = importlib.import_module(name)
    assert script.main([*options, "--out", str(tmp_path)]) == 0
    assert len(list(tmp_path.glob("*.png"))) == figures
    assert pd.read_csv(tmp_path / "claims.csv").verdict.isna().all()
    assert script.main(["--out", str(tmp_path)]) == 2
