import json

import numpy as np
import pandas as pd
import pytest
from mar_series import at_sites, counted, dated, states

from atnx import InputError, mar
from atnx.cli import main
from atnx.plots import mar as plots

pytestmark = pytest.mark.filterwarnings("ignore::atnx.AtnxWarning")


def test_from_a_file_to_a_report(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    trap = mar.simulate_trap(5)
    trap.catches.to_csv("trap.csv")
    trap.drivers[["effort"]].to_csv("effort.csv")
    (tmp_path / "groups.csv").write_text(
        "species,group\n"
        + "".join(f"{name},{group}\n" for name, group in trap.groups.items() if group != "MP")
    )
    (tmp_path / "free.csv").write_text("on,LT\nHP,0\n")
    words = "mar trap.csv --groups groups.csv --hauls --windows 1 --draws 20"
    words += " --free free.csv --drivers effort.csv --out out"
    assert main(words.split()) == 0
    assert "Best drivers" in capsys.readouterr().out
    series = mar.prepare(trap.catches, groups=trap.groups, columns=["HP", "LT"], hauls=True)
    expected = mar.fit(series, intercept=False, free=[[1, 0], [1, 1]]).B
    np.testing.assert_allclose(pd.read_csv("out/B.csv", index_col=0), expected, atol=1e-12)
    assert json.loads((tmp_path / "out/settings.json").read_text())["draws"] == 20
    assert {"abundance", "coefficient_trends", "stability"} < {
        path.stem for path in tmp_path.glob("out/*.png")
    }
    assert main(words.split()) == 2
    assert "already exists" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "options", "pairs"),
    [
        ("portal_rodents", {"columns": ["DM", "DO", "PP", "OT"]}, 406),
        ("ivesDataLP", {}, 83),
        ("ivesDataByWeek", {}, 83),
        ("isleRoyal", {"columns": ["wolf", "moose"]}, 52),
        ("L4.mar", {"log": False}, 175),
        ("california_trophic_monthly", {}, 899),
    ],
)
def test_real_files_give_the_known_pairs(shared, name, options, pairs):
    source = (shared / f"data/series/{name}.csv").read_bytes()
    assert mar.analyse_file(source, draws=0, windows=[50], **options).fit.n_pairs == pairs


@pytest.mark.parametrize(
    ("name", "interval"), [("L4.AllDates", "week"), ("lakeWAplanktonRaw", "month")]
)
def test_irregular_dates_zeros_and_gaps_need_no_options(shared, name, interval):
    found = mar.analyse_file(shared / f"data/series/{name}.csv", draws=0, windows=[50])
    assert f"Interval: {interval}." in found.summary()
    assert found.fit.dropped["missing value"] > 0


def test_counting_error_sites_and_looking_ahead_from_the_command_line(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    parts = {name: dated(counted(states(60, seed), 0.8, seed)) for seed, name in enumerate("xy")}
    (table := at_sites(parts)).to_csv("lakes.csv")
    words = "mar lakes.csv --sites replicates --no-log --windows 9 --draws 0 --out out"
    extras = " --observation-variance Algae=0.64 Daphnia=0.5 --criterion BIC --forecast 2"
    assert main(f"{words}{extras} --press Algae --size -0.1".split()) == 0
    assert "Forecast 2 steps ahead" in capsys.readouterr().out
    fit = mar.fit(table, site="site", observation_variance=[0.64, 0.5], search="bic")
    np.testing.assert_allclose(pd.read_csv("out/B.csv", index_col=0), fit.B, atol=1e-5)
    for name, expected in [("states", fit.states), ("forecast", fit.forecast(2, draws=0).mean)]:
        written = pd.read_csv(f"out/{name}.csv").query("variable == 'Daphnia'")
        np.testing.assert_allclose(written.iloc[:, 3], expected.Daphnia, atol=1e-4)
    before = {path.name: path.read_bytes() for path in tmp_path.glob("out/*")}
    assert before.keys() <= set(plots.REPORT_FILES)

    monkeypatch.setattr(plots, "figures", lambda analysis: {})
    assert main(f"{words} --overwrite --press Pike".split()) == 2
    assert main(["mar", "out/prepared.csv", "--out", "out", "--overwrite"]) == 2
    assert "would replace out/prepared.csv" in capsys.readouterr().err
    assert {path.name: path.read_bytes() for path in tmp_path.glob("out/*")} == before
    assert main(f"{words} --overwrite".split()) == 0
    assert not (tmp_path / "out/states.csv").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--observation-variance 1 2", "NAME=VALUE"),
        ("--observation-variance a=1 a=2", "once for each"),
        ("--observation-variance a=much", "takes numbers"),
        ("--shared-state net", "NAME=VALUE"),
        ("--size 2", "--pulse"),
    ],
)
def test_bad_options_are_named(words, message, capsys):
    assert main(["mar", "counts.csv", *words.split()]) == 2
    assert message in capsys.readouterr().err


def test_a_misspelt_option_is_named():
    with pytest.raises(InputError, match="Did you mean 'windows'"):
        mar.analyse_file(b"", window=[1])


def test_figures_show_the_results_and_the_names_as_typed():
    trap = mar.simulate_trap(4)
    series = mar.prepare(trap.catches, groups={"HP species 1": r"$\cod$"}, hauls=True)
    analysis = mar.analyse(series, windows=[1], draws=0)
    drawn = plots.figures(analysis)
    resilience = analysis.windows.indices.query("index == 'resilience'").estimate
    np.testing.assert_array_equal(drawn["stability"].axes[0].lines[0].get_ydata(), resilience)
    for figure in drawn.values():
        figure.draw_without_rendering()
