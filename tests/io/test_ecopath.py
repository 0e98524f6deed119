import io

import numpy as np
import pandas as pd
import pytest
from balanced_models import BAY, bay
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import atnx
from atnx import AtnxWarning, InputError
from atnx._common.warned import collected
from atnx.model.findings import balance_findings

MODELS = [
    "anchovy_bay_11",
    "anchovy_bay_11_edited",
    "bering_sea_11",
    "bering_sea_53",
    "bering_sea_72",
    "gulf_of_alaska_17",
    "recosystem_22",
]
#: The bay as Ecopath with Ecosim exports it.
EXPORT = {
    "Bay-Basic input": """\
,Group name,Hab area (proportion),Biomass in habitat area (t/km²),Production / biomass (/year),\
Consumption / biomass (/year),Ecotrophic Efficiency,Production / consumption,Unassim. consumption
1,cod,0.5,4,0.5,2.5,,,0.2
,Small fry,,,,,,,
2,sprat,1,,1.5,6,0.8,,0.2
3,krill,1,10,6,,,0.25,0.3
4,algae,1,5,80,,,,
5,ooze,1,20,,,,,
""",
    "Bay-Diet composition": """\
,Prey \\ predator,1,2,3
1,cod,0.02,0,0
2,sprat,0.6,0,0
3,krill,0.28,1,0
4,algae,0,0,0.9
5,ooze,0,0,0.1
6,Import,0.1,0,0
7,Sum,1,1,1
8,(1 - Sum),0,0,0
""",
    "Bay-Landings": ",Group name,boats,Total\n2,sprat,0.6,0.6\n1,cod,0.4,0.4\n6,Sum,1,1\n",
    "Bay-Discards": ",Group name,boats,Total\n1,cod,0.1,0.1\n",
    "Bay-Discard fate": ",Fleet name,ooze,Export,Sum\n1,boats,1,0,1\n",
}


def exported(**tables):
    return atnx.load({f"{name}.csv": text.encode() for name, text in (EXPORT | tables).items()})


@pytest.mark.parametrize("name", MODELS)
def test_the_mass_balance_agrees_with_rpath(shared, name):
    model = atnx.load(shared / "data/ecopath" / name)
    expected = pd.read_csv(shared / "reference/ecopath" / f"{name}.csv", index_col="Group")
    table = atnx.budget(model, fleets=True).fillna(0)
    assert list(table.index) == list(expected.index.str.strip())
    found = {
        "TL": table.trophic_level,
        "Biomass": table.biomass,
        "PB": table.production_rate,
        "QB": table.consumption_rate,
        "EE": table.ecotrophic_efficiency,
        "GE": (table.production / table.consumption).where(table.consumption > 0, 0),
        "Removals": (table.landings + table.discards) * (table.kind != "fleet"),
    }
    for column, values in found.items():
        assert_allclose(values, expected[column], rtol=1e-8, atol=1e-8, err_msg=column)
    assert balance_findings(model) == []


@pytest.mark.parametrize("name", ["anchovy_bay_11", "bering_sea_72"])
def test_doubled_effort_agrees_with_ecosim(shared, name):
    model = atnx.load(shared / "data/ecopath" / name)
    expected = pd.read_csv(shared / "reference/ecosim" / f"{name}.csv", index_col="year")
    run = atnx.simulate(model.edit_fleet(model.fleet_names, effort=2), 30, rtol=1e-8)
    assert_allclose(run.end_biomass, expected[model.names], rtol=1e-6)


def test_the_bay_by_hand():
    table = atnx.budget(bay())
    sprat = (0.6 * 5 + 0.6) / (1.5 * 0.8)
    assert table.biomass["sprat"] == pytest.approx(sprat)
    waste = (1 - 0.6) + 0.2 * 5 + sprat * (0.3 + 1.2) + (60 - 19.4) + 0.3 * 240 + (400 - 216) + 0.1
    efficiency = [0.6, 0.8, (0.28 * 5 + 6 * sprat) / 60, 216 / 400, 24 / waste]
    assert_allclose(table.ecotrophic_efficiency, efficiency)
    assert_allclose(bay().derivative(), 0, atol=1e-11)


def test_accumulation_is_the_first_rate_of_change():
    rates = bay("cod,0,2,0.5,2.5,,,0,", "cod,0,2,0.5,2.5,,,-0.1,").derivative()
    assert_allclose(rates, [-0.1, 0, 0, 0, 0], atol=1e-11)


def test_an_export_and_its_workbook_read_like_rpaths_tables(tmp_path):
    with pd.ExcelWriter(tmp_path / "bay.xlsx") as book:
        for name, text in EXPORT.items():
            table = pd.read_csv(io.StringIO(text)).rename(columns={"Unnamed: 0": ""})
            table.to_excel(book, sheet_name=name[4:], index=False)
    for model in (exported(), atnx.load(tmp_path / "bay.xlsx")):
        pd.testing.assert_frame_equal(
            atnx.budget(model, fleets=True), atnx.budget(bay(), fleets=True)
        )
        assert model.settings.biomass_unit == "t/km²"


