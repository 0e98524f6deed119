import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from plain_model import PlainModel
from random_models import random_lake, random_mixture

import atnx

pytestmark = pytest.mark.usefixtures("kernels")
seeds = st.integers(0, 10**6)


def some_biomass(model, seed):
    rng = np.random.default_rng(seed)
    count = len(model.names)
    return model.vector() * 10 ** rng.uniform(-4, 1, count) * (rng.random(count) > 0.1)


@pytest.mark.parametrize("make", [random_lake, random_mixture])
@given(seed=seeds)
def test_derivative_agrees_with_plain_numpy(make, seed):
    model = make(seed)
    plain, biomass = PlainModel(model), some_biomass(model, seed)
    growth, _, taken, gain, upkeep, _ = plain.terms(biomass)
    # Gains and losses cancel, so rounding is measured against their size.
    size = abs(growth) + gain + upkeep + taken.sum(0)
    size[plain.pools] += abs(growth).sum() + taken.sum()
    expected = plain.rates(biomass)[0]
    assert (abs(model.derivative(biomass) - expected) <= 2e-13 * (size + abs(expected))).all()


@pytest.mark.parametrize("size", [(1, 1, ()), (3, 5, (3, 4)), (9, 40, (5, 5, 3), 12)])
def test_derivative_agrees_guild_by_guild_at_any_size(size):
    model = random_lake(1, *size)
    assert_allclose(model.derivative(), PlainModel(model).rates(model.vector())[0], rtol=1e-12)


@pytest.fixture(scope="module")
def large_lake():
    """So many links that the core scatters their flows, and two Hill exponents."""
    lake = random_lake(2, 20, 280, (5, 4), 45)
    assert len(lake.links) > 10_000
    return lake.edit_guild([f"c{i}" for i in range(0, 280, 7)], hill_exponent=2)


def test_derivative_of_a_large_lake_agrees_with_plain_numpy(large_lake):
    biomass = some_biomass(large_lake, 0)
    expected = PlainModel(large_lake).rates(biomass)[0]
    assert_allclose(large_lake.derivative(biomass), expected, rtol=1e-11)


def test_flows_of_a_large_lake_agree_with_plain_numpy(large_lake):
    instant, plain = large_lake.edit(season_days=1e-7), PlainModel(large_lake)
    run = atnx.simulate(instant, 1, flows=True)
    assert_allclose(run.flow[0] / 1e-7, plain.flows(instant.vector())[1][plain.ends], rtol=1e-5)
    assert (run.end_biomass == atnx.simulate(instant, 1).end_biomass).all()


@given(seed=seeds)
def test_jacobian_agrees_with_differences(seed):
    model = random_mixture(seed)
    plain, biomass = PlainModel(model), model.vector()
    steps = np.diag(1e-6 * biomass)
    changes = [plain.rates(biomass + step)[0] - plain.rates(biomass - step)[0] for step in steps]
    expected = np.transpose(changes) / 2e-6
    assert_allclose(model.jacobian() * biomass, expected, atol=1e-8 * abs(expected).max())


@pytest.mark.parametrize("exponents", [[1.0], [1.05], [1.2], [2.0], [4.9], [1.1, 1.65, 2.3, 1.1]])
def test_powers_are_as_exact_as_their_logarithms(exponents):
    """A linear eater at biomass 1 with every factor 1 gains exactly its food to the power q."""
    count = 200
    hill = np.resize(exponents, count)
    food = 10 ** np.random.default_rng(0).uniform(-25, 25, count)
    common = {"kind": "consumer", "metabolic_rate": 0, "activity": 1, "response": "linear"}
    guilds = [{"guild": f"food{i}", "biomass": food[i], **common} for i in range(count)]
    guilds += [{"guild": i, "biomass": 1, "hill_exponent": hill[i], **common} for i in range(count)]
    links = {"consumer": range(count), "resource": [f"food{i}" for i in range(count)]}
    model = atnx.Model(guilds, links | {"attack_rate": 1, "efficiency": 1})
    with mpmath.workdps(30):
        exact = np.array([float(mpmath.mpf(x) ** q) for x, q in zip(food, hill, strict=True)])
    assert_allclose(model.derivative()[count:], exact, rtol=1e-13)


def test_the_result_names_the_path_in_use(kernels):
    assert atnx.simulate(random_lake(0), 1).attrs["kernels"] == kernels
