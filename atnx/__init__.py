"""Fishing, predators and the stability of food webs: simulation, theory and data."""

from importlib.util import find_spec as _find_spec

import lazy_loader as _lazy_loader

from atnx import _released
from atnx._common.lazy import on_demand as _on_demand

# The public names are listed in __init__.pyi, and each is imported when it is first used.
_public, __dir__, _names = _lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if not _find_spec(f"{__name__}.{name}")]
_released.install()


def __getattr__(name: str) -> object:
    return _public(name) if name in _names else _on_demand(__name__)(name)
