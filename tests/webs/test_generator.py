import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import brentq

import atnx
from atnx import InputError
from atnx._ext.webs import draw_niches
from atnx.webs import Recipe, generate
from atnx.webs.stages import choose_stages
from atnx.webs.topology import draw_topology
from atnx.webs.web import parameters_of

seeds = st.integers(0, 2**63)
topologies = st.sampled_from(["niche", "cascade"])
procedures = st.sampled_from(["top-down", "random"])


@pytest.fixture(scope="module")
def webs():
    return [generate(seed=seed) for seed in range(300)]


@pytest.mark.parametrize("capped", [True, False])
def test_niches_follow_the_laws_of_williams_and_martinez(capped):
    generator = np.random.default_rng(0)
    draws = [draw_niches(generator, 60, 0.15, capped) for _ in range(200)]
    for (value, low, high), links in draws:
        assert links == sum(((a <= value) & (value < b)).sum() for a, b in np.c_[low, high])
        assert high[0] == low[0]
    assert stats.kstest(np.hstack([niches[0] for niches, _ in draws]), "uniform").pvalue > 0.01
    value, low, high = np.hstack([niches[:, 1:] for niches, _ in draws])
    width = high - low
    assert stats.kstest(width / value, stats.beta(1, 1 / 0.3 - 1).cdf).pvalue > 0.01
    room = (np.minimum(value, 1 - width / 2) if capped else value) - width / 2
    assert (high > 1).any() != capped
    assert stats.kstest(low / room, "uniform").pvalue > 0.01
    # Nothing lives in the part of a range that passes 1.
    lost = 60 * np.maximum(high - 1, 0).sum() / len(draws)
    assert np.mean([links for _, links in draws]) == pytest.approx(0.15 * 3600 - lost, rel=0.03)


@given(topologies, procedures, seeds)
def test_a_web_meets_every_rule(topology, procedure, seed):
    web = generate(Recipe(topology, procedure=procedure), seed=seed)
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
    assert np.array_equal(web.eats, generate(web.recipe, seed=seed).eats)


@pytest.mark.parametrize("name", ["niche", "cascade"])
def test_connectance_is_accepted_up_to_both_bounds(name):
    generator = np.random.default_rng(1)
    drawn = [draw_topology(Recipe(name), generator) for _ in range(2000)]
    assert {topology.eats.sum() for topology in drawn if topology} == set(range(531, 550))


@given(seeds)
def test_each_stage_feeds_above_the_one_before_and_overlaps_it(seed):
    recipe = Recipe(tolerance=1, overlap=0.3, procedure="random")
    topology = draw_topology(recipe, np.random.default_rng(seed))
    (_, low, high), _ = draw_niches(np.random.default_rng(seed), 60, 0.15, True)
    species, stage = choose_stages(recipe, topology, np.full(60, 3.0), 2, np.random.default_rng(0))
    for older in np.flatnonzero(stage > 0):
        (younger,) = np.flatnonzero((species == species[older]) & (stage == stage[older] - 1))
        ends = sorted([low[older], high[older], low[younger], high[younger]])
        assert low[younger] + high[younger] < low[older] + high[older]
        assert low[older] < high[younger]
        assert ends[2] - ends[1] >= 0.3 * (ends[3] - ends[0])


def plain_top_down(eats, low, high, fishes):
    """The documented procedure, on sets. Returns each fish's nodes from its last stage down."""
    level = np.ones(len(eats))
    for _ in range(600):
        level = 1 + eats @ level / np.maximum(eats.sum(axis=1), 1)
    unused, chains = {node for node in range(len(eats)) if level[node] > 2 + 1e-9}, []

    def share(a, b):
        ends = sorted([low[a], high[a], low[b], high[b]])
        return (ends[2] - ends[1]) / (ends[3] - ends[0]) if low[a] <= high[b] <= high[a] else 0

    for start in sorted(unused, key=lambda node: (-round(level[node], 9), node)):
        chain = [start]
        while start in unused and len(chain) < 5:
            options = [(-share(chain[-1], node), node) for node in unused - set(chain)]
            if not options or -min(options)[0] < 0.2:
                break
            chain.append(min(options)[1])
        if len(chain) >= 3 and len(chains) < fishes:
            chains.append(chain)
            unused -= set(chain)
    return chains


@given(seeds, st.integers(1, 9))
def test_stages_are_grouped_from_the_top_down(seed, fishes):
    generator, recipe = np.random.default_rng(seed), Recipe(tolerance=1)
    topology = draw_topology(recipe, generator)
    producers = set(np.flatnonzero(~topology.eats.any(axis=1)).tolist())
    assume(len(nx.multi_source_dijkstra_path_length(nx.DiGraph(topology.eats.T), producers)) == 60)
    expected = plain_top_down(topology.eats, *topology.ends, fishes)
    grouping = choose_stages(recipe, topology, None, fishes, None)
    if len(expected) < fishes:
        assert grouping is None
    else:
        species, stage = grouping
        found = [
            sorted(np.flatnonzero(species == fish), key=lambda node: -stage[node])
            for fish in range(fishes)
        ]
        assert found == sorted(expected, key=lambda chain: chain[-1])


