import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atnx import InputError
from atnx.measures import trend


def test_every_nlme_case(shared):
    inputs = pd.read_csv(shared / "reference/mar/gls_inputs.csv")
    cases = pd.read_csv(shared / "reference/mar/gls_ar1_nlme.csv")
    cases = cases.rename(columns={"loglik": "log_likelihood", "AIC": "aic"})
    assert len(cases) > 0
    for _, case in cases.iterrows():
        rows = inputs[inputs.series == case.series]
        found = trend(rows.year, rows.y, method=case.method)
        for name in ["n", "slope", "slope_se", "p", "phi", "intercept", "log_likelihood", "aic"]:
            assert getattr(found, name) == pytest.approx(case[name], rel=1e-4, abs=1e-7), name
        # These two grow without limit as phi nears 1, so there they tell where a search stopped.
        if case.phi < 0.999:
            assert found.sigma == pytest.approx(case.sigma, rel=1e-4)
            assert found.intercept_se == pytest.approx(case.intercept_se, rel=1e-4)


@given(st.integers(0, 10**6), st.sampled_from([1, 0.25, 5]), st.sampled_from(["ml", "reml"]))
def test_slope_is_that_of_dense_gls_in_any_order(seed, unit, method):
    random = np.random.default_rng(seed)
    years, values = unit * random.permutation(40)[:25], random.normal(size=25)
    found = trend([*years, 999], [*values, np.nan], method)
    weights = np.linalg.inv(found.phi ** np.abs(years[:, None] - years))
    design = np.column_stack([np.ones(25), years])
    line = np.linalg.solve(design.T @ weights @ design, design.T @ weights @ values)
    np.testing.assert_allclose(found.predict(years), design @ line, atol=1e-6)


def test_points_on_a_line():
    flat, rising = trend(range(6), [0.1] * 6), trend(range(6), 0.1 * np.arange(6))
    assert (flat.slope, flat.p, rising.p) == (0, 1, 0)
    assert rising.slope == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2, 3], [1, 2, 4]), "at least 4"),
        (([1, 2, 2, 3], [1, 2, 4, 3]), "2 appears twice"),
        (([1, 2, 3, 4], [1, 2]), "one value a year"),
        (([1, 2, 3, 4], [1, 2, 3, -np.inf]), "infinite"),
        (([1, 2, 3, 4], list("abcd")), "numbers"),
        (([1, 2, 3, 4], [1, 2, 4, 3], "rml"), "Did you mean 'reml'"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        trend(*arguments)
