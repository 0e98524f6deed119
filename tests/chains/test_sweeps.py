import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from atnx import InputError
from atnx.chains import FoodChain, sweep


def test_each_point_is_that_chain():
    result = sweep(FoodChain(2), attack_3=[0.1, 0.4], levels=range(1, 5))
    point, chain = result.sel(attack_3=0.4, levels=3), FoodChain(3, attack=[0.2, 0.4])
    assert_allclose(point.invariability, [*chain.invariability(), np.nan])
    assert_allclose(point.covariance[:3, :3], chain.covariance())
    assert point.reactivity == chain.reactivity()
    assert_allclose(result.biomass.sel(levels=2, level=2), 499.5)


def test_status_marks_the_stable_range_and_no_number_lies_outside_it():
    chain, influx = FoodChain(4, handling=1), np.geomspace(0.1, 100, 50)
    ((low, high),) = chain.stable_influx()
    result = sweep(chain, influx=influx)
    expected = np.select([influx < low, influx < high], ["infeasible", "stable"], "unstable")
    assert_array_equal(result.status, expected)
    assert_array_equal(result.biomass.isnull().all("level"), expected != "stable")
    assert_array_equal(result.resilience > 0, expected == "stable")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({}, "Name what to sweep"),
        ({"influx": 5}, "list of values"),
        ({"influx": []}, "list of values"),
        ({"influx": [1, -1]}, "influx must be"),
        ({"attack": [[1, 2]]}, "Each swept value"),
        ({"infux": [1]}, "Did you mean 'influx'"),
    ],
)
def test_bad_sweeps_are_named(values, message):
    with pytest.raises(InputError, match=message):
        sweep(FoodChain(), **values)
