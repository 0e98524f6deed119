"""Whatever a file holds, a reader gives a result or an InputError."""

from contextlib import suppress

import pytest
from damaged_files import SAMPLES, damaged
from hypothesis import given, settings
from hypothesis import strategies as st

import atnx


@pytest.mark.filterwarnings("ignore::atnx.AtnxWarning")
@pytest.mark.parametrize("sample", SAMPLES)
@settings(max_examples=30)
@given(seed=st.integers(0, 2**32))
@pytest.mark.slow
def test_a_damaged_model_loads_or_is_refused(sample, seed):
    files = damaged(sample, seed)
    with suppress(atnx.InputError):
        report = atnx.check(files)
        assert report.errors or isinstance(atnx.load(files), atnx.Model)
    with suppress(atnx.InputError):
        assert (atnx.load(files).parameters.biomass >= 0).all()
