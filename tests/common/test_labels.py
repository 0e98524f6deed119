import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from atnx import InputError, measures
from atnx._common.labels import aligned, aligned_table
from atnx.chains import FoodChain
from atnx.stability import discrete, lyapunov

NAMES = ["Perch", "Pike", "3", "Ruffe"]


@given(st.permutations(range(4)), st.sampled_from(["dict", "series", "array"]))
def test_the_order_of_labelled_values_does_not_matter(order, form):
    values = {[*NAMES[:2], 3.0, NAMES[3]][n]: n for n in order}
    if form != "dict":
        values = pd.Series(values)
    if form == "array":
        values = xr.DataArray(values)
    assert aligned("x", values, NAMES) == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"Perch": 1, "Pyke": 2}, "Did you mean 'Pike'"),
        ({"Perch": 1}, "no value for Pike"),
        (pd.Series([1, 2], ["Pike", "Pike"]), "'Pike' twice"),
        (pd.Series([1, 2], [1, 0]), "not among the names"),
        ([1, 2, 3], "has 3 values"),
        ({1, 2}, "by name, or a list"),
    ],
)
def test_a_mismatch_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        aligned("x", values, ["Perch", "Pike"])


def test_each_axis_of_a_table_is_matched_if_it_has_labels():
    table, named, other = pd.DataFrame([[1, 2], [3, 4]], ["b", "a"]), ["a", "b"], ["c", "d"]
    assert aligned_table("x", table, named, other).to_numpy().tolist() == [[3, 4], [1, 2]]
    assert aligned_table("x", table.T, other, named).to_numpy().tolist() == [[3, 1], [4, 2]]


def test_a_chain_takes_values_by_level():
    chain = FoodChain(3, attack=[0.3, 0.1], noise=[1e-3, 2e-3, 3e-3])
    noise = pd.Series([3e-3, 1e-3, 2e-3], [3, 1, 2])
    assert FoodChain(3, attack={3: 0.1, 2: 0.3}, noise=noise) == chain
    backwards = chain.table().biomass.drop("total")[::-1]
    np.testing.assert_allclose(chain.derivative(backwards), 0, atol=1e-10)
    cells = [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]
    table = pd.DataFrame(cells, [1, 2, 3], [1, 2, 3]).loc[[3, 1, 2], [2, 3, 1]]
    assert FoodChain(3, correlation=table) == FoodChain(3, correlation=cells)


@pytest.mark.parametrize(("solver", "shift"), [(discrete, 0), (lyapunov, 1)])
def test_labelled_matrices_are_matched(solver, shift):
    matrix, noise = np.array([[0.5, 0.3], [-0.1, 0.2]]) - shift * np.eye(2), np.diag([1.0, 4.0])
    named, loud = (pd.DataFrame(part, ["a", "b"], ["a", "b"]) for part in (matrix, noise))
    np.testing.assert_allclose(
        solver.stationary_covariance(named.iloc[:, ::-1], loud.iloc[::-1, ::-1]),
        solver.stationary_covariance(matrix, noise),
    )


def test_a_trend_matches_values_to_their_years():
    years, values = list(range(2000, 2008)), [1.0, 2.1, 2.9, 4.2, 5.1, 5.8, 7.0, 8.1]
    expected, by_year = measures.trend(years, values), pd.Series(values, years)
    assert measures.trend(years, by_year[::-1]) == expected
    table = pd.DataFrame({"year": years, "value": values}, list("abcdefgh"))
    assert measures.trend(table.year, table.value[::-1]) == expected
    with pytest.raises(InputError, match="not among the names"):
        measures.trend(range(1990, 1998), by_year.rename_axis("year"))
