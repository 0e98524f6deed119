import numpy as np
import pandas as pd
import pytest
import sympy

from analytics.shanafelt_loreau_2018 import figures
from analytics.shanafelt_loreau_2018.__main__ import convergence, main
from analytics.shanafelt_loreau_2018.proofs import is_positive
from atnx.chains import FoodChain


@pytest.mark.slow
def test_script_proves_and_counts_the_claims(tmp_path, capsys):
    words = ["--only", "table", "proofs", "claims", "--draws", "15", "--out", str(tmp_path)]
    assert main(words) == 0
    printed = capsys.readouterr().out
    assert "values are ours" in printed
    assert "10 of 10  A predator and its prey covary negatively" in printed
    assert "10 of 10  A level's biomass is highest on top" in printed
    claims = pd.read_csv(tmp_path / "claims.csv", index_col="claim")
    assert claims.loc["3.3 Stability is highest on top", "ours"] == 100
    assert claims.loc["3.3 Stability is highest on top", "varied"] < 100
    # What is proved holds in every draw, and fails once its premise is dropped.
    assert claims.loc["3.1 Influx raises alternate levels only", "varied"] == 100
    assert claims.loc["3.1 Influx raises alternate levels only", "crowded"] == 20


def test_only_what_is_certainly_positive_is_proved():
    x, y = sympy.symbols("x y", positive=True)
    assert is_positive(1 / x - 1 / (x + y))
    assert not any(map(is_positive, [x - y, -x / y, x / (x - y), x - x]))


def test_convergence_table_closes_the_gap():
    table = convergence(FoodChain(influx=3), replicates=16, seed=0)
    by_noise = table.groupby("noise")
    assert by_noise.gap_percent.mean().is_monotonic_increasing
    assert by_noise.gap_in_se.max().iloc[0] < 4


def test_figures_hold_the_results():
    chain = FoodChain(3)
    resource = figures.across_lengths(chain, "invariability", "S").axes[0].lines[0]
    assert resource.get_ydata().round(2).tolist() == [14.07, 4.26, 13.93]
    figure = figures.along_influx(chain, figures.replicate_runs(chain, replicates=8, seed=0))
    means = figure.axes[-1].lines[2].get_xydata()
    expected = [chain.replace(influx=influx).equilibrium()[-1] for influx in means[:, 0]]
    np.testing.assert_allclose(means[:, 1], expected, rtol=0.02)
