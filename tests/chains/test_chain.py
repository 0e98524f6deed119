import dataclasses
import json
import pickle

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from plain_chain import plain_jacobian, plain_rates
from scipy.integrate import solve_ivp
from scipy.linalg import solve_continuous_lyapunov

from atnx import AtnxWarning, InputError
from atnx.chains import FoodChain, InfeasibleChainError, UnstableChainError
from atnx.chains.equilibria import positive_equilibria

RESULTS = "equilibrium jacobian covariance invariability total_invariability resilience table"


@pytest.mark.parametrize(
    "expected",
    [
        [14.07],
        [4.26, 14.06],
        [13.93, 1.30, 17.04],
        [6.79, 13.88, 1.83, 16.92],
        [13.67, 4.07, 15.87, 2.64, 17.57],
    ],
)
def test_invariability_cascade(expected):
    chain = FoodChain(
        len(expected), influx=100, loss=0.1, attack=0.2, conversion=0.5, mortality=0.1, noise=1e-3
    )
    assert_allclose(chain.invariability(), expected, atol=0.005)


@pytest.mark.parametrize("handling", [0, 0.02])
@pytest.mark.parametrize("crowding", [0, 0.05])
@given(levels=st.integers(1, 6), seed=st.integers(0, 10**6))
def test_results_match_the_plain_model(levels, seed, handling, crowding):
    random = np.random.default_rng(seed)
    attack, conversion, mortality, noise = random.uniform(0.1, 0.9, (4, levels))
    chain = FoodChain(
        levels,
        1,
        0.2,
        attack,
        conversion,
        mortality / 3,
        noise,
        0.3,
        handling * attack,
        crowding,
        0.4,
    )
    chain = chain.replace(influx=chain.minimum_influx() * random.uniform(1.1, 5) + 0.1)
    assume(chain.status == "stable")
    biomass = chain.equilibrium()
    assert biomass.min() > 0
    assert_allclose(plain_rates(chain, biomass), 0, atol=1e-11 * chain.influx)
    assert_allclose(chain.derivative(biomass + 1), plain_rates(chain, biomass + 1), atol=1e-9)
    jacobian = plain_jacobian(chain, biomass)
    assert_allclose(chain.jacobian(), jacobian, atol=1e-10)
    shocks = biomass * np.sqrt(noise)
    source = np.outer(shocks, shocks) * (0.4 + 0.6 * np.eye(levels))
    source[0, 0] += 0.3 * chain.influx**2
    assert_allclose(chain.noise_covariance(), source)
    covariance = solve_continuous_lyapunov(jacobian, -source)
    assert_allclose(chain.covariance(), covariance, rtol=1e-6)
    assert_allclose(chain.total_invariability(), biomass.sum() / np.sqrt(covariance.sum()), 1e-6)
    assert_allclose(chain.resilience(), -np.linalg.eigvals(jacobian).real.max(), 1e-6)
    assert_allclose(chain.reactivity(), np.linalg.eigvalsh(jacobian + jacobian.T)[-1] / 2)


def test_a_long_chain_is_at_rest():
    chain = FoodChain(16, influx=1e5)
    assert_allclose(plain_rates(chain, chain.equilibrium()), 0, atol=1e-8)


def test_influx_noise_can_be_correlated_with_the_resource():
    chain = FoodChain(1, influx=2, loss=0.5, noise=0.04, correlation=[[1, -0.5], [-0.5, 1]])
    assert chain.covariance().item() == pytest.approx(0.04 * (2**2 + 4**2 - 2 * 4))


@pytest.mark.parametrize("result", RESULTS.split())
def test_failing_chains_return_no_number(result):
    with pytest.raises(InfeasibleChainError):
        getattr(FoodChain(3, influx=0.2), result)()
    with pytest.raises(UnstableChainError):
        getattr(FoodChain(3, handling=0.1), result)()


def test_infeasible_chain_names_the_level_and_the_influx():
    # By hand: levels 1 and 2 rest at B = 1 when level 3 can just invade, so I = l + a = 0.3.
    with pytest.raises(InfeasibleChainError, match=r"level 3 .* than 0.3, .* than 2.1") as caught:
        FoodChain(5, influx=0.2).invariability()
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.level, error.influx) == (3, pytest.approx(2.1))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"handling": [0, 6, 0]}, "level 3 cannot persist on any influx. Its greatest growth"),
        ({"mortality": [0.1, 0.1, 0]}, "level 4 loses no biomass"),
        ({"levels": 1, "loss": 0}, "level 1 loses no biomass"),
        ({"levels": 2, "handling": 5}, "level 2 cannot persist on any influx"),
    ],
)
def test_chains_that_no_influx_can_support(changes, message):
    chain = FoodChain(**{"levels": 4} | changes)
    with pytest.raises(InfeasibleChainError, match=message):
        chain.equilibrium()
    assert (chain.minimum_influx(), chain.stable_influx()) == (np.inf, [])


