"""No command puts its results in the place of a table that it reads."""

import pytest

from atnx.cli import main


@pytest.mark.parametrize(
    "command",
    [
        "run demo --catches catch.csv",
        "run demo --gillnet 30 4 --quota-table catch.csv",
        "compare demo --forcing biomass.csv",
        "sensitivity demo --forcing runs.csv",
    ],
)
def test_an_input_is_kept_even_with_overwrite(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = tmp_path / command.split()[-1]
    table.write_text("year,Cisco\n1,2\n")
    assert main([*command.split(), "--out", ".", "--overwrite"]) == 2
    assert f"would replace {table.name}" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [table]
    assert table.read_text() == "year,Cisco\n1,2\n"
