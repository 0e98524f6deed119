import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from atnx.chains import FoodChain, simulate
from atnx.cli import main


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def chain_command(words):
    return main(["chain", *words.split()])


def test_table_is_printed_and_its_settings_repeat_the_run(tmp_path, capsys):
    assert chain_command("--levels 3 --attack 0.2 0.2 --method heun --seed 4 --out here") == 0
    assert "13.93 1.30 17.04" in " ".join(capsys.readouterr().out.split())
    record = json.loads((tmp_path / "here/settings.json").read_text())
    chain, table = FoodChain(**record["chain"]), pd.read_csv("here/chain.csv")
    assert_allclose(table.invariability[:3], chain.invariability())
    assert_allclose(table.simulated[:3], simulate(chain, **record["simulation"]).invariability)
    assert len(pd.read_csv("here/cascade.csv")) == 1 + 2 + 3
    assert (tmp_path / "here/cascade.png").read_bytes().startswith(b"\x89PNG")
    assert chain_command("--out here") == 2
    assert "already exists" in capsys.readouterr().err


def test_sweep_marks_its_ranges(capsys):
    assert chain_command("--levels 3 --handling 0.1 --sweep influx 0.1 100 --log --points 4") == 0
    assert "Stable at influx 1 to 10\nUnstable at influx 100" in capsys.readouterr().out
    table = pd.read_csv("atnx-chain/sweep.csv")
    assert (table.invariability.notna() == (table.status == "stable")).all()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--influx 1", "level 5 cannot persist on an influx of 1. It needs more than 2.1."),
        ("--levels 3 --handling 0.1", "is unstable"),
        ("--attack 1 2", "attack has 2 values"),
        ("--sweep influx low high", "a name and two numbers"),
        ("--sweep influx 0 1 --log", "above 0"),
        ("--sweep influx 1 2 --simulate", "one at a time"),
        ("--log", "belong to --sweep"),
    ],
)
def test_bad_input_is_explained_and_writes_nothing(words, message, tmp_path, capsys):
    assert chain_command(words) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert not printed.out
    assert not list(tmp_path.iterdir())
