"""Fishing, predators and the stability of food webs: simulation, theory and data."""

from atnx._lazy import submodules
from atnx._version import __version__
from atnx.errors import AtnxWarning, InputError
from atnx.fishing import Fishing, Gillnet, Logistic, Mortality, StageSelective, fishing_of
from atnx.io.checking import check
from atnx.io.models import load
from atnx.io.results import load_result, save_result
from atnx.io.webs import from_diets, from_networkx, to_networkx
from atnx.model import Model
from atnx.simulation.continuous import integrate
from atnx.simulation.replicates import simulate_replicates
from atnx.simulation.results import model_of
from atnx.simulation.runs import simulate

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
    "check",
    "fishing_of",
    "from_diets",
    "from_networkx",
    "integrate",
    "load",
    "load_result",
    "model_of",
    "save_result",
    "simulate",
    "simulate_replicates",
    "to_networkx",
]

__getattr__ = submodules(__name__)
