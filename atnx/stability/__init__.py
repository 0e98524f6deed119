"""Stability of lakes, webs and chains, and what a survey would see of it.

`lyapunov` and `discrete` hold the equations on plain arrays. `atnx.chains` and `atnx.mar` use them
and are used here in turn, so each name is imported when it is first asked for.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from atnx._lazy import submodules

if TYPE_CHECKING:
    from atnx.stability.answers import ThreeAnswers as ThreeAnswers
    from atnx.stability.answers import three_answers as three_answers
    from atnx.stability.fixed_points import NoFixedPointError as NoFixedPointError
    from atnx.stability.linear import Linearization as Linearization
    from atnx.stability.linearization import linearize as linearize
    from atnx.stability.lyapunov import UnstableError as UnstableError
    from atnx.stability.maps import StabilityMap as StabilityMap
    from atnx.stability.maps import stability_map as stability_map
    from atnx.stability.surveys import Detection as Detection
    from atnx.stability.surveys import Survey as Survey
    from atnx.stability.surveys import survey as survey
    from atnx.stability.surveys import years_to_detect as years_to_detect

_HOMES = {
    "Detection": "surveys",
    "Linearization": "linear",
    "NoFixedPointError": "fixed_points",
    "StabilityMap": "maps",
    "Survey": "surveys",
    "ThreeAnswers": "answers",
    "UnstableError": "lyapunov",
    "linearize": "linearization",
    "stability_map": "maps",
    "survey": "surveys",
    "three_answers": "answers",
    "years_to_detect": "surveys",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return submodules(__name__)(name)


def __dir__() -> list[str]:
    return [*__all__, "discrete", "lyapunov"]
