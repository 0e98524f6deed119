import numpy as np
import pandas as pd
import pytest

import atnx
from analytics.kokkonen_2024 import __main__ as kokkonen
from analytics.uusi_heikkila_2022 import __main__ as uusi_heikkila
from analytics.uusi_heikkila_2022 import claims, design
from atnx.plots import style


@pytest.fixture(autouse=True)
def unrendered(monkeypatch):
    """Print quality would take most of these tests' time."""
    monkeypatch.setattr(style.Figure, "savefig", lambda _, file, **__: file.write(b"picture"))


@pytest.fixture(scope="module")
def constance(shared):
    return atnx.load(shared / "data" / "lakes" / "1_LakeConstance_orig.mat")


@pytest.mark.usefixtures("kernels")
@pytest.mark.parametrize("gear", ["large", "small"])
def test_table_1_of_lake_constance(constance, gear):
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
    assert kokkonen.main([str(shared / "data" / "lakes"), "--out", str(tmp_path)]) == 0
    steps = pd.read_csv(tmp_path / "steps.csv", index_col="measure").iloc[:5, :4]
    # The present lake, each step alone, and both.
    assert steps.map(lambda cell: int(cell.split()[0])).values.tolist() == [
        [3, 7, 4, 8],
        [11, 12, 11, 12],
        [18, 18, 20, 20],
        [4, 8, 6, 9],
        [6, 8, 7, 9],
    ]
    claims = pd.read_csv(tmp_path / "claims.csv").query("reading == 'present'")
    positions = claims[claims.section.str.startswith("Weighted average trophic position")]
    assert positions.verdict.tolist() == ["agrees"] * 4
    levels = claims[claims.section.str.startswith("Table 1: trophic levels")]
    assert levels.claim[levels.verdict != "agrees"].tolist() == ["Planktivorous fish, 1AF"]


@pytest.mark.parametrize(
    ("script", "options", "figures"),
    [(uusi_heikkila, ["--replicates", "0", "--workers", "1"], 5), (kokkonen, [], 5)],
)
def test_a_script_runs_on_the_demo_and_gives_no_verdict(script, options, figures, tmp_path):
    assert script.main([*options, "--out", str(tmp_path)]) == 0
    assert len(list(tmp_path.glob("*.png"))) == figures
    assert pd.read_csv(tmp_path / "claims.csv").verdict.isna().all()
    assert script.main(["--out", str(tmp_path)]) == 2
