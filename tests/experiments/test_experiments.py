"""Cascades, composition, scenarios, yields and removals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from small_models import alga, grazed, idle_fish

import atnx
from atnx import measures, plots

NETS = atnx.Fishing(atnx.Gillnet(30, 4), 0.75, years=(301, 360))
CULL = atnx.Fishing(atnx.Mortality({"flea": 9}), years=(11, 30))


@pytest.fixture(scope="module")
def run():
    return atnx.simulate(atnx.load("demo"), 360, NETS, flows=True)


def test_a_cull_moves_a_grazer_and_its_food_as_theory_says():
    # At rest the alga is at 200 times the grazer's losses, and the grazer at 100 less that.
    culled = atnx.simulate(grazed(), 30, CULL, flows=True, rtol=1e-9)
    table = measures.abundance_cascade(culled, by="guild")
    assert_allclose(table, [[20, 40, 100], [80, 60, -25]], rtol=1e-6)
    assert_allclose(measures.flow_changes(culled), [[1440, 2160, 50]], rtol=1e-6)
    assert_allclose(measures.flow_changes(culled, gain=True).before, 720, rtol=1e-6)
    assert measures.variation_cascade(culled).change_percent.isna().all()


@pytest.mark.parametrize("by", ["guild", "group", "trophic_level"])
def test_cascades_agree_with_plain_pandas(run, by):
    living = run.sel(guild=run.kind != "detritus")
    labels = np.floor(living[by].values + 0.5) if by == "trophic_level" else living[by].values
    sums = living.mean_biomass.to_pandas().T.groupby(labels).sum().T
    before, after = sums.loc[251:300], sums.loc[311:360]
    abundance, variation = (
        measures.abundance_cascade(run, by=by),
        measures.variation_cascade(run, by=by),
    )
    assert_allclose(abundance.after, after.mean()[abundance.index])
    assert_allclose(variation.before, (before.std() / before.mean())[variation.index])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"before": (350, 370)}, "360"),
        ({"by": ["Cisko"]}, "Did you mean 'Cisco'"),
        ({"before": (1, 4), "method": "amplitude"}, "too short"),
    ],
)
def test_bad_periods_and_names(run, options, message):
    with pytest.raises(atnx.InputError, match=message):
        measures.variation_cascade(run, **options)


def test_shares_ages_and_positions():
    fish = atnx.simulate(idle_fish((1, 3, 4)), 1)
    assert_allclose(measures.age_structure(fish), [[12.5, 37.5, 50]])
    settled = atnx.simulate(grazed(), 10)
    assert_allclose(measures.biomass_shares(settled, "guild", 10), [20, 80], rtol=1e-5)
    assert measures.mean_trophic_position(settled, 10) == pytest.approx(1.8, rel=1e-5)
    diets = {"flea": ["alga"], "midge": ["alga", "flea"]}
    web = atnx.from_diets(diets, {"alga": 1, "flea": 9, "midge": 99})
    assert measures.trophic_positions(web).tolist() == [1, 2, 2.5]
    assert measures.similarity([1, 1], [2, 0]) == pytest.approx(0.5 * 0.75)


def test_the_positions_in_a_balanced_web_follow_its_flows():
    diets = {"flea": ["alga"], "midge": {"alga": 0.9, "flea": 0.1}}
    web = atnx.from_diets(diets, {"alga": 1, "flea": 9, "midge": 99})
    web = atnx.balance(web, {"alga": 900, "flea": 50, "midge": 2})
    assert_allclose(measures.trophic_positions(web), [1, 2, 2.1])
    assert_allclose(measures.trophic_positions(web, exclude="flea"), [1, 2])


def test_factorial_scenarios_are_the_four_plain_runs():
    harvest = atnx.Fishing(atnx.Mortality({"alga": 9}))
    scenarios = measures.factorial(grazed(), "flea", harvest, years=20, rtol=1e-9)
    algae = [float(one.mean_biomass.sel(guild="alga")[-1]) for one in scenarios]
    assert_allclose(algae, [100, 20, 90, 20], rtol=1e-6)
    effects = scenarios.effects("guild")
    assert_allclose(
        effects.loc["flea", ["species", "fishing", "both"]].astype(float), [80, 0, 700 / 9], 1e-6
    )
    assert effects.interaction["flea"] == "antagonistic"


def test_factorial_matches_a_gears_rates_and_discards_by_name():
    class Rake(atnx.fishing.Gear):
        def selectivity(self, model):
            return {"flea": 0, "alga": 9}

    harvest = atnx.Fishing(Rake(), discards={"flea": 1, "alga": 0.5})
    alone = measures.factorial(grazed(), "flea", harvest, years=20, rtol=1e-9).fishing
    assert_allclose(alone.mean_biomass.sel(guild="alga")[-1], 90, rtol=1e-6)
    assert_allclose(alone.gear_discards.sum(), alone.catch.sum() / 2)


def test_the_yield_of_logistic_growth_is_schaefers_parabola():
    efforts = np.array([0, 9, 22.5, 36])
    table = measures.yield_curve(alga(), atnx.Mortality({"alga": 1}), efforts, years=10, settle=2)
    assert_allclose(table.catch, efforts * 100 * (1 - efforts / 45), rtol=1e-4)


def test_removing_a_food_starves_its_specialist_alone():
    diets = {"flea": ["alga"], "snail": ["weed"], "midge": ["flea", "snail"]}
    web = atnx.from_diets(diets, {"alga": 1e-4, "weed": 2e-4, "flea": 1, "snail": 1, "midge": 50})
    table = measures.remove_species(web, ["alga", "midge"], years=60, settle=5).table
    assert table.lost.to_dict() == {"alga": "flea", "midge": ""}
    with pytest.raises(atnx.InputError, match="whole species"):
        measures.remove_species(atnx.load("demo"), "Cisco2")


def test_figures_draw_and_names_stay_text(run):
    lake = atnx.from_diets({"$x^$": ["_a"]}, {"_a": 1e-4, "$x^$": 1})
    cull = atnx.Fishing(atnx.Mortality({"$x^$": 1}), years=(5, 10))
    odd, scenarios = (
        atnx.simulate(lake, 10, cull, flows=True),
        measures.factorial(lake, "$x^$", cull, 10),
    )
    figures = [
        plots.cascades.cascades(odd, by="guild"),
        plots.web_changes.web_changes(odd),
        plots.variation.moving_variation(odd, "guild", window=3),
        plots.scenarios.effects(scenarios.effects("guild")),
        plots.scenarios.shares(scenarios.shares("guild")),
        plots.removals.removals(measures.remove_species(lake, years=4, settle=2)),
    ]
    for figure in figures:
        figure.canvas.draw()
        texts = figure.findobj(lambda artist: hasattr(artist, "get_text"))
        assert any(r"\$x^\$" in text.get_text() for text in texts)
    labels = [text.get_text() for text in plots.web_changes.web_changes(run).axes[0].texts]
    change = measures.abundance_cascade(run, by="guild").change_percent["Cisco4"]
    assert f"Cisco4 −{-change:.0f}%" in labels
