import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_discrete_lyapunov

from atnx.stability import discrete


@given(st.integers(0, 10**6), st.integers(1, 6), st.floats(0.05, 0.9999))
def test_covariance_and_resistance_match_their_definitions(seed, size, radius):
    B, root = np.random.default_rng(seed).normal(size=(2, size, size))
    B *= radius / np.abs(np.linalg.eigvals(B)).max()
    sigma = root @ root.T + np.eye(size)
    V = discrete.stationary_covariance(B, sigma)
    np.testing.assert_allclose(V, solve_discrete_lyapunov(B, sigma), atol=1e-8 * V.max())
    printed = -np.linalg.det(V - sigma) / np.linalg.det(V)
    assert discrete.resistance(B) == pytest.approx(printed, abs=1e-8)


def test_a_stack_flags_only_its_unstable_members():
    stack = np.array([0.5, 1.0, -3.0, 0.0])[:, None, None] * np.eye(2)
    found = discrete.indices(stack, np.eye(2))
    np.testing.assert_allclose(found["reactivity"], [-0.75, np.nan, np.nan, -1])
    np.testing.assert_allclose(found["interaction_variance"], [0.25, 1, 9, 0])


def test_resilience_uses_the_modulus_of_a_rotation():
    assert discrete.resilience(np.array([[0, -0.9], [0.9, 0]])) == pytest.approx(-0.9)


def test_marss_user_guide(shared):
    table = pd.read_csv(shared / "reference/mar/marss_userguide_model5.csv")
    known = {
        name: rows.pivot(index="row", columns="col", values="value").to_numpy()
        for name, rows in table.groupby("quantity")
    }
    B, sigma = known["B"], known["Sigma"]
    ours = {
        "V_inf": discrete.stationary_covariance(B, sigma),
        "max_mod_eig": -discrete.resilience(B),
        "max_mod_eig_kron": discrete.resilience(B) ** 2,
        "det_B_sq": -discrete.resistance(B),
        "det_B_2_over_p": discrete.interaction_variance(B),
        "reactivity": discrete.reactivity(B, sigma),
        "worst_reactivity": discrete.worst_reactivity(B),
    }
    for name, value in ours.items():
        np.testing.assert_allclose(value, known[name].squeeze(), rtol=0, atol=1e-11, err_msg=name)
