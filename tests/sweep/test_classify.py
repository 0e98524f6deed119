import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest

from atnx import InputError, sweep
from atnx.sweep.classify import change, compare, variability
from atnx.sweep.tables import wilson


def test_variability_is_that_of_the_most_variable_living_stage():
    calm, swinging, dead = [50, 50, 50, 50], [10, 1000, 10, 1000], [1e-3, 1e3, 1e-3, 0]
    assert variability(np.array([calm, swinging, dead]).T) == pytest.approx((1 / 2, 495 / 505))
    assert variability(np.array([[0.1], [0.0], [0.001]]))[0] == pytest.approx(1 / 2)


def test_a_change_is_a_difference_of_more_than_five_hundredths():
    found = [change(0.2, after) for after in (0.14, 0.16, 0.24, 0.26)]
    assert found == ["stabilised", "no change", "no change", "destabilised"]


@pytest.mark.parametrize(
    ("without", "with_evolution", "cvs", "expected"),
    [
        ("no change", "no change", (0.0, 0.09), "consistent"),
        ("collapsed after", "collapsed after", (0.1, 0.9), "consistent"),
        ("destabilised", "destabilised", (0.2, 0.24), "consistent"),
        ("destabilised", "destabilised", (0.2, 0.3), "higher in F-FIE"),
        ("stabilised", "stabilised", (0.3, 0.2), "higher in F-O"),
        ("stabilised", "no change", (0, 0), "higher in F-FIE"),
        ("destabilised", "no change", (0, 0), "higher in F-O"),
        ("destabilised", "collapsed after", (9, 0), "higher in F-FIE"),
        ("collapsed during", "collapsed after", (0, 9), "higher in F-O"),
    ],
)
def test_scenarios_are_compared_by_table_3(without, with_evolution, cvs, expected):
    assert compare(without, with_evolution, *cvs) == expected


@given(st.integers(0, 500), st.integers(1, 500))
def test_intervals_are_wilsons(count, rest):
    expected = binomtest(count, count + rest).proportion_ci(method="wilson")
    assert wilson(count, count + rest) == pytest.approx(tuple(expected), abs=1e-12)


@pytest.fixture
def table():
    rows = [
        (1.2, "qualified", 0.0, "no change", "no change", "consistent"),
        (1.2, "qualified", 0.01, "no change", "destabilised", "higher in F-FIE"),
        (1.2, "qualified", 0.3, "collapsed after", "stabilised", "higher in F-O"),
        (1.2, "fish lost", np.nan, None, None, None),
        (1.5, "failed", np.nan, None, None, None),
    ]
    names = ["hill", "status", "cv_pre", "response_fo", "response_fie", "comparison"]
    return pd.DataFrame(rows, columns=names)


def test_summary_counts_within_the_right_webs(table):
    found = sweep.summary(table).set_index(["hill", "among", "scenario", "outcome"]).share
    assert found[1.2, "all", "", "qualified"] == 3 / 4
    assert found[1.2, "qualified", "", "oscillating"] == 1 / 3
    assert found[1.2, "qualified", "F-FIE", "changed"] == 2 / 3
    assert found[1.2, "qualified", "F-O", "survived"] == 2 / 3
    assert found[1.2, "stable", "F-FIE", "destabilised"] == 1 / 2
    assert found[1.2, "oscillating", "both", "higher in F-O"] == 1
    assert found[1.5, "all", "", "failed"] == 1
    assert np.isnan(found[1.5, "qualified", "F-O", "no change"])


def test_contingency_has_evolution_by_row(table):
    counts = sweep.contingency(table)
    assert counts.shape == (10, 7)
    assert counts.iloc[:, :5].to_numpy().sum() == 3
    assert counts.loc[(1.2, "destabilised")].tolist() == [0, 1, 0, 0, 0, 1, 0]
    swinging = sweep.contingency(table, oscillating=True).iloc[:, :5].stack()
    assert swinging[swinging > 0].index.tolist() == [(1.2, "stabilised", "collapsed after")]
    assert not sweep.contingency(table[3:]).to_numpy().any()
    with pytest.raises(InputError, match="lacks cv_pre"):
        sweep.contingency(table.drop(columns="cv_pre"))
