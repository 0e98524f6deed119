import datetime
import json

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import atnx
from atnx.chains import FoodChain
from atnx.io.structures import joined, split

CHAIN = FoodChain(3, attack=[0.2, 0.1])
RESULTS = {
    "model": lambda: atnx.load("demo"),
    "chain": lambda: CHAIN,
    "chain table": CHAIN.table,
    "chain simulation": lambda: atnx.chains.simulate(CHAIN, replicates=3, method="heun"),
    "chain lengths": lambda: atnx.chains.sweep(CHAIN, levels=[1, 2, 3]),
    "chain grid": lambda: atnx.chains.sweep(CHAIN, influx=[0.01, 9, 20], loss=[0.1, 0.2]),
    "trend": lambda: atnx.measures.trend(range(6), [1, 3, 2, 5, 4, 7]),
    "ensemble": lambda: atnx.ensemble.run(
        lambda member, seed: {"$y": member["x"] ** 2, "all": np.arange(3)},
        atnx.ensemble.grid(x=range(3)),
        workers=1,
    ),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_is_stored_summarised_and_drawn(name, tmp_path):
    result = RESULTS[name]()
    atnx.save_result(result, tmp_path / "result.nc")
    again = atnx.load_result(tmp_path / "result.nc")
    assert type(again) is type(result)
    pd.testing.assert_frame_equal(atnx.summary(again), atnx.summary(result))
    assert any(axes.has_data() for axes in atnx.plot(again).axes)
    assert "<table" in again._repr_html_() or isinstance(again, xr.Dataset)


def test_a_run_comes_back_identical(tmp_path):
    lake = atnx.from_diets({"Särki": ["levä"]}, {"levä": 1e-4, "Särki": 1})
    run = atnx.simulate(lake.edit(description="Järvi " * 20_000), 3, flows=True)
    atnx.save_result(run, tmp_path / "run.nc")
    xr.testing.assert_identical(atnx.load_result(tmp_path / "run.nc"), run)


def test_no_text_is_stored_as_the_strings_that_octave_cannot_read(tmp_path):
    atnx.save_result(atnx.simulate(atnx.load("demo"), 2), tmp_path / "run.nc")
    with h5py.File(tmp_path / "run.nc") as file:
        assert file["guild"].dtype == "S1"
        assert [file.attrs.get_id(name).dtype.kind for name in ("status", "model")] == ["S", "S"]


def through_json(value):
    structure, numbers = split(value)
    return joined(json.loads(json.dumps(structure)), numbers)


ATOMS = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text()


@given(
    st.recursive(
        ATOMS | st.dates() | st.complex_numbers(allow_nan=False),
        lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(ATOMS, inner),
        max_leaves=12,
    )
)
def test_plain_values_come_back(value):
    assert repr(through_json(value)) == repr(value)


@given(
    arrays.arrays(
        st.sampled_from(["f8", "i4", "?", "c16", "U3", "M8[s]"]),
        arrays.array_shapes(min_dims=0, min_side=0),
    )
)
def test_arrays_come_back(array):
    np.testing.assert_array_equal(through_json(array), array, strict=True)


def test_a_table_keeps_its_types_and_index():
    days = pd.date_range("2001-01-01", periods=3, tz="UTC")
    table = pd.DataFrame(
        {
            "text": pd.array(["a", None, "c"], dtype="string"),
            "count": pd.array([1, None, 3], dtype="Int64"),
            "mixed": [(1, 2), None, datetime.date(2001, 1, 1)],
            "kind": pd.Categorical(["b", "a", "b"], ["b", "a"], ordered=True),
            "month": pd.period_range("2001-01", periods=3, freq="M"),
            7: [True, False, True],
        }
    )
    for index in (days, pd.MultiIndex.from_arrays([days, list("xyz")], names=["day", "site"])):
        pd.testing.assert_frame_equal(through_json(table.set_axis(index)), table.set_axis(index))


@pytest.mark.parametrize("path", ["collections.Counter", "atnx.load", "atnx.later.Thing"])
def test_a_file_can_name_only_our_own_kinds(path):
    with pytest.raises(atnx.InputError, match="does not know"):
        joined({"$": "object", "parts": [path, {"$": "mapping", "parts": []}]}, {})


def test_other_things_are_refused(tmp_path):
    for call in (atnx.summary, atnx.plot):
        with pytest.raises(atnx.InputError, match="neither a model nor"):
            call(pd.DataFrame({"a": [1]}))
    with pytest.raises(atnx.InputError, match="not a str"):
        atnx.save_result("run", tmp_path / "run.nc")


def test_a_users_text_stays_text_in_a_notebook():
    lake = atnx.from_diets({"<b>Perch": ["alga"]}, {"alga": 1e-4, "<b>Perch": 1}, name="<i>")
    assert not any(tag in lake._repr_html_() for tag in ("<b>", "<i>"))
