import shlex

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import atnx
from atnx.cli import main


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run `atnx compare` in an empty folder, without drawing or storing the result."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("atnx._reporting.figures", lambda outcome: {})
    monkeypatch.setattr("atnx.cli.compare.result_bytes", lambda outcome: b"")

    def run(line):
        status = main(["compare", *shlex.split(line)])
        return status, "".join(capsys.readouterr())

    return run


def test_files_and_finding_hold_the_comparison(tmp_path, capsys):
    line = "compare demo --gillnet 30 4 --effort 0.75 --out"
    assert main([*line.split(), str(tmp_path)]) == 0
    printed = capsys.readouterr()
    assert not printed.err
    row = next(line for line in printed.out.splitlines() if line.startswith("zooplankton"))
    # A plain run gives +75% after 1000 unfished years, and +91% after 100.
    assert 72 <= float(row.split()[2].rstrip("%")) <= 79
    stored = atnx.load_result(tmp_path / "comparison.nc")
    assert_allclose(pd.read_csv(tmp_path / "changes.csv").cv_change, stored.table.cv_change)
    assert pd.read_csv(tmp_path / "gears.csv").catch[0] == pytest.approx(stored.table.catch.sum())
    courses = pd.read_csv(tmp_path / "biomass.csv").query("scenario == 'control' and year > 80")
    means = courses.groupby("name", sort=False).biomass.mean()
    assert_allclose(means, stored.table.mean_control, rtol=1e-3)
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("<img") == 3
    assert len(list(tmp_path.glob("*.png"))) == 3


def test_a_file_and_the_options_each_give_scenarios(command, tmp_path):
    (tmp_path / "plans.toml").write_text('[warm]\nforcing = "warm.csv"')
    rows = "".join(f"{year},22\n" for year in range(2030, 2050))
    (tmp_path / "warm.csv").write_text(f"year,temperature\n{rows}")
    status, text = command("demo --scenarios plans.toml --remove Zander --stock Cisco0=5")
    assert status == 0
    assert "years 2040-2049" in text
    assert "without Zander; stocking Cisco0 5" in text
    assert set(pd.read_csv("atnx-compare/changes.csv").scenario) == {"warm", "scenario"}


def test_a_fleet_of_the_bering_sea(command, shared):
    path = shared / "data/ecopath/bering_sea_72"
    assert command(f"{shlex.quote(str(path))} --fleet Fishery=2 --years 40")[0] == 0
    sea = atnx.load(path)
    plain = atnx.simulate(sea.edit_fleet("Fishery", effort=2), 40).mean_biomass[20:].mean("year")
    expected = 100 * (plain.to_series() / sea.guilds.biomass - 1)
    table = pd.read_csv("atnx-compare/changes.csv", index_col="name")
    assert_allclose(table.mean_change, expected[table.index], atol=0.2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "Say what is to change"),
        ("--remove Zandr", "Did you mean 'Zander'"),
        ("--remove Zander4", "Remove the whole species"),
        ("--stock Cisco0", "GUILD=BIOMASS"),
        ("--remove Zander --years 2", "at least 4"),
        ("--scenarios nowhere.toml", "nowhere.toml"),
    ],
)
def test_bad_input_is_explained_and_writes_nothing(command, tmp_path, options, message):
    status, text = command(f"demo {options}")
    assert status == 2
    assert message in text
    assert not list(tmp_path.iterdir())


def test_a_name_that_is_typed_twice_is_refused(command):
    status, text = command("demo --stock Cisco0=50 Cisco0=5")
    assert status == 2
    assert "'Cisco0' twice" in text
