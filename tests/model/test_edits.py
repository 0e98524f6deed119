import numpy as np
import pandas as pd
import pytest
from balanced_models import pond
from numpy.testing import assert_allclose
from small_models import starver

import atnx
from atnx import InputError
from atnx.model import ModelError


@pytest.mark.parametrize(
    "values",
    [[0.01, 0.02], {"flea": 0.02, "midge": 0.01}, pd.Series({"flea": 0.02, "midge": 0.01})],
)
def test_values_go_to_the_names_that_they_came_with(values):
    mortality = pond().edit_guild(["midge", "flea"], mortality=values).guilds.mortality
    assert (mortality["midge"], mortality["flea"]) == (0.01, 0.02)


def test_values_on_links_go_by_name_too():
    for values in [[0.3, 0.6], {"alga": 0.6, "mud": 0.3}]:
        links = pond().edit_link("flea", ["mud", "alga"], efficiency=values).links
        assert links.efficiency[:2].tolist() == [0.6, 0.3]
    with pytest.raises(InputError, match="not the ones that are edited"):
        pond().edit_guild("consumer", mortality={"flea": 0.1, "perch": 0.1})


def test_an_animal_without_food_has_no_trophic_level():
    smaller = pond().without("flea")
    assert smaller.trophic_levels().isna().tolist() == [False, True, True, False]
    with pytest.warns(atnx.AtnxWarning, match="far from their observed"):
        run = atnx.simulate(smaller, 1)
    assert np.isnan(run.trophic_level.sel(guild="midge"))


def test_a_guild_has_its_own_extinction_threshold():
    guilds = starver().given()["guilds"]
    pair = starver(season_days=10).edit(guilds=pd.concat([guilds, guilds.assign(guild="frail")]))
    end = atnx.simulate(pair.edit_guild("frail", extinction_threshold=0.2), 2).end_biomass
    assert_allclose(end, [[np.exp(-1), np.exp(-1)], [np.exp(-2), 0]], rtol=1e-5)


def test_a_new_guild_comes_with_its_links_and_leaves_the_rest():
    values = {"body_mass": 1e4, "biomass": 5}
    web = pond().with_guild("goby", eats={"flea": 3, "midge": 1}, eaten_by={"perch": 0.2}, **values)
    diets = web.links.set_index(["consumer", "resource"]).preference
    assert diets["goby"].to_dict() == {"flea": 0.75, "midge": 0.25}
    assert diets["perch"].to_dict() == pytest.approx({"flea": 0.4, "midge": 0.4, "goby": 0.2})
    assert web.guilds.metabolic_rate["goby"] == pytest.approx(0.314 * 1e8**-0.15)
    assert_allclose(web.without("goby").derivative(), pond().derivative())
    with pytest.raises(ModelError, match="'flea' is there twice"):
        pond().with_guild("flea", eats="alga", **values)
    with pytest.raises(InputError, match="below 1"):
        pond().with_guild("goby", eats="flea", eaten_by={"perch": 1}, **values)


def test_a_new_fish_comes_with_its_stages():
    lake = atnx.load("demo")
    stages = {"guild": ["Pike0", "Pike1"], "kind": "fish", "stage": [0, 1], "biomass": 10}
    links = {"consumer": ["Pike0", "Pike1"], "resource": ["Copepods", "Cisco1"]}
    larger = lake.with_guilds(stages | {"body_mass": [1e4, 1e7]}, links)
    assert larger.select("Pike").sum() == 2
    assert_allclose(larger.derivative({"Pike": 0})[:-2], lake.derivative(), rtol=1e-12)


def test_every_problem_has_its_cell():
    given = pond().given()
    given["guilds"] = given["guilds"].set_axis(list("abcde")).astype({"biomass": object})
    given["guilds"].loc["c", "biomass"] = "many"
    given["links"].loc[3, "efficiency"] = 85
    with pytest.raises(ModelError) as caught:
        atnx.Model(**given, hill_exponent=0)
    assert {(p.table, p.row, p.column, p.key) for p in caught.value.problems} == {
        ("guilds", "c", "biomass", ("midge",)),
        ("links", 3, "efficiency", ("perch", "flea")),
        ("settings", None, "hill_exponent", ()),
    }
    with pytest.raises(ModelError) as caught:
        pond().edit_guild("perch", mortality=-1)
    assert (caught.value.table, caught.value.row, caught.value.column) == ("guilds", 3, "mortality")
