"""The fits of R's MAR1 package and of R's lm, read in place."""

import numpy as np
import pandas as pd
import pytest

from atnx import AtnxWarning, mar

IVES = ["LargePhyto", "SmallPhyto", "Daphnia", "nonDaph"]


def reference(shared, name):
    table = pd.read_csv(shared / f"reference/mar/{name}.csv")
    return {
        quantity: rows.pivot(index="row", columns="col", values="value").to_numpy().squeeze()
        for quantity, rows in table.groupby("quantity")
    }


def assert_matches(fit, known):
    ours = {
        "n_pairs": fit.n_pairs,
        "A": fit.a,
        "B": fit.B,
        "C": fit.C,
        "Sigma": fit.sigma_ml,
        "V_inf": fit.stationary_covariance * fit.sigma_ml.iloc[0, 0] / fit.sigma.iloc[0, 0],
        "mu_inf": fit.stationary_mean,
        "loglik": fit.log_likelihood,
        "AIC": fit.aic,
        "BIC": fit.bic,
        "R2": fit.r_squared["total"],
        "R2_conditional": fit.r_squared["conditional"],
        "max_mod_eig": -fit.resilience,
        "max_mod_eig_kron": fit.resilience**2,
        "det_B_sq": -fit.resistance,
        "det_B_2_over_p": fit.indices["interaction_variance"],
        "reactivity": fit.reactivity,
        "worst_reactivity": fit.indices["worst_reactivity"],
        "britten_eq7": fit.resistance,
    }
    for name in known.keys() - {"MAR1_maxeigB_realpart"}:
        np.testing.assert_allclose(ours[name], known[name], rtol=0, atol=1e-11, err_msg=name)


def test_portal(shared):
    table = pd.read_csv(shared / "data/series/portal_rodents.csv")
    with pytest.warns(AtnxWarning, match="signs of counting error"):
        fit = mar.fit(np.log1p(table[["DM", "DO", "PP", "OT"]]), time=table.newmoon)
    assert_matches(fit, reference(shared, "mar1_portal_full"))
    assert fit.dropped == {"gap in time": 435 - 406}


def test_ives_full(shared):
    table = pd.read_csv(shared / "data/series/ivesDataLP.csv")
    fit = mar.fit(np.log(table[IVES]), season=table.Year)
    assert_matches(fit, reference(shared, "mar1_ives_full"))
    assert fit.dropped == {"two seasons": 5, "missing value": 2}


@pytest.mark.parametrize(("lag", "name"), [(0, "t"), (1, "lag1")])
def test_ives_restricted(shared, lag, name):
    table = pd.read_csv(shared / "data/series/ivesDataLP.csv")
    known = reference(shared, f"mar1_ives_restricted_cov_{name}")
    fit = mar.fit(
        np.log(table.drop(columns=["Year", "Day"])),
        covariates=["Phosph", "FishBiomass"],
        covariate_lag=lag,
        free=np.hstack([known["B"], known["C"]]) != 0,
        season=table.Year,
    )
    assert_matches(fit, known)


def test_l4_as_shipped_and_by_search(shared):
    table = pd.read_csv(shared / "data/series/L4.mar.csv")
    best = pd.read_csv(shared / "reference/mar/L4_true_aic_mask.csv", index_col=0)
    known = reference(shared, "mar1_L4_run1_shipped")
    data = table[[*best.columns, "contin"]]
    options = {"covariates": best.columns[8:], "covariate_lag": 1, "season": "contin"}
    shipped = mar.fit(data, free=np.hstack([known["B"], known["C"]]) != 0, **options)
    assert_matches(shipped, known)
    searched = mar.fit(data, search=True, **options)
    np.testing.assert_array_equal(searched.free, best == 1)
    assert searched.aic < shipped.aic
    assert mar.fit(data, free=best.iloc[::-1, ::-1], **options).aic == pytest.approx(searched.aic)
