"""Scenarios against a control, their figures and their report."""

import re
from threading import Event
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from small_models import grazed, rosenzweig

import atnx
from atnx import Scenario, measures, plots
from atnx.measures.changes import spread

CULL = atnx.Fishing(atnx.Mortality({"flea": 9}))
NETS = atnx.Fishing(atnx.Gillnet(30, 4), 0.75)
NASTY = "<b>$x^$ & y"


def changes(scenario, model=None, **options):
    return atnx.compare(model or grazed(), scenario, 20, "guild", **options).table.xs("scenario")


@pytest.fixture(scope="module")
def start():
    return atnx.settle(atnx.load("demo"))


@pytest.fixture(scope="module")
def outcome(start):
    scenarios = {"nets": NETS, NASTY: Scenario(remove="Zander"), "nothing": Scenario()}
    return atnx.compare(atnx.load("demo"), scenarios, 40, settle=start)


def test_a_cull_moves_a_grazer_and_its_food_as_theory_says():
    # At rest the alga is at 200 times the grazer's losses, and the grazer at 100 less that.
    table = changes(CULL)
    for column in ("mean_change", "mean_change_low", "mean_change_high"):
        assert_allclose(table[column], [100, -25], rtol=1e-4)
    assert_allclose(table.catch, [0, 9 * 60], rtol=1e-4)
    assert table[["cv_change", "catch_change"]].isna().all(axis=None)
    assert set(table.cv_verdict) == {"no baseline"}


@pytest.mark.parametrize(
    "scenario",
    [
        Scenario(settings={"carrying_capacity": 40}),
        Scenario(edit=lambda model: model.edit(carrying_capacity=40)),
        Scenario(edit=grazed(carrying_capacity=40)),
        Scenario(forcing={"carrying_capacity": dict.fromkeys(range(1, 21), 40)}),
    ],
)
def test_every_way_to_lower_the_capacity_starves_only_the_grazer(scenario):
    assert_allclose(changes(scenario).mean_change, [0, -37.5], atol=1e-2)


def test_the_control_settles_under_its_own_fishing():
    table = changes(Scenario([]), fishing=CULL)
    assert_allclose(table.mean_change, [-50, 100 / 3], rtol=1e-4)
    assert table.catch_change["flea"] == -100


def test_the_effort_of_a_named_gear():
    cull = atnx.Fishing(atnx.Mortality({"flea": 9}), name="cull")
    found = atnx.compare(grazed(), Scenario(effort={"cull": 2}), 20, "guild", fishing=cull)
    assert_allclose(found.table.mean_change, [50, -100 / 3], rtol=1e-4)
    assert_allclose(found.gears[["catch_control", "catch"]], [[9 * 60, 18 * 40]], rtol=1e-4)


def test_a_removed_species_is_not_stocked_by_forcing():
    stocked = {"stocking": dict.fromkeys(range(1, 21), 5)}
    found = atnx.compare(grazed(), Scenario(remove="flea"), by="guild", forcing=stocked)
    assert_allclose(found.runs["scenario"].next_biomass, [105, 0], rtol=1e-5)


def test_fishing_that_ends_early_is_noted_and_idle_gears_are_warned_of_once():
    early, late = (atnx.Fishing(CULL.gear, years=years) for years in [(1, 5), (50, 60)])
    with pytest.warns(atnx.AtnxWarning, match="catches nothing") as caught:
        found = atnx.compare(grazed(), {"a": early, "b": late}, 20, noise=0.1, replicates=3)
    assert len(caught) == 1
    assert "a: its gears or forcing end in year 5, before the measured years." in found.notes


def test_the_range_is_that_of_plain_runs_from_each_phase(start, outcome):
    lake, found = atnx.load("demo"), []
    for wait in range(4):
        opening = atnx.simulate(lake, wait, start=start) if wait else start
        runs = [atnx.simulate(lake, 40, nets, start=opening) for nets in (None, NETS)]
        control, fished = (run.mean_biomass[20:, run.group == "Cisco"].sum("guild") for run in runs)
        found.append(100 * (fished.std() / fished.mean() / control.std() * control.mean() - 1))
    row = outcome.table.loc["nets", "Cisco"]
    assert_allclose([row.cv_change_low, row.cv_change_high], [min(found), max(found)], rtol=1e-4)
    assert row.cv_change_low + 1 < row.cv_change_high


