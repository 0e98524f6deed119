"""A balanced model does all that any other does."""

import numpy as np
import pytest
from balanced_models import bay, plain_derivative, pond
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import atnx
from atnx import Fishing, Mortality
from atnx.stability import linearize, survey

WEBS = {"pond": lambda: atnx.balance(pond()), "bay": bay}


@pytest.fixture(scope="module", params=WEBS)
def web(request):
    return WEBS[request.param]()


def top(web):
    return web.trophic_levels().idxmax()


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_it_saves_as_format_2(web, tmp_path, name):
    web.save(tmp_path / name)
    again = atnx.load(tmp_path / name)
    assert again.format == 2
    assert again == web
    assert atnx.Model.from_json(web.to_json()) == web


def test_only_what_needs_format_2_gets_it():
    assert (
        pond().format
        == pond().with_guild("pike", eats="perch", body_mass=1e7, biomass=1).format
        == 1
    )
    assert pond().edit_guild("perch", extinction_threshold=1).format == 2


def test_a_gear_acts_as_the_equations_say(web):
    rate = 0.3 * web.select(top(web)) / web.settings.season_days
    expected = solve_ivp(
        lambda _, biomass: web.derivative(biomass).to_numpy() - rate * biomass,
        (0, web.settings.season_days),
        web.vector(),
        "LSODA",
        rtol=1e-9,
    ).y[:, -1]
    run = atnx.simulate(web, 1, Fishing(Mortality({top(web): 1}), 0.3), rtol=1e-9)
    assert_allclose(run.end_biomass[0], expected, rtol=1e-6)
    pushed = 1.3 * expected
    assert_allclose(web.derivative(pushed), plain_derivative(web, pushed), rtol=1e-9)


def test_forcing_an_effort_is_editing_the_fleet():
    forced = atnx.simulate(bay(), 3, forcing={"effort:boats": dict.fromkeys([1, 2, 3], 2)})
    edited = atnx.simulate(bay().edit_fleet("boats", effort=2), 3)
    assert_allclose(forced.end_biomass, edited.end_biomass, rtol=1e-6)
    assert_allclose(forced.catch.sel(guild="cod"), 0.5 * forced.mean_biomass.sel(guild="cod"), 1e-6)


@pytest.mark.parametrize("place", [1, 2])
def test_a_removal_is_a_biomass_of_zero(web, place):
    gone = web.names[place]
    smaller, pushed = web.without(gone), web.guilds.biomass * np.linspace(0.5, 2, len(web.names))
    expected = web.derivative(pushed.where(pushed.index != gone, 0)).drop(gone)
    assert_allclose(smaller.derivative(pushed.drop(gone)), expected, rtol=1e-10)


def test_a_newcomer_changes_nothing_until_it_is_there(web):
    prey, pushed = web.names[1], web.guilds.biomass * np.linspace(0.5, 2, len(web.names))
    values = {"biomass": 0.5, "mortality": 0.02, "body_mass": 100}
    larger = web.with_guild("goby", eats=prey, eaten_by={top(web): 0.2}, **values)
    assert_allclose(larger.derivative({**pushed, "goby": 0})[:-1], web.derivative(pushed), 1e-10)
    rates = larger.derivative()
    assert rates["goby"] == pytest.approx(0, abs=1e-10)
    assert rates[prey] < 0 < rates[top(web)]


def test_its_linearisation_predicts_a_nudge(web):
    linear = linearize(web)
    assert linear.stable
    assert_allclose(linear.biomass, web.vector(), rtol=1e-6)
    nudge = 1e-4 * np.cos(np.arange(len(web.names)))
    run = atnx.simulate(web, 1, start=web.vector() * np.exp(nudge), rtol=1e-11)
    assert_allclose(np.log(run.end_biomass[0] / web.vector()), linear.jacobian @ nudge, atol=1e-7)
    slopes = linear._censuses["mean"].slopes[:, :-1]
    assert_allclose(np.log(run.mean_biomass[0] / web.vector()), slopes @ nudge, atol=1e-7)


def test_a_fixed_point_under_gears_that_discard_is_where_a_run_ends(web, tmp_path):
    nets = Fishing(Mortality({web.names[1]: 1}), 0.4, discards=0.7)
    atnx.save_result(linearize(web, nets), tmp_path / "linear.nc")
    linear = atnx.load_result(tmp_path / "linear.nc")
    run = atnx.simulate(web, 1, nets, start=linear.biomass, rtol=1e-9)
    assert_allclose(run.end_biomass[0], linear.biomass, rtol=1e-6)
    assert np.abs(linear._source.growth(linear.biomass.to_numpy())).max() < 1e-6


def test_a_survey_sees_the_variance_of_the_theory():
    seen = survey(bay(), years=600, by=["cod", "sprat"], census="start", seed=0)
    expected = linearize(bay()).covariance(by=["cod", "sprat"])
    assert_allclose(np.log(seen.series).var(), np.diag(expected), rtol=0.3)


def test_its_budget_adds_up_and_is_drawn(web, tmp_path):
    table = atnx.budget(web)
    uses = ["eaten", "landings", "discards", "other_loss", "accumulation"]
    assert_allclose(table[uses].sum(axis=1), table.production, atol=1e-9)
    eaters = table[table.consumption > 0]
    assert_allclose(
        eaters.production + eaters.respiration + eaters.unassimilated, eaters.consumption
    )
    atnx.save_result(table, tmp_path / "budget.nc")
    flows, bars = atnx.plot(atnx.load_result(tmp_path / "budget.nc")).axes[:2]
    widths, flow = flows.collections[0].get_linewidths(), atnx.model.flows(web).flow
    assert list(np.argsort(widths)) == list(np.argsort(flow))
    assert {label.get_text() for label in bars.get_yticklabels()} == set(web.names)
