"""The widgets about one lake."""

import pandas as pd
import pytest
from widget_tools import HOSTILE, assert_code_repeats, click, page, upload

import atnx
from atnx.widgets import AnswersExplorer, LakeExplorer, export

pytestmark = pytest.mark.usefixtures("undrawn")

DEMO = atnx.load("demo")
GUILDS = DEMO.guilds
TOP = GUILDS.species[DEMO.trophic_levels().idxmax()]
YOUNG = GUILDS.index[(GUILDS.kind == "fish") & (GUILDS.species != TOP)][0]


def pond(names=("alga", "flea", "midge")):
    guilds = {"guild": names, "kind": ["producer", "consumer", "consumer"], "body_mass": [1, 9, 99]}
    links = {"consumer": names[1:], "resource": names[:2]}
    return atnx.Model(guilds, links, name=names[0], hill_exponent=2.5)


def test_the_cascades_are_those_of_many_weathers_against_a_control_that_is_drawn():
    explorer = LakeExplorer(effort=1, mesh=25, spread=3, years=40, noise=0.05, seed=3)
    nets = atnx.Scenario(atnx.Fishing(atnx.Gillnet(25, 3), 1))
    expected = atnx.compare(DEMO, {"nets": nets}, 40, noise=0.05, seed=3).table.loc["nets", TOP]
    abundance, variation = (explorer.tables[name].loc[TOP] for name in ("abundance", "variation"))
    assert [abundance.before, abundance.after] == [expected.mean_control, expected["mean"]]
    assert variation.low < variation.change_percent == expected.cv_change < variation.high
    (legend,) = explorer.figures["series"].legends
    assert "control" in [text.get_text() for text in legend.get_texts()]


def test_each_change_has_its_effect():
    explorer = LakeExplorer(effort=0, years=20, by="guild", noise=0)

    def change():
        return explorer.tables["abundance"].change_percent

    assert (change() == 0).all()
    explorer.set(stock=YOUNG)
    # The stocked young graze down the bloom that they would grow on, so their own mean may fall.
    assert abs(change()[YOUNG]) > 1
    assert change()[DEMO.links.resource[DEMO.links.consumer == YOUNG]].min() < -10
    explorer.set(stock=f"{TOP}0", remove=TOP)
    assert (change()[GUILDS.index[GUILDS.species == TOP]] == -100).all()
    assert "no longer stocked" in explorer.warnings[0]
    explorer.set(stock=None, remove=None, effort=1)
    plain = change()
    for settings in ({"evolution_maturity": 0.01}, {"gear": "trawl"}, {"hill_exponent": 1.5}):
        explorer.set(**settings)
        assert (change() - plain).abs().max() > 0.1
        plain = change()


@pytest.mark.parametrize("view", LakeExplorer.views)
def test_the_code_repeats_each_view_of_an_upload(view, tmp_path):
    files = {"lake.xlsx": export.written("lake.xlsx", DEMO.save)}
    settings = {"hill_exponent": 1.3, "evolution_maturity": 0.002, "stock": YOUNG, "remove": TOP}
    assert_code_repeats(
        LakeExplorer(files, view=view, years=20, gear="trawl", noise=0, **settings), tmp_path
    )


@pytest.mark.parametrize("form", ["folder", "workbook", "model", "path"])
def test_a_users_lake_keeps_its_settings_and_its_text(form, tmp_path):
    lake, place = pond(HOSTILE), tmp_path / ("pond" if form == "folder" else "pond.xlsx")
    lake.save(place)
    explorer = LakeExplorer(view="web", effort=2)
    if form in ("folder", "workbook"):
        paths = place.iterdir() if form == "folder" else [place]
        upload(explorer, {path.name: path.read_bytes() for path in paths})
    else:
        explorer.load(lake if form == "model" else place)
    assert explorer.settings["hill_exponent"] == 2.5
    assert assert_code_repeats(explorer, tmp_path)["lake"].names == HOSTILE
    assert "<b>" not in page(explorer)
    assert "&lt;b&gt;cod&lt;/b&gt;" in page(explorer)


def test_a_users_text_stays_text_in_saved_files(tmp_path, monkeypatch):
    monkeypatch.setattr("atnx.widgets.export._FIGURE_FORMATS", ["svg"])
    LakeExplorer(pond(HOSTILE), years=20, by="guild", remove=HOSTILE[2]).save(tmp_path)
    assert pd.read_csv(tmp_path / "abundance.csv").guild.tolist() == [*HOSTILE[:2], "'=SUM(A1)"]
    assert (tmp_path / "data" / "lake.json").exists()


def test_a_bad_upload_leaves_the_lake_as_it_was():
    explorer = LakeExplorer(view="web", effort=2)
    upload(explorer, {"<b>.xlsx": b"not a workbook"})
    assert "atnx-error" in page(explorer)
    assert "&lt;b&gt;.xlsx" in page(explorer)
    assert explorer.settings["effort"] == 2
    explorer.set(remove=TOP)
    assert "atnx-error" not in page(explorer)
    assert len(explorer.tables["guilds"]) == (GUILDS.species != TOP).sum()


def test_fishing_a_lake_without_fish_says_so():
    assert "No guild is catchable" in LakeExplorer(pond(), effort=1, gear="gillnet").error


def test_fishing_a_cheddar_web_takes_fish(shared):
    with pytest.warns(atnx.AtnxWarning):
        lake = atnx.balance(atnx.load(shared / "data" / "webs" / "TL84"))
    explorer = LakeExplorer(lake, years=20, by="species")
    assert explorer.tables["abundance"].change_percent[explorer.settings["target"]] < -5


@pytest.mark.parametrize("kind", [LakeExplorer, AnswersExplorer])
@pytest.mark.slow
def test_every_example_has_a_result_of_its_own(kind):
    explorer = kind(noise=0) if kind is LakeExplorer else kind()
    explorer._initial |= {"noise": 0} if kind is LakeExplorer else {}
    codes = {explorer.code}
    for label in explorer._examples():
        click(explorer, label)
        assert "atnx-error" not in page(explorer)
        codes.add(explorer.code)
    assert len(codes) == 1 + len(explorer._examples())


def test_the_three_answers_are_the_packages(tmp_path):
    explorer = AnswersExplorer(view="numbers", years=30, effort=0.2, gear="stage", seed=2)
    fishing = atnx.Fishing(atnx.StageSelective(), 0.2)
    expected = atnx.stability.three_answers(DEMO, fishing=fishing, years=30, seed=2)
    pd.testing.assert_frame_equal(explorer.tables["numbers"], expected.table)
    assert_code_repeats(explorer, tmp_path)


def test_lake_constance_opens_in_both(shared):
    path = shared / "data" / "lakes" / "1_LakeConstance.mat"
    for explorer in (LakeExplorer(view="web"), AnswersExplorer()):
        upload(explorer, {path.name: path.read_bytes()})
        explorer.set(view=next(iter(explorer.views)))
        assert explorer.error == ""
        assert path.name in explorer.code
