"""Collecting warnings."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from atnx import AtnxWarning
from atnx._common.warned import collected


def test_each_thread_gets_its_own_and_the_filters_come_back():
    before, both = list(warnings.filters), Barrier(2, timeout=30)

    def work(text):
        with collected() as found:
            both.wait()
            for _ in range(2):
                warnings.warn(text, AtnxWarning, stacklevel=1)
            both.wait()
        return [str(warning) for warning in found]

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(work, "ab")) == [["a", "a"], ["b", "b"]]
    assert warnings.filters == before


def test_the_innermost_collects_and_other_kinds_pass():
    with pytest.warns(FutureWarning, match="other"), collected() as outer:  # noqa: PT031
        with collected() as inner:
            warnings.warn("inner", AtnxWarning, stacklevel=1)
            warnings.warn("other", FutureWarning, stacklevel=1)
        warnings.warn("outer", AtnxWarning, stacklevel=1)
    assert [list(map(str, found)) for found in (inner, outer)] == [["inner"], ["outer"]]
