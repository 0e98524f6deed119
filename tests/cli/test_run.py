import shlex

import numpy as np
import pandas as pd
import pytest

import atnx
from atnx.cli import main

pytestmark = pytest.mark.filterwarnings("default::atnx.AtnxWarning")


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run `atnx run` in an empty folder, with empty files in place of the slow figures."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("atnx.plots.biomass.biomass", lambda run: b"")
    monkeypatch.setattr("atnx.plots.cascades.cascades", lambda run, most: b"")

    def run(line):
        status = main(["run", *shlex.split(line)])
        return status, "".join(capsys.readouterr())

    return run


def test_files_and_summary_hold_the_run(tmp_path, capsys):
    line = "run demo --years 40 --gillnet 30 4 --effort 0.75 --daily --flows --out"
    assert main([*line.split(), str(tmp_path)]) == 0
    nets = atnx.Fishing(atnx.Gillnet(30, 4), 0.75, (21, None))
    expected = atnx.simulate(atnx.load("demo"), 40, nets, daily=True, flows=True)
    assert atnx.load_result(tmp_path / "result.nc").equals(expected)
    for name, column in [("biomass", "catch"), ("daily", "daily_biomass"), ("flows", "flow")]:
        table = pd.read_csv(tmp_path / f"{name}.csv")
        np.testing.assert_allclose(table[column], expected[column].values.ravel(), rtol=1e-9)
    zander = pd.read_csv(tmp_path / "biomass.csv").query("group == 'Zander'")
    total = zander.groupby("year").mean_biomass.sum()
    change = 100 * (total.loc[31:40].mean() / total.loc[11:20].mean() - 1)
    row = next(row for row in capsys.readouterr().out.splitlines() if row.startswith("Zander"))
    assert row.split()[3] == f"{change:+.1f}%"
    assert (tmp_path / "biomass.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "cascades.png").read_bytes().startswith(b"\x89PNG")


def test_options_qualify_the_gears_before_them(command, tmp_path):
    (tmp_path / "effort.csv").write_text("Year;Effort\n2;0,5\n4;1,5\n")
    command(
        "demo --years 4 --mortality Cisco4=0.2 --effort-table effort.csv --gillnet 30 4 "
        "--logistic 25 0.5 --effort 0.1 0.2 --fished 2-3 --stage-selective --fished all"
    )
    assert atnx.fishing_of(atnx.load_result("atnx-run/result.nc")) == (
        atnx.Fishing(atnx.Mortality({"Cisco4": 0.2}), {2: 0.5, 4: 1.5}),
        atnx.Fishing(atnx.Gillnet(30, 4), [0.1, 0.2], (2, 3)),
        atnx.Fishing(atnx.Logistic(25, 0.5), [0.1, 0.2], (2, 3)),
        atnx.Fishing(atnx.StageSelective(), 1, (1, None)),
    )


def test_a_continued_run_equals_one_run(command):
    command("demo --years 8 --noise 0.1 --seed 3 --gillnet 20 3 --out whole")
    command("demo --years 4 --noise 0.1 --seed 3 --out first")
    _, text = command("demo --years 4 --noise 0.1 --continue first --gillnet 20 3 --out rest")
    whole, rest = (atnx.load_result(f"{name}/result.nc") for name in ("whole", "rest"))
    np.testing.assert_allclose(rest.mean_biomass, whole.mean_biomass[4:], rtol=1e-9)
    assert "years 3-4 against years 7-8" in text


def test_continuing_names_what_it_drops_and_can_keep_it(command, tmp_path):
    (tmp_path / "warm.csv").write_text("year,temperature\n2,21\n7,22\n")
    options = (
        "--remove Zander --set hill_exponent=1.4 --noise 0.1 --seed 3 --rtol 1e-7 "
        "--gillnet 30 4 --fished all --forcing warm.csv"
    )
    command(f"demo --years 8 {options} --out whole")
    command(f"demo --years 4 {options} --out first")
    _, text = command("demo --years 4 --continue first")
    (warning,) = [line for line in text.splitlines() if "drops" in line]
    names = ["Zander", "hill_exponent=1.4", "--noise 0.1", "--rtol", "Gillnet", "temperature"]
    assert [name for name in [*names, "--keep"] if name not in warning] == []
    for again in ("--keep", options):
        _, text = command(f"demo --years 4 --continue first {again} --out rest --overwrite")
        assert "warning" not in text
        whole, rest = (atnx.load_result(f"{name}/result.nc") for name in ("whole", "rest"))
        np.testing.assert_allclose(rest.mean_biomass, whole.mean_biomass[4:], rtol=1e-9)


def test_continuing_notices_an_edited_model(command):
    command("demo --years 2 --out first")
    atnx.load("demo").edit_guild("Rotifers", metabolic_rate=0.2).save("edited")
    assert "values of metabolic_rate" in command("edited --years 2 --continue first")[1]
    assert "not MODEL" in command("edited --years 2 --continue first --keep")[1]


def test_only_a_changing_baseline_is_warned_of(command):
    _, text = command("demo --gillnet 30 4 --quiet")
    assert text.count("still changing") == text.count("Use atnx compare") == 1
    assert command("demo --years 500 --gillnet 30 4 --fished 401- --quiet") == (0, "")


def test_diagnosis_names_the_dead_and_the_starving(command):
    _, text = command("demo --years 2 --remove Picoalgae Bacteria")
    assert "Starving, with no food left: Flagellates." in text
    _, text = command("demo --years 9 --remove Picoalgae Bacteria --set extinction_threshold=1e-3")
    assert "Died out: Flagellates (year" in text


@pytest.mark.parametrize(("options", "kept"), [("--max-steps 2", 0), ("", 3)])
def test_a_failed_run_keeps_its_years(command, options, kept):
    guilds = {"guild": ["Alga", "Mud"], "kind": ["producer", "detritus"], "biomass": [1, 0]}
    guilds |= {"growth_rate": [1, None], "exudation": [0, None], "stocking": [0, 1000]}
    atnx.Model(guilds, carrying_capacity=10, explosion_threshold=2500).save("pond")
    status, text = command(f"pond --years 9 {options}")
    assert status == 1
    assert "The run stopped in year" in text
    assert pd.read_csv("atnx-run/biomass.csv").year.nunique() == kept


def test_output_is_never_replaced_unasked(command, tmp_path, monkeypatch):
    command("demo --years 1 --flows")
    command("demo --years 1")
    assert (tmp_path / "atnx-run-2" / "result.nc").exists()
    assert command("demo --years 2 --out atnx-run --overwrite")[0] == 0
    assert not (tmp_path / "atnx-run" / "flows.csv").exists()
    monkeypatch.setattr("atnx.cli.run.simulate", lambda *_, **__: pytest.fail("work began"))
    status, text = command("demo --out atnx-run")
    assert status == 2
    assert "--overwrite" in text
    assert atnx.load_result("atnx-run/result.nc").sizes["year"] == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--effort 1", "must follow a gear"),
        ("--gillnet 30 4 --period 1", "--mortality-table"),
        ("--gillnet 30 0", "spread"),
        ("--gillnet 30 4 --fished soon", "501-660"),
        ("--mortality Cisco4", "NAME=F"),
        ("--mortality Zandr=1", "Did you mean 'Zander'"),
        ("--set hill=2", "no setting"),
        ("--set fish_gonads=maybe", "true or false"),
        ("--years 0", "--years"),
        ("--keep", "--continue"),
        ("--continue nowhere", "no file"),
    ],
)
def test_bad_input_is_explained_and_writes_nothing(command, tmp_path, options, message):
    status, text = command(f"demo {options}")
    assert status == 2
    assert message in text
    assert not list(tmp_path.iterdir())
