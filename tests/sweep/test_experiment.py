"""The protocol, against the same steps on ordinary models and against the paper's equations."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import atnx
from atnx import AtnxWarning, InputError, sweep, webs
from atnx.sweep.classify import RESPONSES

RECIPE = webs.Recipe(nodes=25, connectance=0.2, fishes=(1, 2), tolerance=0.02, procedure="random")
PROTOCOL = sweep.Protocol(60, 20, 60, window=20, evolution_metabolism=0.01, rtol=1e-8)
OPTIONS = {"recipe": RECIPE, "protocol": PROTOCOL, "seed": 1, "workers": 1, "progress": False}


@pytest.fixture(scope="module")
def table():
    return sweep.run(200, 1.5, **OPTIONS)


def intact(model, biomass):
    fish = model.guilds.query("kind == 'fish'")
    stages = (biomass.to_pandas()[fish.index] > 0).T.groupby(fish.species).sum()
    return (stages >= 3).any()


def largest_cv(model, biomass):
    fish = biomass.to_pandas().loc[:, model.select("fish")]
    logs = np.log10(fish.where(fish > 0)).loc[:, fish.iloc[-1] > 0]
    return (logs.std(ddof=0) / logs.mean().abs()).max()


def test_statuses_follow_the_qualifying_criteria(table):
    assert {"qualified", "fish lost", "uneaten invertebrate"} <= set(table.status)
    for _, row in table.groupby("status").head(4).iterrows():
        model = sweep.rebuild(row)
        end = atnx.simulate(model, 60, rtol=1e-8).end_biomass
        graph = nx.from_pandas_edgelist(model.links, "resource", "consumer", None, nx.DiGraph)
        graph = graph.subgraph(end.guild.values[end.values[-1] > 0])
        eaten = [n for node, n in graph.out_degree if model.guilds.kind[node] == "consumer"]
        broken = {
            "fish lost": not intact(model, end)[60],
            "disconnected": not nx.is_weakly_connected(graph),
            "uneaten invertebrate": 0 in eaten,
            "qualified": True,
        }
        assert row.status == next(name for name, holds in broken.items() if holds)


@pytest.mark.parametrize("scenario", ["fo", "fie"])
@pytest.mark.parametrize("response", RESPONSES)
def test_a_row_is_what_an_unbroken_run_of_its_model_gives(table, scenario, response):
    row = table[table[f"response_{scenario}"] == response].iloc[0]
    rates = {"evolution_maturity": 0.005, "evolution_metabolism": 0.01} if scenario == "fie" else {}
    model = sweep.rebuild(row, **rates)
    nets = atnx.Fishing(atnx.StageSelective(), effort=0.5, years=(61, 80))
    run = atnx.simulate(model, 140, nets, rtol=1e-8, flows=True)
    last = intact(model, run.end_biomass).loc[lambda kept: kept].index[-1]
    assert row[f"years_{scenario}"] == last
    assert (last < 80, last < 140) == (response == "collapsed during", "collapsed" in response)
    rise = row[f"cv_{scenario}"] - row.cv_pre
    if last == 140:
        assert (rise < -0.05, rise > 0.05) == (response == "stabilised", response == "destabilised")
    for suffix, year in [("pre", 60), (scenario, last)]:
        window = run.sel(year=slice(year - 19, year))
        assert row[f"cv_{suffix}"] == pytest.approx(
            largest_cv(model, window.end_biomass), 1e-3, 1e-4
        )
        flow = window.flow.to_pandas()
        gains = 0.5 * model.links.efficiency * np.exp(np.log(flow.where(flow > 0)).mean())
        recent = run.end_biomass.sel(year=slice(year - (19 if suffix == "pre" else 24), year))
        biomass = recent.values.mean(axis=0) * (recent.values[-1] > 0)
        for name, value in webs.metrics(model, biomass, gains.fillna(0)).items():
            assert row[f"{name}_{suffix}"] == pytest.approx(value, rel=2e-3, nan_ok=True), name


def test_a_generated_web_obeys_the_papers_tables_and_equations():
    web = webs.generate(seed=4)
    model, eats, fish = web.model(hill_exponent=1.35), web.eats, web.species >= 0
    mass, plant = model.guilds.body_mass.to_numpy(), ~eats.any(axis=1)
    by_fish = fish[:, None]
    x = np.where(plant, 0, np.where(fish, 0.88 * mass**-0.11, 0.314 * mass**-0.15))
    e = np.where(fish, 0.95, np.where(plant, 0.45, 0.75))
    w = eats * np.where(
        by_fish, np.where(fish, 500, np.where(plant, 1, 200)), np.where(fish | plant, 1, 100)
    )
    w = w / np.maximum(w.sum(axis=1, keepdims=True), 1)
    omnivore = ~plant & ((eats & plant).sum(axis=1) <= 0.7 * eats.sum(axis=1))
    prey = [~by_fish, fish, omnivore, plant | (mass[:, None] > 50 * mass)]
    half = np.select(prey, [1.5, 15, 20, 150], 15) ** 1.35
    drawn = web.interference[:, None] * web.interference_factors
    c = np.select(prey, [drawn, 3e-4, 1e-4, 1], 1e-4)

    def rates(_, biomass):
        b = np.maximum(biomass, 0)
        response = w * b**1.35 / (half * (1 + c * b[:, None]) + (w @ b**1.35)[:, None])
        intake = (x * np.where(fish, 4, 8) * b)[:, None] * response
        growth = plant * web.growth_rate * b * (1 - b[plant].sum() / 540)
        return growth + 0.5 * intake.sum(axis=1) - 0.05 * x * b - intake.sum(axis=0) / e

    run = atnx.simulate(model.edit(extinction_threshold=0), 2, rtol=1e-10, atol=1e-12)
    start = web.biomass
    for year in range(2):
        end = solve_ivp(rates, (0, 90), start, "LSODA", rtol=1e-9, atol=1e-12).y[:, -1]
        assert run.end_biomass.values[year] == pytest.approx(end, rel=1e-5, abs=1e-8)
        following = end.copy()
        for number in range(web.species.max() + 1):
            nodes = sorted(np.flatnonzero(web.species == number), key=web.stage.__getitem__)
            v, h = len(nodes), np.arange(1, len(nodes) + 1)
            share = 0.2 * (h - 1) / (v - 1) / (1 + np.exp(-3 * (h - v / 2)))
            spawn = share * np.maximum(end[nodes] - start[nodes], 0)
            stay = np.where(h < v, 0.05, 0.7)
            leslie = np.diag(stay) + np.roll(np.diag(1 - stay), 1, axis=0)
            following[nodes] = leslie @ (end[nodes] - spawn) + (h == 1) * spawn.sum()
        start = following


def test_a_web_without_fish_stops_early(table):
    assert table[table.status == "fish lost"].years.median() < 45


def test_the_rule_on_predators_can_be_dropped(table):
    lenient = sweep.run(
        40, 1.5, **OPTIONS | {"protocol": replace(PROTOCOL, require_predators=False)}
    )
    assert "uneaten invertebrate" in set(table.status[:40])
    assert lenient.status.equals(table.status[:40].replace("uneaten invertebrate", "qualified"))


def test_skipping_steady_years_saves_work_and_changes_no_class():
    quick, full = (
        sweep.run(40, 1.5, **OPTIONS | {"protocol": sweep.Protocol(400, 20, 200, skip_steady=skip)})
        for skip in (True, False)
    )
    classes = ["status", "response_fo", "response_fie", "comparison"]
    assert "qualified" in set(quick.status)
    assert quick[classes].equals(full[classes])
    gains = ["fish_energy_influx_pre", "fish_energy_influx_fie"]
    np.testing.assert_allclose(quick[gains], full[gains], rtol=1e-3)
    assert quick.evaluations.sum() < 0.8 * full.evaluations.sum()


def test_an_exhausted_step_budget_is_recorded():
    with pytest.warns(AtnxWarning, match="2 of 2 members failed"):
        table = sweep.run(2, 1.2, **OPTIONS | {"protocol": sweep.Protocol(max_steps=5)})
    assert set(table.status) == {"failed"}
    assert set(table.failure) == {"the step budget ran out in year 1"}


@pytest.mark.parametrize(
    "options",
    [
        {"settling_years": 50},
        {"effort": -1},
        {"evolution_maturity": 2},
        {"rtol": 0},
        {"window": 1},
        {"require_predators": "no"},
    ],
)
def test_a_bad_protocol_is_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        sweep.Protocol(**options)
