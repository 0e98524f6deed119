import pandas as pd
import pytest
from numpy.testing import assert_allclose
from small_models import sea

import atnx
from atnx.cli import main


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sea().save("sea")
    (tmp_path / "history.csv").write_text("year,effort:trawlers\n1985,2\n1988,0\n")
    (tmp_path / "catches.csv").write_text("year,cod\n2001,0.5\n2002,0.7\n")


def run(words, out="out"):
    assert main(["run", "sea", *words.split(), "--out", out]) == 0
    return atnx.load_result(f"{out}/result.nc")


def test_a_table_of_forcing_gives_the_run_its_years(capsys):
    result = run("--forcing history.csv")
    assert result.effort.to_pandas().trawlers.to_dict() == {1985: 2, 1986: 1, 1987: 1, 1988: 0}
    assert pd.read_csv("out/biomass.csv").year.min() == 1985
    assert "effort:trawlers" in capsys.readouterr().out


def test_the_fleets_change_their_effort_half_way():
    assert run("--years 4 --effort 2").effort.values.ravel().tolist() == [1, 1, 2, 2]
    chosen = run("--years 3 --fleet trawlers=0 --fished 2", "chosen")
    assert chosen.effort.values.ravel().tolist() == [1, 0, 1]


def test_catches_quotas_and_discards():
    assert_allclose(run("--catches catches.csv").catch.sel(guild="cod"), [0.5, 0.7], rtol=1e-5)
    run("--years 2 --mortality cod=1 --quota 0.2 --discards 0.5 --gear-name lines", "quota")
    table = pd.read_csv("quota/catch.csv").set_index(["gear", "year"])
    assert_allclose(table.loc["lines", ["catch", "discards"]], [[0, 0], [0.2, 0.1]], rtol=1e-5)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--fleet trawler=2", "Did you mean 'trawlers'"),
        ("--fleet trawlers", "NAME=EFFORT"),
        ("--quota 3", "must follow a gear"),
        ("--forcing absent.csv", "absent.csv"),
        ("--forcing catches.csv", "There is no target 'cod'"),
        ("--years 3 --effort 2 --fished 7-9", "misses the years"),
    ],
)
def test_bad_options(words, message, capsys):
    assert main(["run", "sea", *words.split()]) == 2
    assert message in capsys.readouterr().err
