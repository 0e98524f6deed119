import numpy as np
import pytest
from numpy.testing import assert_allclose
from small_models import alga, idle_fish

import atnx

NET = atnx.Gillnet(20, 10)


def test_selectivities():
    fish = idle_fish((1,) * 5)
    assert_allclose(NET.selectivity(fish), np.exp([-0.5, 0, -0.5, -2, -4.5]))
    assert_allclose(atnx.Logistic(20, np.log(3) / 10).selectivity(fish)[:3], [0.25, 0.5, 0.75])
    # The example in section 2.2 of Nonaka & Kuparinen 2023.
    assert_allclose(atnx.StageSelective().selectivity(fish), [0, 0.27, 0.73, 0.95, 0.99], atol=5e-3)
    assert_allclose(atnx.Mortality({"cod": 1, "cod1": 3}).selectivity(fish), [1, 3, 1, 1, 1])
    assert NET.selectivity(fish.edit_guild("cod1", catchable=False))[1] == 0


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ((0.5,), [0.5] * 5),
        ((0.5, (2, 4)), [0, 0.5, 0.5, 0.5, 0]),
        ((0.5, (4, None)), [0, 0, 0, 0.5, 0.5]),
        (([1, 2],), [1, 2, 0, 0, 0]),
        (({2: 1, 4: 3},), [0, 1, 0, 3, 0]),
    ],
)
def test_effort_by_year(arguments, expected):
    fishing = atnx.Fishing(NET, *arguments)
    assert fishing.effort_in(1, 5).tolist() == expected
    assert fishing.effort_in(3, 3).tolist() == expected[2:]


def test_fishing_that_never_starts_is_pointed_out():
    with pytest.warns(atnx.AtnxWarning, match="starts in year 9, but the run ends in year 3"):
        atnx.simulate(idle_fish(), 3, atnx.Fishing(NET, 1, (9, 12)))


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: atnx.Gillnet(30, 0), "spread must be"),
        (lambda: atnx.Mortality({"cod": -1}), "mortality of 'cod'"),
        (lambda: atnx.Fishing("net"), "is no gear"),
        (lambda: atnx.Fishing(NET, -1), "effort must be"),
        (lambda: atnx.Fishing(NET, 1, (0, 5)), "first year"),
        (lambda: atnx.Fishing(NET, 1, (5, 4)), "last year"),
        (lambda: atnx.Fishing(NET, [1, 2], (1, 5)), "one effort for each"),
        (lambda: NET.selectivity(alga()), "No guild is catchable"),
        (lambda: NET.selectivity(idle_fish().edit_guild("cod2", length=None)), "cod2 has none"),
        (lambda: atnx.Mortality({"cot": 1}).selectivity(idle_fish()), "Did you mean 'cod'"),
    ],
)
def test_bad_fishing(action, message):
    with pytest.raises(atnx.InputError, match=message):
        action()