def test_the_random_procedure_gives_the_webs_of_release_0_1():
    webs = [generate(Recipe(name, procedure="random"), seed=7) for name in ("niche", "cascade")]
    found = [
        [web.eats.sum(), web.species @ np.arange(60), web.model().links.interference.sum()]
        for web in webs
    ]
    released = [[529, 2172, 75.212938805], [534, 759, 127.019858991]]
    assert np.array(found) == pytest.approx(np.array(released), rel=1e-9)


def test_random_parameters_follow_table_2(webs):
    laws = {
        "biomass": stats.uniform(0.1, 99.9),
        "growth_rate": stats.truncnorm(-0.2, 0.2, 0.9, 0.5),
    }
    links = [web.model().links for web in webs[:12]]
    drawn = [table[table.consumer.str.startswith("Inv")].interference for table in links]
    earlier = [generate(Recipe(procedure="random"), seed=n).interference for n in range(50)]
    for values in map(np.hstack, (drawn, earlier)):
        assert len(set(values)) == len(values)
        assert stats.kstest(values, stats.truncexpon(2.5, scale=0.2).cdf).pvalue > 0.01
    for name, law in laws.items():
        assert stats.kstest(np.hstack([getattr(web, name) for web in webs]), law.cdf).pvalue > 0.01
    assert stats.chisquare(np.bincount([web.species.max() for web in webs])[1:]).pvalue > 0.01


def test_structure_is_like_that_of_the_published_webs(webs):
    stages = np.array([(web.species >= 0).sum() for web in webs])
    producers = np.array([(web.trophic_level == 1).sum() for web in webs])
    assert np.mean((stages >= 8) & (stages <= 30)) > 0.95
    assert np.mean((producers >= 3) & (producers <= 12)) > 0.9
    assert np.mean([web.trophic_level.max() for web in webs]) == pytest.approx(5, abs=0.5)
    prey = np.mean([web.eats[web.species >= 0].sum(axis=1).mean() for web in webs])
    predators = np.mean([web.eats[:, web.species >= 0].sum(axis=0).mean() for web in webs])
    assert (prey, predators) == pytest.approx((16, 7), rel=0.12)
    assert np.mean([web.eats.any(axis=0).all() for web in webs]) == pytest.approx(0.5, abs=0.1)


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
        ({"nodes": 400, "tolerance": 0}, "50 had a connectance outside.*Widen the tolerance"),
        ({"connectance": 0.005, "tolerance": 1}, "50 were not connected.*Raise the connectance"),
        (
            {"overlap": 1, "tolerance": 1},
            r"overlapping diets.* for fewer fishes, or fewer stages, or less overlap, or more",
        ),
        (
            {"overlap": 1, "tolerance": 1, "fishes": 1, "stages": 2},
            r"1 fish was .* Ask for less overlap, or more nodes\.$",
        ),
    ],
)
def test_giving_up_names_the_rule(options, message):
    with pytest.raises(InputError, match=message) as caught:
        generate(Recipe(attempts=50, **options))
    assert "more attempts" not in str(caught.value)


def test_more_attempts_are_advised_where_they_help():
    with pytest.raises(InputError, match="allow more attempts"):
        generate(Recipe(attempts=2))
    assert generate(Recipe(attempts=200)).eats.any()


@pytest.mark.parametrize(
    ("options", "message", "mended"),
    [
        (
            {"nodes": 10, "connectance": 0.155},
            "between 15.25 and 15.75. Widen the tolerance to 0.0053 or more",
            {"tolerance": 0.0053},
        ),
        (
            {"nodes": 20, "connectance": 0.49, "topology": "cascade"},
            "195 links or more, and has room for 190. Lower the connectance",
            {"connectance": 0.45},
        ),
        (
            {"nodes": 10, "connectance": 0.05},
            "5 links at most, and needs 9 to be connected. Raise the connectance",
            {"connectance": 0.15},
        ),
        ({"fishes": 20}, "60 or more stages leave no node.*fewer fishes", {"fishes": 5}),
    ],
)
def test_a_web_that_cannot_exist_is_refused_with_advice_that_helps(options, message, mended):
    options = {"fishes": 0, **options}
    with pytest.raises(InputError, match=message):
        generate(Recipe(attempts=10**8, **options))
    assert len(generate(Recipe(**options | mended)).eats) == options.get("nodes", 60)


@pytest.mark.parametrize("procedure", ["top-down", "random"])
def test_a_web_is_stored_and_shown_like_any_result(procedure, tmp_path):
    web = generate(Recipe(nodes=20, fishes=1, procedure=procedure), seed=2)
    atnx.save_result(web, tmp_path / "web.nc")
    again = atnx.load_result(tmp_path / "web.nc")
    assert (again.recipe, again.model()) == (web.recipe, web.model())
    prey = web.model().links.consumer.value_counts()
    assert atnx.summary(again).prey[prey.index].tolist() == prey.tolist()
    assert atnx.plot(again).axes
    assert "1 fishes" in again._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"topology": "nich"}, "Did you mean 'niche'"),
        ({"procedure": "topdown"}, "Did you mean 'top-down'"),
        ({"connectance": 0.6}, "connectance"),
        ({"fishes": (4, 2)}, "fewest and the most"),
        ({"stages": 1}, "stages"),
        ({"nodes": 10**6}, "no more than"),
    ],
)
def test_a_bad_recipe_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        Recipe(**options)
