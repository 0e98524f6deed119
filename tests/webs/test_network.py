import networkx as nx
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from atnx import InputError, Model
from atnx.webs import METRICS, generate, metrics

GAINS = [9.0, 9.0, 9.0, 1.0, 2.0, 7.0]


@pytest.fixture(scope="module")
def pond():
    guilds = {
        "guild": ["alga", "flea", "midge", "fry", "adult"],
        "kind": ["producer", "consumer", "consumer", "fish", "fish"],
        "species": [None, None, None, "perch", "perch"],
        "stage": [None, None, None, 0, 1],
        "body_mass": [1, 10, 1e2, 1e3, 1e6],
        "biomass": [1000, 60, 40, 10, 1],
    }
    links = {
        "consumer": ["flea", "midge", "midge", "fry", "adult", "adult"],
        "resource": ["alga", "alga", "flea", "flea", "midge", "fry"],
    }
    return Model(guilds, links, carrying_capacity=1000)


def test_all_metrics_of_a_web_small_enough_to_work_out(pond):
    # Shortest levels are 1, 2, 2, 3, 3 and prey-averaged ones 1, 2, 2.5, 3, 3.75.
    expected = {
        "num_spp": 5,
        "link_dens": 6 / 5,
        "prop_fish_stages": 0.4,
        "prop_inverts": 0.4,
        "prop_basal": 0.2,
        "prop_intermed": 0.6,
        "prop_top": 0.2,
        "prop_herbiv": 0.2,
        "prop_cannib": 0.2,
        "prop_omniv": 0.4,
        "GenSD": np.std([0, 1, 2, 1, 2]),
        "VulSD": np.std([2, 2, 1, 1, 0]),
        "max_TL": 3.375,
        "ShPath_avg": 1.4,
        "max_TL_fish": 3.375,
        "bm_spectra_slope": np.polyfit([0, 1.5, 4.5], np.log10([1000, 100, 11]), 1)[0],
        "fish_energy_influx": 10,
        "gain_skew": stats.skew([0.1, 0.2, 0.7]),
        "gain_cv": stats.variation([0.1, 0.2, 0.7]),
    }
    found = metrics(pond, gains=GAINS)
    assert found == pytest.approx(expected)
    assert list(found) == list(METRICS)


def test_gains_are_matched_to_links_by_their_labels(pond):
    links, expected = pond.links.assign(gain=GAINS)[::-1], metrics(pond, gains=GAINS)
    pairs = links.set_index(["consumer", "resource"]).gain
    ends = {end: ("link", links[end].to_numpy()) for end in ("consumer", "resource")}
    for gains in (links.gain, pairs, dict(pairs), xr.DataArray(pairs.values, ends, "link")):
        assert metrics(pond, gains=gains) == expected
    with pytest.raises(InputError, match="'fry on adult' is not among"):
        metrics(pond, gains=pairs.swaplevel())
    with pytest.raises(InputError, match="no value for adult on fry"):
        metrics(pond, gains=pairs[1:])


def test_dead_guilds_do_not_count(pond):
    found = metrics(pond, {"midge": 0}, GAINS)
    assert (found["num_spp"], found["max_TL"], found["fish_energy_influx"]) == (4, 4, 8)
    assert found["prop_omniv"] == 0
    assert np.isnan(metrics(pond, {"flea": 0, "midge": 0})["max_TL_fish"])
    assert metrics(pond, np.zeros(5))["num_spp"] == 0


@given(st.integers(0, 1000), st.floats(0.05, 1))
def test_any_survivors_can_be_measured(seed, share):
    web = generate(seed=seed)
    alive = np.random.default_rng(seed).random(60) < share
    alive[0] = True
    found = metrics(web.model(), alive * web.biomass)
    graph = nx.Graph(web.eats[np.ix_(alive, alive)])
    paths = [n for _, row in nx.shortest_path_length(graph) for n in row.values() if n]
    assert found["ShPath_avg"] == pytest.approx(np.mean(paths) if paths else np.nan, nan_ok=True)
    for shares in [("basal", "intermed", "top"), ("basal", "inverts", "fish_stages")]:
        assert sum(found[f"prop_{name}"] for name in shares) == pytest.approx(1)


def test_bad_input_is_named(pond):
    for gains in ([1, 2], ["much"] * 6):
        with pytest.raises(InputError, match="6 numbers"):
            metrics(pond, gains=gains)
    with pytest.raises(InputError, match=r"web\.model\(\)"):
        metrics(generate())