def test_both_sides_have_the_same_weather():
    options = {"noise": 0.2, "replicates": 8}
    assert (changes(Scenario(), **options).mean_verdict == "no change").all()
    one, again, other = (changes(CULL, seed=seed, **options) for seed in (1, 1, 2))
    assert one.equals(again)
    assert not one.equals(other)
    assert one.mean_change_low["flea"] < -25 < one.mean_change_high["flea"]


def test_a_change_that_chance_can_reverse_is_unclear(start):
    slight = atnx.Fishing(atnx.Gillnet(30, 4), 0.1)
    noisy = atnx.compare(atnx.load("demo"), slight, 20, noise=0.2, replicates=12, settle=start)
    unclear = noisy.table.cv_verdict.isin(["unclear", "no change"])
    assert unclear.equals(noisy.table.cv_change_low * noisy.table.cv_change_high <= 0)
    assert "unclear (" in repr(noisy)
    assert "85% intervals" in repr(noisy)  # twelve pairs can cover no more


@given(st.integers(1, 90), st.floats(0.1, 1))
def test_spread_is_weibulls_quantile_and_skips_gaps(count, level):
    values = np.random.default_rng(count).normal(size=(count, 2))
    expected = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
    found = spread(np.vstack([np.full((2, 2), np.nan), values]), level)
    assert_allclose(found, [values.mean(axis=0), *expected], atol=1e-12)


def test_draws_are_each_compared_with_their_own_control():
    draws = [grazed(attack) for attack in (0.01, 0.0125, 0.02)]
    fit = SimpleNamespace(model=draws[1], draws=lambda: draws)
    row = atnx.compare(fit, CULL, 20, "guild").table.loc["scenario", "flea"]
    assert_allclose([row.mean_change_low, row.mean_change_high], [-25, -100 / 9], rtol=1e-4)


def test_a_removal_names_the_lost_and_another_attractor(outcome):
    assert atnx.compare(grazed(), Scenario(remove="alga"), 20).extinctions.flea.item() == 1
    assert not outcome.extinctions.any(axis=None)
    assert outcome.table.cv_verdict[NASTY, "Zander"] == "gone"
    assert [note for note in outcome.notes if "attractor" in note] == [
        f"{NASTY}: the lake lands on another attractor: it ends at rest, where the control is on "
        "a cycle."
    ]


def test_a_removal_that_cannot_be_undone_says_so():
    # Of two algae that harm each other more than themselves, the one that leads keeps its lead.
    guilds = pd.DataFrame({"guild": ["a", "b"], "kind": "producer", "biomass": [10, 0.1]})
    guilds = guilds.assign(growth_rate=[0.02, 0.01], exudation=0, stocking=0.01)
    settings = {"carrying_capacity": 10, "self_competition": 1}
    for harm, stays in [(3, True), (0.5, False)]:
        pond = atnx.Model(guilds, **settings, cross_competition=harm)
        notes = atnx.compare(pond, Scenario(remove="a"), 20).notes
        assert any("does not return" in note for note in notes) == stays


@pytest.mark.parametrize("years", [40, 43, 46])
def test_a_trough_is_no_extinction(years):
    web = rosenzweig(40).with_guild("moss", kind="producer", biomass=1e-3, growth_rate=1e-3)
    options = {"years": years, "threshold": 0.01, "settle": 200, "atol": 1e-100}
    removals = measures.remove_species(web, "moss", **options)
    alga = removals.control.mean_biomass[:, 0]
    assert (alga < 0.01 * alga.mean()).mean() > 0.3
    assert removals.table.lost.item() == ""


def test_an_added_species_has_no_percentage():
    rival = {"kind": "producer", "biomass": 1, "growth_rate": 1}
    found = atnx.compare(grazed(), Scenario(add={"moss": rival}), 20, "guild")
    row = found.table.loc["scenario", "moss"]
    assert row["mean"] > 0
    assert np.isnan(row.mean_change)
    assert " from 0" in repr(found)


