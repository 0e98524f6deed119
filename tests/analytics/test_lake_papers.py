import numpy as np
import pandas as pd
import pytest

import atnx
from analytics.kokkonen_2024 import __main__ as kokkonen
from analytics.overview import __main__ as overview
from analytics.uusi_heikkila_2022 import __main__ as uusi_heikkila
from analytics.uusi_heikkila_2022 import claims, design, readings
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


def test_the_closer_reading_and_a_wider_large_mesh_give_table_1(constance):
    study = design.Study(constance, readings.CLOSER)
    lives = [fit.half_life for fit in study.fits_after("small").values()]
    assert lives == pytest.approx([55] * 4, abs=1)
    wider = study.fits(study.under(study.nets(atnx.Gillnet(30, 4.5))), "large")
    for group, fit in wider.items():
        percent, amplitude = claims.TABLE_1["large", group][2:]
        published = (100 * amplitude / percent, amplitude)
        assert (fit.mean, study.amplitude(fit)) == pytest.approx(published, rel=0.006)
    assert claims.course(fit.half_life for fit in wider.values()) == "level"


@pytest.mark.parametrize(
    ("half_life", "word"), [(999, "damps"), (4100, "level"), (-4100, "level"), (-999, "grows")]
)
def test_growth_and_damping_face_the_same_test(half_life, word):
    assert claims.course([half_life]) == word


def test_the_overview_draws_each_readings_gap(tmp_path):
    sections = ["mean under fishing", "amplitude under fishing", "species"]
    rows = [
        (reading, f"Table 1: {section}", "Per, 2PF", 50, found)
        for reading, found in [("present", 60), ("closer", 51)]
        for section in sections
    ]
    columns = ["reading", "section", "claim", "published", "found"]
    pd.DataFrame(rows, columns=columns).to_csv(tmp_path / "claims.csv")
    table = atnx.sweep.run(1, 1.2, workers=1, progress=False)
    figure = overview.draw(tmp_path, tmp_path, table)
    gaps = [line.get_xdata()[0] for axes in figure.axes[1:3] for line in axes.lines[:2]]
    assert gaps == pytest.approx([20, 2, 10, 1])
    with pytest.raises(atnx.InputError, match="folder that its script filled"):
        overview.draw(tmp_path / "none", tmp_path, table)


@pytest.mark.slow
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
@pytest.mark.slow
def test_a_script_runs_on_the_demo_and_gives_no_verdict(script, options, figures, tmp_path):
    assert script.main([*options, "--out", str(tmp_path)]) == 0
    assert len(list(tmp_path.glob("*.png"))) == figures
    assert pd.read_csv(tmp_path / "claims.csv").verdict.isna().all()
    assert script.main(["--out", str(tmp_path)]) == 2
