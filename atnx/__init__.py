"""Fishing, predators and the stability of food webs: simulation, theory and data."""

from atnx._lazy import submodules
from atnx._version import __version__
from atnx.errors import AtnxWarning, InputError
from atnx.model import Model

__all__ = ["AtnxWarning", "InputError", "Model", "__version__"]

__getattr__ = submodules(__name__)