def test_a_lake_that_was_not_left_to_settle_is_warned_of():
    with pytest.warns(measures.UnsettledWarning, match="Leave out settle"):
        found = atnx.compare(atnx.load("demo"), NETS, 80, settle=10)
    assert "control was still changing" in found.notes[0]


def test_a_failed_scenario_leaves_the_others():
    scenarios = {"burst": Scenario(stocking={"flea": 1e9}), "cull": CULL}
    with pytest.warns(atnx.AtnxWarning, match="The run stopped"):
        found = atnx.compare(grazed(explosion_threshold=1e6), scenarios, 20, "guild", workers=1)
    assert found.table.mean_verdict.tolist() == ["failed", "failed", "rises", "falls"]
    assert "burst: The run stopped" in repr(found)
    assert len(atnx.plot(found).axes) == 4


def test_progress_and_cancelling():
    seen, cancel = [], Event()
    changes(CULL, noise=0.1, replicates=3, progress=lambda state: seen.append(state))
    assert (seen[-1].done, seen[-1].total) == (6, 6)
    with pytest.raises(atnx.experiments.Cancelled):
        changes(CULL, noise=0.1, progress=lambda state: cancel.set(), cancel=cancel, workers=1)


@pytest.mark.parametrize(
    ("scenarios", "options", "message"),
    [
        ({}, {}, "at least one scenario"),
        ([CULL], {}, "by name"),
        ({"a": "flea"}, {}, "must be an atnx.Scenario"),
        ({1: CULL, "1": CULL}, {}, "twice"),
        ({"a": Scenario(remove="fly")}, {}, "Scenario 'a'.*flea"),
        (CULL, {"by": "gild"}, "Did you mean 'guild'"),
        (CULL, {"years": 10**9}, "no more than"),
        (CULL, {"replicates": 10**6, "years": 10**4}, "GB"),
        (CULL, {"draws": [rosenzweig(3).without("flea")]}, "same guilds"),
    ],
)
def test_bad_input(scenarios, options, message):
    with pytest.raises(atnx.InputError, match=message):
        atnx.compare(grazed(), scenarios, **options)


def test_a_comparison_is_stored_and_regrouped(outcome, tmp_path):
    atnx.save_result(outcome, tmp_path / "outcome.nc")
    stored = atnx.load_result(tmp_path / "outcome.nc")
    assert repr(stored) == repr(outcome)
    assert stored.table.equals(outcome.table)
    fish = stored.regrouped({"fish": ["Cisco", "Zander"]}).table["mean"]["nets", "fish"]
    assert_allclose(fish, outcome.table["mean"]["nets"][["Cisco", "Zander"]].sum())


def test_the_figure_holds_the_table(outcome):
    abundance = plots.comparison.changes(outcome, "nets").axes[0]
    widths = [bar.get_width() for bar in abundance.patches]
    assert_allclose(widths, outcome.table.mean_change["nets"])
    assert len(atnx.plot(outcome).axes) == 6


def test_the_report_stands_alone_and_keeps_names_as_text(outcome):
    html = atnx.report(outcome, atnx.chains.FoodChain(levels=2), title=NASTY)
    assert html.count("src='data:image/png") == html.count("src=") == 4
    assert not re.search("<b>|<script|<link|http", re.sub("base64,[^']*", "", html))
    assert "<h1>&lt;b&gt;$x^$ &amp; y</h1>" in html
    assert f"{outcome.table.mean_change['nets', 'Cisco']:+.0f}%" in html


def test_the_other_experiments_are_stored_and_shown(tmp_path):
    results = [
        measures.remove_species(grazed(), years=6, settle=None),
        measures.factorial(grazed(), "flea", CULL, 6, settle=True),
        measures.fit_oscillation(2 + np.sin(np.arange(30))),
    ]
    for result in results:
        atnx.save_result(result, tmp_path / "result.nc", overwrite=True)
        stored = atnx.load_result(tmp_path / "result.nc")
        assert stored._repr_html_() == result._repr_html_()
        assert atnx.plot(stored).axes
