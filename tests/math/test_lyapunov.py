import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm

from atnx import InputError
from atnx.stability import lyapunov


def stable_system(size, seed):
    random = np.random.default_rng(seed)
    jacobian, loading = random.normal(size=(2, size, size))
    jacobian -= (np.linalg.eigvals(jacobian).real.max() + 0.3) * np.eye(size)
    return jacobian, loading @ loading.T


@given(st.integers(1, 7), st.integers(0, 10**6))
def test_covariance_matches_the_kronecker_solution(size, seed):
    jacobian, noise = stable_system(size, seed)
    operator = np.kron(jacobian, np.eye(size)) + np.kron(np.eye(size), jacobian)
    expected = np.linalg.solve(operator, -noise.ravel()).reshape(size, size)
    assert_allclose(lyapunov.stationary_covariance(jacobian, noise), expected, rtol=1e-8)


def test_invariability_does_not_depend_on_units():
    jacobian, noise = stable_system(4, 0)
    units = np.array([1e-9, 1, 1e8, 1e3])
    plain = lyapunov.stationary_covariance(jacobian, noise)
    scaled = lyapunov.stationary_covariance(
        jacobian * np.outer(units, 1 / units), noise * np.outer(units, units)
    )
    assert_allclose(
        lyapunov.invariability(units, scaled), lyapunov.invariability(np.ones(4), plain), rtol=1e-10
    )


def test_invariability_of_levels_and_of_their_sum():
    mean, covariance = np.array([6.0, 2.0]), np.array([[9.0, -3.0], [-3.0, 1.0]])
    assert_allclose(lyapunov.invariability(mean, covariance), [2, 2])
    assert lyapunov.total_invariability(mean, covariance) == 4
    assert np.isinf(lyapunov.invariability(mean, np.zeros((2, 2)))).all()


def test_resilience_and_reactivity_are_the_late_and_early_rates_of_a_disturbance():
    jacobian = np.array([[-1.0, 10.0], [0.0, -2.0]])

    def size(time):
        return np.log(np.linalg.norm(expm(jacobian * time), 2))

    assert lyapunov.asymptotic_resilience(jacobian) == pytest.approx(size(30) - size(31))
    assert lyapunov.initial_reactivity(jacobian) == pytest.approx(size(1e-7) / 1e-7, rel=1e-5)


@pytest.mark.parametrize("jacobian", [[[0.1, 0], [0, -1]], [[0, 1], [-1, 0]], np.zeros((2, 2))])
def test_unstable_and_neutral_systems_have_no_covariance(jacobian):
    with pytest.raises(lyapunov.UnstableError, match="do not die out"):
        lyapunov.stationary_covariance(jacobian, np.eye(2))


@pytest.mark.parametrize(
    ("jacobian", "message"),
    [([1, 2], "square"), ([[np.nan]], "not finite"), ("x", "numbers"), ([[-1]], "shape")],
)
def test_bad_matrices_are_named(jacobian, message):
    with pytest.raises(InputError, match=message):
        lyapunov.stationary_covariance(jacobian, np.eye(2))
