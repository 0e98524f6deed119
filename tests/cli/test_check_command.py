import pytest

import atnx
from atnx.cli import main

GUILDS = """\
guild,kind,body_mass
alga,producer,1e-4
flea,consumr,1
rotifer,consumer,0.1
midge,consumer,30
snail,consumer,500
"""
LINKS = "consumer,resource,efficiency\nflea,alga,45\nrotifer,alga,45\nmidge,fleas,85\n"


@pytest.fixture
def pond(tmp_path):
    (tmp_path / "guilds.csv").write_text(GUILDS)
    (tmp_path / "links.csv").write_text(LINKS)
    return tmp_path


def test_every_problem_is_listed_in_one_pass(pond, capsys):
    (pond / "guilds.csv").write_text(GUILDS.replace("0.1", ""))
    assert main(["check", str(pond)]) == 2
    report = capsys.readouterr().out
    for expected in [
        "row 3, column kind",
        "row 4, column resource: 'fleas'",
        "row 2, column efficiency",
        "neither a body mass nor a rate for rotifer",
        "No link to any other (2 of 5 guilds): midge, snail",
        "Read 'fleas' as 'flea'",
    ]:
        assert expected in report
    assert main(["check", str(pond), "--fix", str(pond / "mended")]) == 2
    assert not (pond / "mended").exists()


def test_the_obvious_fixes_make_a_copy_that_runs(pond):
    assert main(["check", str(pond), "--fix", str(pond / "mended")]) == 0
    mended = atnx.load(pond / "mended")
    assert mended.names == ["alga", "flea", "rotifer", "midge"]
    assert mended.links.efficiency.tolist() == [0.45, 0.45, 0.85]
    assert str(atnx.check(mended)) == "No problems found."
    assert (pond / "links.csv").read_text() == LINKS


def test_swapped_links_are_turned_round():
    files = {"guilds.csv": GUILDS.encode(), "links.csv": b"resource,consumer\n"}
    files["links.csv"] += b"flea,alga\nrotifer,alga\nmidge,flea\nsnail,alga\n"
    report = atnx.check(files)
    assert any("lighter than their food" in warning for warning in report.warnings)
    assert set(report.fixed.links.resource) == {"alga", "flea"}


@pytest.mark.parametrize(
    ("change", "doubt"),
    [
        (lambda lake: lake.edit(carrying_capacity=540), "Check that both are in one unit"),
        (lambda lake: lake.edit_guild("producer", growth_rate=1e-6), "same unit of time"),
        (lambda lake: lake.edit_guild("Zander4", length=450), "Is it in mm"),
    ],
)
def test_suspect_units(change, doubt):
    assert atnx.check("demo").warnings == []
    assert doubt in str(atnx.check(change(atnx.load("demo"))))


def test_a_wrong_mass_unit_in_a_real_web_is_noticed(shared):
    assert "M.units or N.units is wrong" in str(atnx.check(shared / "data/webs/YthanEstuary"))