@pytest.mark.parametrize("levels", [2, 3, 4, 5])
@pytest.mark.parametrize("changes", [{}, {"handling": 0.5}, {"density_dependence": 0.1}])
def test_minimum_influx_is_the_edge_of_feasibility(levels, changes):
    chain = FoodChain(levels, **changes)
    least = chain.minimum_influx()
    assert chain.replace(influx=least * (1 - 1e-7)).status == "infeasible"
    assert chain.replace(influx=least * (1 + 1e-7)).status != "infeasible"


def test_unstable_chain_names_the_influx_at_which_cycles_start():
    chain = FoodChain(3, handling=0.1)
    with pytest.raises(
        UnstableChainError, match=r"level [23] grows in cycles .* between"
    ) as caught:
        chain.equilibrium()
    ((low, high),) = caught.value.influx
    assert low == pytest.approx(chain.minimum_influx())
    edge = chain.replace(influx=high * (1 - 1e-6))
    growth = np.linalg.eigvals(plain_jacobian(edge, edge.equilibrium())).real.max()
    assert -1e-6 < growth < 0
    assert chain.replace(influx=high * (1 + 1e-6)).status == "unstable"


def test_saturation_can_support_a_top_level_that_could_never_invade():
    chain = FoodChain(4, 7, 0.02, attack=[0.03, 3, 0.04], handling=[2, 4, 0.2])
    assert_allclose(plain_rates(chain, chain.equilibrium()), 0, atol=1e-12)
    least = chain.minimum_influx()
    assert chain.replace(influx=least * (1 - 1e-7)).status == "infeasible"
    assert chain.replace(influx=least * (1 + 1e-7)).status != "infeasible"


@settings(max_examples=100)
@given(st.integers(3, 6), st.integers(0, 10**6))
def test_an_equilibrium_that_was_planted_is_found(levels, seed):
    """Choose the biomasses, then the mortalities and influx that hold them at rest."""
    random = np.random.default_rng(seed)
    biomass = np.sort(10 ** random.uniform(-1, 2, levels))[::-1] / 3.0 ** np.arange(levels)
    attack, handling = 10 ** random.uniform(-1, 0.5, (2, levels - 1))
    chain = FoodChain(levels, 1, 0.1, attack, 0.9, 0, 0, 0, handling, 1e-3)
    surplus = plain_rates(chain, biomass)
    assume(surplus[1:].min() > 0)
    chain = chain.replace(influx=1 - surplus[0], mortality=(surplus / biomass)[1:])
    assert chain.minimum_influx() <= chain.influx
    assert any(np.allclose(found, biomass) for found in positive_equilibria(chain._rates))


def test_alternative_stable_states_are_reported():
    chain = FoodChain(3, 160, 4, [0.05, 0.2], handling=[1, 0.7], density_dependence=0.1)
    with pytest.warns(AtnxWarning, match="top biomasses of 6.058 and 1.983"):
        assert chain.equilibrium()[-1] == pytest.approx(6.058, abs=1e-3)
    other = solve_ivp(lambda _, state: plain_rates(chain, state), (0, 3000), [39, 5, 2], "LSODA")
    assert other.y[-1, -1] == pytest.approx(1.983, abs=0.01)


def test_parameters_by_level_by_consumer_and_by_name_agree():
    chain = FoodChain(3, attack=[0.3, 0.1])
    assert chain == FoodChain(3, attack=np.array([np.nan, 0.3, 0.1]))
    assert chain == FoodChain(3, attack=0.1).replace(attack_2=0.3)
    assert chain == FoodChain(**json.loads(chain.table().attrs["chain"]))
    assert chain.replace(levels=2).equilibrium()[0] == pytest.approx(0.1 / (0.3 * 0.5))


def test_a_chain_cannot_go_stale():
    chain = FoodChain(2)
    chain.equilibrium()[:] = 0
    assert chain.equilibrium()[0] == pytest.approx(1)
    with pytest.raises(dataclasses.FrozenInstanceError):
        chain.influx = 5


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"levels": 2.5}, "levels must be a whole number"),
        ({"influx": 0}, "influx must be a finite number above 0"),
        ({"loss": "0.1"}, "loss must be"),
        ({"attack": [1, 2, 3, 4]}, "attack has 4 values"),
        ({"attack": {2: 0.1, 4: 0.2}}, "not among the names"),
        ({"mortality": [0.1, -1]}, "mortality of level 3"),
        ({"noise": [1, np.nan, 1]}, "noise of level 2"),
        ({"correlation": -0.6}, "at least -0.5"),
        ({"correlation": np.eye(2)}, "shape"),
        ({"correlation": np.tri(3)}, "symmetric"),
        ({"correlation": 2 * np.eye(3) - 1}, "contradict"),
        ({"atack": 1}, "Did you mean 'attack'"),
        ({"attack_1": 1}, "no attack at level 1"),
        ({"levels": 4}, "noise is given for 3 levels"),
        ({"influx": 1e300}, "too large or small"),
        ({"attack": 1e-320}, "too large to compute"),
    ],
)
def test_bad_parameters_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        FoodChain(3, noise=[1e-3] * 3).replace(**changes).invariability()
