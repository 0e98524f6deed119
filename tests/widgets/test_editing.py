"""Step 1 of the workbench: opening, editing and balancing a lake."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from widget_tools import HOSTILE, assert_code_repeats, click, page, upload

import atnx
from atnx import InputError
from atnx.widgets import Workbench
from atnx.widgets.workbench import sheets
from atnx.widgets.workbench.draft import Draft

pytestmark = pytest.mark.usefixtures("undrawn")

DEMO = atnx.load("demo")
LINKS = b"Predator,Prey\nSnails,Algae\nPerch,Snails\n"
POND = {
    "guilds.csv": b"guild,kind,biomass,body_mass\nalga,producer,900,1e-4\nflea,consumer,30,1\n",
    "links.csv": b"consumer,resource\nflea,alga\n",
    "model.toml": b"carrying_capacity = 5000",
}


def marked(step):
    step.wait()
    sheet = step._grid.sheet
    for row, column in sheet.faults:
        assert step._grid.cell(row, column).startswith(sheets.FAULT)
    return {(sheet.rows[row], sheet.columns[column]) for row, column in sheet.faults}


def test_a_lake_is_built_from_nothing():
    step = Workbench(None).lake
    step.add_row()
    assert marked(step) == {("Guild 2", "body_mass")}
    step.edit("guilds", "Guild 2", "guild", HOSTILE[0])
    step.edit("guilds", HOSTILE[0], "body_mass", "2,5")
    step.edit("diets", "Algae", HOSTILE[0], "1")
    step.edit("settings", "hill_exponent", "value", "1.5")
    guilds = {
        "guild": ["Algae", HOSTILE[0]],
        "kind": ["producer", "consumer"],
        "body_mass": [1e-4, 2.5],
    }
    links = {"consumer": [HOSTILE[0]], "resource": ["Algae"], "preference": [1.0]}
    assert step.model == atnx.Model(guilds, links, name="My lake", hill_exponent=1.5)
    assert not marked(step)
    assert "<b>" not in page(step)


@pytest.mark.parametrize(
    ("table", "row", "column", "text"),
    [
        ("guilds", "Rotifers", "biomass", "-5"),
        ("guilds", "Rotifers", "body_mass", "1,000"),
        ("guilds", "Rotifers", "kind", "animal"),
        ("diets", "Picoalgae", "Ciliates", "much"),
        ("settings", "season_days", "value", "0"),
    ],
)
def test_a_problem_stands_at_its_cell_until_it_is_undone(table, row, column, text):
    bench = Workbench()
    step = bench.lake
    step.set(view="edit", table=table)
    step.edit(table, row, column, text)
    assert marked(step) == {(row, column)}
    assert step.error
    assert bench.scenarios.error.startswith("Mend the lake")
    step.undo()
    assert not marked(step)
    assert step.model == DEMO
    step.redo()
    assert marked(step) == {(row, column)}


def test_a_new_name_goes_into_the_links_and_a_deleted_guild_takes_its_own():
    step = Workbench().lake
    step.set(view="edit")
    step.edit("guilds", "Rotifers", "guild", "Wheels")
    assert step.model.links.equals(DEMO.links.replace("Rotifers", "Wheels"))
    with pytest.raises(InputError, match="name of its own"):
        step.edit("guilds", "Wheels", "guild", "Ciliates")
    step.wait()
    step._grid.row = step.model.names.index("Wheels")
    click(step, "Delete the row")
    assert len(step.model.links) == len(DEMO.without("Rotifers").links)


def test_a_new_food_is_weighed_against_the_weights_on_show():
    step = Workbench().lake
    step.edit("diets", "Colonies", "Flagellates", "1")
    diet = step.model.links.query("consumer == 'Flagellates'").set_index("resource").preference
    assert diet.to_dict() == pytest.approx({"Picoalgae": 0.25, "Bacteria": 0.25, "Colonies": 0.5})
    step.edit("diets", "Colonies", "Flagellates", "")
    assert len(step.model.links) == len(DEMO.links)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.data())
def test_whatever_is_typed_gives_a_model_or_a_message(data):
    draft = Draft.of(atnx.load(POND))
    texts = st.sampled_from(["", "0", "-1", "2", "nan", "1e400", "fish", "flea", "yes", "(3)", "⚠"])
    for _ in range(3):
        table = data.draw(st.sampled_from(["guilds", "diets", "links", "fleets", "settings"]))
        if table not in ("diets", "settings") and data.draw(st.booleans()):
            draft = draft.with_row(table)
        try:
            problems = []
            assert draft.model.names == draft.names
        except InputError as error:
            problems = getattr(error, "problems", [])
        sheet = sheets.sheet(table, draft, None, problems)
        if sheet.rows and sheet.columns:
            row, column = (
                data.draw(st.integers(0, len(n) - 1)) for n in (sheet.rows, sheet.columns)
            )
            try:
                draft = sheet.with_text(row, column, data.draw(texts))
            except InputError as error:
                assert "name" in str(error)  # noqa: PT017


def test_a_draft_is_its_model():
    assert Draft.of(DEMO).model == DEMO


def test_a_click_shows_a_guilds_food_and_predators(tmp_path):
    step = Workbench({"pond.csv": LINKS}).lake
    step.wait()
    step._clicked("Snails")
    assert step.finding == "Snails eats Algae. It is eaten by Perch."
    assert_code_repeats(step, tmp_path)


@pytest.mark.parametrize("view", ["web", "edit", "reading", "budget"])
def test_the_code_repeats_each_view_of_an_upload(view, tmp_path):
    step = Workbench().lake
    upload(step, POND)
    step.set(view=view, balance=True)
    lake = assert_code_repeats(step, tmp_path)["lake"]
    assert lake == step.model
    assert lake.derivative().abs().max() < 1e-9


def test_a_bad_upload_can_be_undone_and_one_of_several_webs_is_chosen():
    step = Workbench().lake
    upload(step, {"<b>.xlsx": b"not a workbook"})
    assert "&lt;b&gt;.xlsx" in page(step)
    step.undo()
    assert step.model == DEMO
    rows = ["foodweb.name,con.taxonomy,res.taxonomy", "A,flea,alga", "B,snail,moss", "B,pike,snail"]
    upload(step, {"webs.csv": "\n".join(rows).encode()})
    assert "holds 2 webs" in step.error
    step.set(web="B")
    assert set(step.model.names) == {"moss", "snail", "pike"}


def test_the_workbook_that_is_downloaded_is_the_edited_lake():
    step = Workbench(POND).lake
    step.edit("guilds", "flea", "biomass", "31")
    assert atnx.load(step._workbook()).guilds.biomass.tolist() == [900, 31]
