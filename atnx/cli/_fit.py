"""MODEL for the commands that also take a saved calibration."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from atnx._common.errors import InputError
from atnx.calibration.result import Calibration
from atnx.cli._model import TABLE_OPTIONS, load_model, model_options
from atnx.io.results import load_result
from atnx.model import Model

FIT = "calibration.nc"


def load_model_or_fit(arguments: Namespace) -> tuple[Model, Any]:
    """Return the model, and what to hand on: the calibration if MODEL is one, or else the model."""
    path = Path(arguments.model)
    path = path / FIT if (path / FIT).is_file() else path
    if path.suffix.lower() != ".nc":
        model = load_model(arguments)
        return model, model
    fit = load_result(path)
    if not isinstance(fit, Calibration):
        raise InputError(f"{path} holds no calibration. Give the {FIT} of atnx calibrate.")
    if arguments.balance or model_options(arguments).keys() - TABLE_OPTIONS:
        raise InputError(f"{path} holds a fitted model. Leave out the options for reading one.")
    return fit.model, fit
