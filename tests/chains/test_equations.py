import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

from atnx import InputError
from atnx.chains import FoodChain


@pytest.mark.parametrize(
    "chain",
    [
        FoodChain(1, density_dependence=0.01),
        FoodChain(2, handling=0.5, correlation=0.3),
        FoodChain(2, handling=0.5, density_dependence=0.01),
        FoodChain(3, attack=[0.3, 0.1], noise=[1e-3, 2e-3, 5e-3], correlation=-0.2),
        FoodChain(3, influx=5, handling=0.1),
        FoodChain(4),
    ],
)
def test_closed_forms_give_the_numbers(chain):
    symbols, values = chain.equations, chain.substitutions()
    for name in (
        "equilibrium",
        "jacobian",
        "noise_matrix",
        "source_covariance",
        "covariance",
        "invariability",
        "total_invariability",
    ):
        expected = getattr(chain, name)()
        found = np.array(getattr(symbols, name).xreplace(values), dtype=float)
        assert_allclose(found.reshape(np.shape(expected)), expected, rtol=1e-8, err_msg=name)
    assert float(symbols.balance.rhs.xreplace(values)) == pytest.approx(chain.influx)


def test_the_lone_resource_has_its_textbook_invariability():
    s = FoodChain(1).equations
    expected = 2 * s.loss / (s.noise[1] + s.influx_noise * s.loss**2)
    assert sympy.cancel(s.at_equilibrium(s.invariability[0]) ** 2 - expected) == 0


def test_three_levels_solve_their_equations_exactly():
    s = FoodChain(3).equations
    assert s.at_equilibrium(s.rates).applyfunc(sympy.cancel).is_zero_matrix
    change = s.jacobian * s.covariance
    residual = change + change.T + s.noise_matrix * s.source_covariance * s.noise_matrix.T
    assert all(sympy.sfield(entry)[1] == 0 for entry in residual)


def test_expressions_are_derived_once_and_typeset():
    symbols = FoodChain(2).equations
    assert symbols is FoodChain(2, influx=7).equations
    assert r"\frac{dB_{2}}{dt} &= " in symbols._repr_latex_()
    assert repr(symbols).startswith("dB_1/dt = ")


def test_a_closed_form_that_is_too_long_is_refused():
    with pytest.raises(InputError, match="up to 4 levels"):
        _ = FoodChain(5).equations.covariance
