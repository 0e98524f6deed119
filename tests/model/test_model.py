import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from random_models import random_mixture

import atnx
from atnx.model import RULE_SETS, ModelError
from atnx.model.structure import trophic_levels


def tables():
    guilds = [
        ("alga", "producer", 1e3, 1e-4, None, None),
        ("big alga", "producer", 1e3, 1e-2, None, None),
        ("flea", "consumer", 100, 1, None, None),
        ("perch0", "fish", 10, 10, "perch", 0),
        ("perch1", "fish", 10, 1e6, "perch", 1),
        ("perch2", "fish", 10, 1e7, "perch", 2),
    ]
    links = [("flea", "alga"), ("flea", "big alga"), ("perch0", "flea"), ("perch1", "flea")]
    links += [("perch2", "flea"), ("perch2", "perch0")]
    columns = ["guild", "kind", "biomass", "body_mass", "species", "stage"]
    return {
        "guilds": pd.DataFrame(guilds, columns=columns),
        "links": pd.DataFrame(links, columns=["consumer", "resource"]),
        "carrying_capacity": 1e5,
    }


@pytest.fixture
def pond():
    return atnx.Model(**tables())


def test_blanks_follow_the_published_rules(pond):
    guilds, links = pond.guilds, pond.links
    assert_allclose(guilds.growth_rate[:2], [1, 100**-0.15])
    assert_allclose(guilds.metabolic_rate[2:4], [0.314 * 1e4**-0.15, 0.88 * 1e5**-0.11])
    assert links.max_feeding.tolist() == [8, 8, 8, 4, 4, 4]
    assert links.efficiency.tolist() == [0.45, 0.45, 0.85, 0.85, 0.85, 0.85]
    assert links.half_saturation.tolist() == [1500, 1500, 1500, 150_000, 150_000, 15_000]
    assert links.preference.tolist() == [0.5, 0.5, 1, 1, 0.5, 0.5]


def test_filled_lists_what_the_rules_gave_and_nothing_else(pond):
    filled = pond.edit_guild("flea", metabolic_rate=0.2).filled
    rates = filled[filled.column == "metabolic_rate"].set_index("guild")
    assert "flea" not in rates.index
    assert rates.value["perch1"] == pond.guilds.metabolic_rate["perch1"]
    assert "0.88" in rates.rule["perch1"]
    assert "biomass" not in set(filled.column)


@pytest.mark.parametrize("rules", RULE_SETS)
def test_diets_and_masses_are_enough_to_run(rules):
    given = tables()
    model = atnx.Model(given["guilds"].drop(columns="biomass"), given["links"], rules=rules)
    run = atnx.simulate(model, 1)
    assert run.attrs["status"] == "ok"
    assert (run.mean_biomass > 0).all()


def test_a_model_cannot_be_changed(pond):
    given = tables()
    model = atnx.Model(**given)
    given["guilds"].loc[0, "biomass"] = 5
    for table in (model.guilds, model.given()["guilds"]):
        table.iloc[0, 2] = 7
    assert model == pond
    assert model.guilds.biomass["alga"] == 1e3
    with pytest.raises(AttributeError, match="immutable"):
        model.guilds = None
    with pytest.raises(ValueError, match="read-only"):
        model.parameters.biomass[0] = 1


def test_edits_reach_the_rates_that_follow_from_them(pond):
    heavier = pond.edit_guild("flea", body_mass=100)
    assert heavier.guilds.metabolic_rate["flea"] == pytest.approx(0.314 * 1e6**-0.15)
    assert pond.edit(hill_exponent=2).guilds.hill_exponent["flea"] == 2
    assert pond.edit(hill_exponent=2).edit(hill_exponent=None) == pond
    assert pond.edit_link("flea", "alga", preference=1.5).links.preference[0] == 0.75
    spawning = pond.edit_guild("perch", spawning_success=0.5).edit_guild(
        "perch0", spawning_success=0
    )
    assert spawning.guilds.spawning_success[3:].tolist() == [0, 0, 0]


@pytest.mark.parametrize("column", ["biomass", "maturity", "investment"])
def test_editing_one_value_that_a_rule_gave_leaves_the_others(column):
    given = tables()
    model = atnx.Model(given["guilds"].drop(columns="biomass"), given["links"])
    expected = model.guilds
    expected.loc["perch1", column] = 0.3
    pd.testing.assert_frame_equal(model.edit_guild("perch1", **{column: 0.3}).guilds, expected)


def test_an_edit_that_does_nothing_says_so(pond):
    fixed = pond.edit_guild("flea", metabolic_rate=0.1)
    with pytest.warns(atnx.AtnxWarning, match="body_mass changes no rate"):
        fixed.edit_guild("flea", body_mass=2)
    with pytest.warns(atnx.AtnxWarning, match="hill_exponent changes no rate"):
        pond.edit_guild(["fish", "flea"], hill_exponent=1.5).edit(hill_exponent=2)
    given = tables()
    given["guilds"]["growth_rate"], given["guilds"]["Maturty"] = 1.0, 0.5
    with pytest.warns(atnx.AtnxWarning) as caught:
        atnx.Model(**given)
    assert "Did you mean 'maturity'" in str(caught[0].message)
    assert "no effect on 'flea'" in str(caught[1].message)


