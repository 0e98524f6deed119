import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import brentq

from atnx import InputError
from atnx._ext.webs import draw_niches
from atnx.webs import Recipe, generate
from atnx.webs.stages import choose_stages
from atnx.webs.topology import draw_topology
from atnx.webs.web import parameters_of

seeds = st.integers(0, 2**63)
topologies = st.sampled_from(["niche", "cascade"])


@pytest.fixture(scope="module")
def webs():
    return [generate(seed=seed) for seed in range(300)]


def test_niches_follow_the_laws_of_williams_and_martinez():
    generator = np.random.default_rng(0)
    draws = [draw_niches(generator, 60, 0.15) for _ in range(200)]
    for (value, low, high), links in draws:
        assert links == sum(((a <= value) & (value < b)).sum() for a, b in np.c_[low, high])
        assert high[0] == low[0]
    assert stats.kstest(np.hstack([niches[0] for niches, _ in draws]), "uniform").pvalue > 0.01
    value, low, high = np.hstack([niches[:, 1:] for niches, _ in draws])
    width = high - low
    assert stats.kstest(width / value, stats.beta(1, 1 / 0.3 - 1).cdf).pvalue > 0.01
    room = np.minimum(value, 1 - width / 2) - width / 2
    assert stats.kstest(low / room, "uniform").pvalue > 0.01
    assert np.mean([links for _, links in draws]) == pytest.approx(0.15 * 3600, rel=0.03)


@given(topologies, seeds)
def test_a_web_meets_every_rule(topology, seed):
    web = generate(Recipe(topology), seed=seed)
    graph = nx.DiGraph(web.eats.T)
    producers = set(np.flatnonzero(~web.eats.any(axis=1)).tolist())
    steps = nx.multi_source_dijkstra_path_length(graph, producers)
    assert nx.is_weakly_connected(graph)
    assert len(steps) == 60
    averaged = nx.trophic_levels(graph)
    expected = [(steps[node] + 1 + averaged[node]) / 2 for node in range(60)]
    assert web.trophic_level == pytest.approx(expected)
    assert topology == "niche" or not np.triu(web.eats).any()
    assert 2 <= web.species.max() + 1 <= 6
    for fish in range(web.species.max() + 1):
        nodes = sorted(np.flatnonzero(web.species == fish), key=web.stage.__getitem__)
        assert web.stage[nodes].tolist() in [[0, 1, 2], [0, 1, 2, 3], [0, 1, 2, 3, 4]]
        assert not np.triu(web.eats[np.ix_(nodes, nodes)]).any()
        assert (web.trophic_level[nodes] > 2).all()
    assert np.array_equal(web.eats, generate(Recipe(topology), seed=seed).eats)


@pytest.mark.parametrize("name", ["niche", "cascade"])
def test_connectance_is_accepted_up_to_both_bounds(name):
    generator = np.random.default_rng(1)
    drawn = [draw_topology(Recipe(name), generator) for _ in range(2000)]
    assert {topology.eats.sum() for topology in drawn if topology} == set(range(531, 550))


@given(seeds)
def test_each_stage_feeds_above_the_one_before_and_overlaps_it(seed):
    recipe = Recipe(tolerance=1, overlap=0.3)
    topology = draw_topology(recipe, np.random.default_rng(seed))
    (_, low, high), _ = draw_niches(np.random.default_rng(seed), 60, 0.15)
    species, stage = choose_stages(recipe, topology, np.full(60, 3.0), 2, np.random.default_rng(0))
    for older in np.flatnonzero(stage > 0):
        (younger,) = np.flatnonzero((species == species[older]) & (stage == stage[older] - 1))
        ends = sorted([low[older], high[older], low[younger], high[younger]])
        assert low[younger] + high[younger] < low[older] + high[older]
        assert low[older] < high[younger]
        assert ends[2] - ends[1] >= 0.3 * (ends[3] - ends[0])


def test_random_parameters_follow_table_2(webs):
    laws = {
        "biomass": stats.uniform(0.1, 99.9),
        "growth_rate": stats.truncnorm(-0.2, 0.2, 0.9, 0.5),
        "interference": stats.truncexpon(2.5, scale=0.2),
    }
    for name, law in laws.items():
        assert stats.kstest(np.hstack([getattr(web, name) for web in webs]), law.cdf).pvalue > 0.01
    assert stats.chisquare(np.bincount([web.species.max() for web in webs])[1:]).pvalue > 0.01


def test_structure_is_like_that_of_the_published_webs(webs):
    stages = np.array([(web.species >= 0).sum() for web in webs])
    producers = np.array([(web.trophic_level == 1).sum() for web in webs])
    assert np.mean((stages >= 8) & (stages <= 30)) > 0.95
    assert np.mean((producers >= 3) & (producers <= 12)) > 0.9
    assert np.mean([web.trophic_level.max() for web in webs]) == pytest.approx(5, abs=0.5)


def test_masses_follow_the_ratios_and_the_growth_curve(webs):
    web = webs[0]
    mass, plain = web.model().guilds.body_mass.to_numpy(), web.species < 0
    assert np.log10(mass[plain]) == pytest.approx(1.15 * (web.trophic_level[plain] - 1))
    for fish in range(web.species.max() + 1):
        nodes = sorted(np.flatnonzero(web.species == fish), key=web.stage.__getitem__)
        v = len(nodes)
        h0 = brentq(lambda h0, v=v: (1 - np.exp(-3 / v * (v - h0))) ** 3 - 0.9, -5, 1)
        asymptote = 10 ** (2.6 * (web.trophic_level[nodes[-1]] - 1)) / 0.9
        curve = asymptote * (1 - np.exp(-3 / v * (np.arange(1, v + 1) - h0))) ** 3
        assert mass[nodes] == pytest.approx(curve)


@given(topologies, seeds, st.floats(1, 2))
def test_the_quick_arrays_are_those_of_the_model(topology, seed, hill):
    web = generate(Recipe(topology), seed=seed)
    quick, model = parameters_of(web, hill), web.model(hill_exponent=hill, name="")
    assert quick.settings == model.settings
    for name, values in model.parameters.arrays().items():
        assert np.array_equal(values, getattr(quick, name)), name


def test_a_web_may_have_no_fish():
    assert "fish" not in set(generate(Recipe(fishes=0, nodes=20)).model().guilds.kind)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nodes": 11, "tolerance": 0}, "50 had a connectance outside.*Widen the tolerance"),
        ({"connectance": 0.005, "tolerance": 1}, "50 were not connected.*Raise the connectance"),
        ({"overlap": 1}, r"\d+ had too few nodes with overlapping diets.*less overlap"),
    ],
)
def test_giving_up_names_the_rule(options, message):
    with pytest.raises(InputError, match=message):
        generate(Recipe(attempts=50, **options))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"topology": "nich"}, "Did you mean 'niche'"),
        ({"connectance": 0.6}, "connectance"),
        ({"fishes": (4, 2)}, "fewest and the most"),
        ({"stages": 1}, "stages"),
        ({"nodes": 10**6}, "no more than"),
    ],
)
def test_a_bad_recipe_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        Recipe(**options)
