"""Stability of lakes, webs and chains, and what a survey would see of it.

`lyapunov` and `discrete` hold the equations on plain arrays. `atnx.chains` and `atnx.mar` use them
and are used here in turn, so each name is imported when it is first asked for.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from atnx._lazy import submodules

if TYPE_CHECKING:
    from atnx.stability.fixed_points import NoFixedPointError as NoFixedPointError
    from atnx.stability.linear import Linearization as Linearization
    from atnx.stability.linearization import linearize as linearize
    from atnx.stability.lyapunov import UnstableError as UnstableError

_HOMES = {
    "Linearization": "linear",
    "NoFixedPointError": "fixed_points",
    "UnstableError": "lyapunov",
    "linearize": "linearization",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return submodules(__name__)(name)


def __dir__() -> list[str]:
    return [*__all__, "discrete", "lyapunov"]
