import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from small_models import grazed, sea

import atnx
from atnx.model.targets import Targets

LAKE = atnx.load("demo")
NAMES = [
    "temperature",
    "carrying_capacity",
    "hill_exponent",
    "hill_exponent:Zander",
    "metabolic_rate:fish",
    "metabolic_rate:Cisco",
    "max_feeding:Cisco",
    "spawning_success:Cisco2",
    "investment:Zander",
    "biomass:Cisco1",
    "biomass:Zander",
]


@given(
    factors=st.lists(st.floats(0.93, 1), min_size=len(NAMES), max_size=len(NAMES)),
    used=st.sets(st.sampled_from(NAMES), min_size=1),
)
def test_the_arrays_are_those_of_the_edited_model(factors, used):
    targets = Targets(LAKE, sorted(used))
    numbers = np.array(factors[: len(used)])
    changes, edited = targets.changes(numbers, factors=True), targets.edit(factors=numbers)
    for column, own in LAKE.parameters.arrays().items():
        assert_allclose(getattr(edited.parameters, column), changes.get(column, own), rtol=1e-14)
    assert edited.settings.temperature == changes.get("temperature", 20)


def test_an_edit_equals_the_model_s_own():
    values = {"Mortality: cisco": 0.01, "max_feeding:Zander": 3, "Carrying capacity": 1e5}
    expected = LAKE.edit(carrying_capacity=1e5).edit_guild("Cisco", mortality=0.01)
    expected = expected.edit_link("Zander", LAKE.names, max_feeding=3)
    assert Targets(LAKE, reversed(list(values))).edit(values) == expected


@pytest.mark.parametrize("order", [1, -1])
def test_the_narrower_value_holds_and_factors_compound(order):
    values = {"metabolic_rate:Cisco1": 0.5, "metabolic_rate:fish": 0.25}
    targets = Targets(LAKE, list(values)[::order])
    rates = targets.edit(values).guilds.metabolic_rate
    assert rates[["Cisco1", "Cisco2"]].tolist() == [0.5, 0.25]
    ratio = targets.edit(factors=values).guilds.metabolic_rate / LAKE.guilds.metabolic_rate
    assert_allclose(ratio[["Cisco1", "Cisco2"]], [0.125, 0.25])


def test_ranges():
    table = Targets(grazed(), ["efficiency:flea", "mortality", "temperature"]).table()
    assert_array_equal(table.loc["efficiency:flea"], [0.5, 0, 1, 0, 2, 1])
    assert_array_equal(table.loc["mortality"], [0, 0, np.inf, np.nan, np.nan, 2])
    assert_array_equal(table.loc["temperature"], [20, -50, 100, 0, 5, 1])


def test_a_balanced_model_with_a_fleet():
    names = ["vulnerability:cod", "satiation", "effort:trawlers", "discard_rate:trawlers"]
    targets = Targets(sea(satiation=0.2), names)
    assert_allclose(targets.table().low, [1.25, 0, 0, 0])
    assert_allclose(targets.table().high, [np.inf, 0.5, np.inf, np.inf])
    arrays = targets.edit([3, 0.1, 2, 0.4]).parameters
    assert [arrays.vulnerability, arrays.effort, arrays.discard_rate] == [3, 2, 0.4]
    sets = np.array([[1.3, 0.2, 1, 0], [1.2, 0.2, 1, 0], [9, 0.6, 1, 0], [2, 0, -1, 0]])
    assert targets.in_range(targets.changes(sets)).tolist() == [True, False, False, False]
    with pytest.raises(atnx.InputError, match="must be below 1"):
        targets.edit(sets[1])


@pytest.mark.parametrize(
    ("targets", "message"),
    [
        ("temprature", "Did you mean 'temperature'"),
        ("stocking:Cisko0", "Did you mean 'Cisco0'"),
        ("temperature:Cisco", "whole model"),
        ("growth_rate:Cisco", "'Cisco' has no growth_rate. It applies to: producer"),
        ("vulnerability", "that are balanced"),
        ("supply", "This model has no supply"),
        ("body_mass:Cisco", "through the rules"),
        ("reproduction", "no rate"),
        ("effort:nets", "no fleets"),
        (["mortality:Cisco", "Mortality:cisco"], "are one"),
    ],
)
def test_bad_targets(targets, message):
    with pytest.raises(atnx.InputError, match=message):
        Targets(LAKE, targets)


def test_bad_numbers():
    targets = Targets(grazed(), ["efficiency:flea", "mortality:alga"])
    with pytest.raises(atnx.InputError, match=r"efficiency:flea, times 3, must be .* not 1\.5"):
        targets.edit(factors=[3, 1])
    with pytest.raises(atnx.InputError, match="not among the names"):
        targets.edit({"mortality": 1})
    with pytest.raises(atnx.InputError, match="one number for each"):
        targets.edit(["a", 1])
    with pytest.raises(atnx.InputError, match="mortality:alga is 0"):
        targets.require_scalable()
