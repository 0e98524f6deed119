"""The six state-space fits of shared/reference/marss, for the tests and the benchmark."""

import pandas as pd

ONE_STATE = {"shared_state": True, "offsets": False}
OPTIONS = {
    "portal_1": {},
    "portal_3": {},
    "ives_fixed_R": {"observation_variance": [0.04, 0.04, 0.16, 0.16]},
    "washington_covariates": {},
    "seals_two_sites": ONE_STATE,
    "L4_two_samples": ONE_STATE,
}


def load(shared, name):
    """Return a case's counts, the arguments of `fit`, and its stationary maximum by quantity."""
    folder = shared / "reference/marss" / name
    options = {"observation_error": True, **OPTIONS[name]}
    if (folder / "covariates.csv").exists():
        options["covariates"] = pd.read_csv(folder / "covariates.csv", index_col=0)
    known = {
        quantity.removesuffix("_stationary"): rows.pivot(
            index="row", columns="col"
        ).value.to_numpy()
        for quantity, rows in pd.read_csv(folder / "fit.csv").groupby("quantity")
        if quantity.endswith("_stationary")
    }
    return pd.read_csv(folder / "y.csv", index_col=0), options, known