def test_removal_leaves_other_rates_as_they_were(pond):
    smaller = pond.without("alga", "perch2")
    assert smaller.names == ["big alga", "flea", "perch0", "perch1"]
    columns = ["growth_rate", "metabolic_rate", "maturity", "investment"]
    assert_allclose(smaller.guilds[columns], pond.guilds.loc[smaller.names, columns])
    assert smaller.links.preference.tolist() == [1, 1, 1]
    assert pond.without("perch").names == ["alga", "big alga", "flea"]
    with pytest.raises(atnx.InputError, match="no stage 1"):
        pond.without("perch1")


@given(seed=st.integers(0, 10**6))
def test_every_form_of_a_model_gives_it_back(seed):
    model = random_mixture(seed)
    for copy in (atnx.Model.from_json(model.to_json()), pickle.loads(pickle.dumps(model))):
        assert copy == model
        assert hash(copy) == hash(model)
        assert copy.derivative().equals(model.derivative())
    complete = atnx.Model(**model.given() | {"guilds": model.guilds, "links": model.links})
    assert complete.derivative().equals(model.derivative())


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "message"),
    [
        ("links", 2, "resource", "fleas", "row 2, column resource: 'fleas'.*Did you mean 'flea'"),
        ("links", 2, "consumer", "alga", "'alga' is of kind producer, so it cannot eat"),
        ("links", 1, "resource", "alga", "'flea' on 'alga' is there twice"),
        ("links", 0, "efficiency", 1.2, "row 0, column efficiency.*no more than 1, not 1.2"),
        ("links", 0, "half_saturation", 0, "above 0"),
        ("links", 0, "preference", 1, "for every link of this consumer"),
        ("guilds", 2, "biomass", -1, "row 2, column biomass: The biomass of 'flea'"),
        ("guilds", 2, "biomass", np.inf, "finite"),
        ("guilds", 2, "biomass", None, "'flea' has no biomass"),
        ("guilds", 2, "biomass", "lots", "'lots' for 'flea' is not a number"),
        ("guilds", 2, "body_mass", None, "no metabolic_rate. Give it, or the body_mass"),
        ("guilds", 2, "kind", "consumr", "Did you mean 'consumer'"),
        ("guilds", 2, "kind", None, "has no kind"),
        ("guilds", 2, "response", "attack", "no attack_rate. Give it: there is no rule"),
        ("guilds", 1, "guild", "alga", "'alga' is there twice"),
        ("guilds", 1, "guild", " ", "has no name"),
        ("guilds", 5, "stage", 3, "'perch' has no stage 2"),
        ("guilds", 5, "stage", 1, "a stage twice"),
        ("guilds", 5, "stage", 1.5, "stage"),
        ("guilds", 5, "catchable", "maybe", "not true or false"),
    ],
)
@pytest.mark.filterwarnings("ignore::atnx.AtnxWarning")
def test_a_bad_cell_is_named(table, row, column, value, message):
    given = tables()
    given[table] = given[table].reindex(columns=list(dict.fromkeys([*given[table], column])))
    given[table] = given[table].astype(object)
    given[table].loc[row, column] = value
    with pytest.raises(atnx.InputError, match=message):
        atnx.Model(**given)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"carrying_capacity": None}, "Set carrying_capacity"),
        ({"hil_exponent": 2}, "Did you mean 'hill_exponent'"),
        ({"hill_exponent": 0.5}, "at least 1"),
        ({"rules": "kokkonen"}, "Did you mean 'kokkonen2024'"),
        ({"fish_gonads": "no"}, "true or false"),
        ({"guilds": []}, "no guilds"),
        ({"guilds": {"name": ["a"], "kind": ["fish"]}}, "Add a column named 'guild'"),
        ({"guilds": [{}] * 10_001}, "limit is 10,000"),
    ],
)
def test_a_bad_model_is_refused(changes, message):
    with pytest.raises(atnx.InputError, match=message):
        atnx.Model(**tables() | changes)


def test_all_faults_are_reported_together():
    given = tables()
    given["guilds"].loc[0, "biomass"], given["links"].loc[3, "resource"] = -1, "gnat"
    with pytest.raises(ModelError) as error:
        atnx.Model(**given, season_days=0)
    assert {problem.table for problem in error.value.problems} == {"guilds", "links", "settings"}


@pytest.mark.parametrize(
    ("names", "eaten"), [(["doc", "poc"], "poc"), (["soup", "crumbs"], "soup")]
)
def test_pools_are_told_apart_by_name_or_by_being_eaten(names, eaten):
    guilds = [{"guild": name, "kind": "detritus"} for name in names]
    guilds.append({"guild": "germ", "kind": "consumer", "metabolic_rate": 0.1})
    model = atnx.Model(guilds, [{"consumer": "germ", "resource": eaten}])
    assert model.guilds.pool[:2].tolist() == ["dissolved", "particulate"]


def test_trophic_levels(pond):
    assert_allclose(pond.trophic_levels(), [1, 1, 2, 3, 3, 3.5])
    adrift = trophic_levels(4, np.array([1, 2, 3]), np.array([0, 3, 2]))
    assert_allclose(adrift, [1, 2, np.nan, np.nan])
    upper = np.arange(10, 1500)
    assert_allclose(trophic_levels(1500, upper, upper // 10)[[9, 10, 100, 1499]], [1, 2, 3, 4])
