"""Fishing, predators and the stability of food webs: simulation, theory and data."""

from atnx._lazy import submodules
from atnx._version import __version__
from atnx.errors import AtnxWarning, InputError
from atnx.fishing import Fishing, Gillnet, Logistic, Mortality, StageSelective, fishing_of
from atnx.io.models import load
from atnx.io.results import load_result, save_result
from atnx.model import Model
from atnx.simulation.continuous import integrate
from atnx.simulation.results import model_of
from atnx.simulation.runs import simulate, simulate_replicates

__all__ = [
    "AtnxWarning",
    "Fishing",
    "Gillnet",
    "InputError",
    "Logistic",
    "Model",
    "Mortality",
    "StageSelective",
    "__version__",
    "fishing_of",
    "integrate",
    "load",
    "load_result",
    "model_of",
    "save_result",
    "simulate",
    "simulate_replicates",
]

__getattr__ = submodules(__name__)