def test_remarks_units_and_spreadsheet_numbers_change_nothing():
    landings = "Group name,,boats,Remarks\n,,t/km²/year,\nsprat,2.0,0.6,logbooks\ncod,1.0,0.4,\n"
    diet = EXPORT["Bay-Diet composition"].replace("predator,1,2,3", "predator,1.0,2.0,3.0")
    model = exported(**{"Bay-Landings": landings, "Bay-Diet composition": diet})
    assert model == exported()


def test_a_real_export(shared):
    model = atnx.load(shared / "data/found/ecopath-antarctic")
    assert model.guilds.kind.value_counts().to_dict() == {
        "consumer": 31,
        "producer": 3,
        "detritus": 1,
    }
    assert len(model.links) == 164
    assert_allclose(atnx.simulate(model, 10).end_biomass[-1], model.vector(), rtol=1e-3)


def test_a_pool_passes_its_surplus_on():
    basic = EXPORT["Bay-Basic input"] + "6,deep ooze,1,50,,,,,\n"
    fates = ",Source / fate,ooze,deep ooze,Export\n" + "".join(
        f"{n},{name},1,0,0\n" for n, name in enumerate(["cod", "sprat", "krill", "algae"], 1)
    )
    model = exported(
        **{"Bay-Basic input": basic, "Bay-Detritus fate": fates + "5,ooze,0,0.5,0.5\n"}
    )
    table = atnx.budget(model)
    assert table.production["deep ooze"] == pytest.approx(table.other_loss["ooze"] / 2)
    assert_allclose(model.derivative(), 0, atol=1e-11)


def test_each_remedy_for_an_efficiency_above_1_works():
    overfished = ("0.2,,1,0.4,0.1", "0.2,,1,1.1,0.1")
    with pytest.warns(AtnxWarning, match=r"EE is above 1 for cod \(1.3\)"):
        model = bay(*overfished)
    assert_allclose(model.derivative(), 0, atol=1e-11)
    (text,) = balance_findings(model)
    assert "P/B by 30.0%, or raise its biomass by 33.3%, or lower its catch by 25.0%" in text
    for change in [("2,0.5,", "2,0.65,"), ("0,2,0.5", f"0,{8 / 3},0.5"), ("1.1,0.1", "0.8,0.1")]:
        efficiency = atnx.budget(bay(*overfished, *change)).ecotrophic_efficiency
        assert efficiency["cod"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sprat,0,,1.5,6,0.8", "sprat,0,,1.5,6,", "two of biomass, P/B and EE for sprat"),
        ("krill,0,10,6,,,0.25", "krill,0,10,6,,,", "Q/B, or P/Q, for krill"),
        ("cod,0,2,0.5", "cod,0,two,0.5", "row 2, column Biomass: cod needs a number"),
        ("cod,0,2,0.5", "cod,0,2,5", "P/B is above Q/B for cod"),
        ("algae,1,5", "algae,0.5,5", "mixotroph"),
        ("sprat,0.6", "sprot,0.6", "Did you mean 'sprat'"),
        ("ooze,,,0.1,", "ooze,,,0.1,1", "algae has a diet, but is no consumer"),
    ],
)
def test_faults_are_named(old, new, message):
    with pytest.raises(InputError, match=message):
        bay(old, new)


def test_doubts_are_voiced():
    with pytest.warns(AtnxWarning, match=r"diets of cod \(0.8\) do not sum to 1"):
        bay("sprat,0.6", "sprat,0.4")
    with pytest.warns(AtnxWarning, match="all given for sprat"):
        bay("sprat,0,,", "sprat,0,4,")
    with pytest.warns(AtnxWarning, match="all discards die"):
        exported(**{"Bay-Discard mortality rate": ",Group name,boats\n1,cod,0.5\n"})
    with pytest.warns(AtnxWarning, match="Migration is left out"):
        exported(**{"Bay-Other production": ",Group name,Immigration (t/km²/year)\n1,cod,0.5\n"})


@settings(max_examples=12)
@given(st.data())
def test_damaged_tables_load_or_are_refused(data):
    tables = data.draw(st.sampled_from([BAY, {f"{key}.csv": v for key, v in EXPORT.items()}]))
    name = data.draw(st.sampled_from(list(tables)))
    rows = [line.split(",") for line in tables[name].splitlines()]
    junk = st.sampled_from(["", "0", "-1", "1e308", "1e-320", "nan", "cod", "Import", "Sum", "3"])
    for _ in range(data.draw(st.integers(1, 3))):
        row = rows[data.draw(st.integers(0, len(rows) - 1))]
        row[data.draw(st.integers(0, len(row) - 1))] = data.draw(junk)
    text = "\n".join(map(",".join, rows[: data.draw(st.integers(1, 2 * len(rows)))]))
    try:
        with collected():
            model = atnx.load({key: v.encode() for key, v in (tables | {name: text}).items()})
    except InputError:
        return
    assert np.isfinite(model.vector()).all()
