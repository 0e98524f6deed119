"""Fishing, predators and the stability of food webs: simulation, theory and data."""

from atnx._lazy import submodules
from atnx._version import __version__
from atnx.errors import AtnxWarning, InputError

__all__ = ["AtnxWarning", "InputError", "__version__"]

__getattr__ = submodules(__name__)
