"""The year map of a lake, a web or a chain, linearised at its fixed point.

`lyapunov` and `discrete` hold the equations on plain arrays.
"""

from atnx._common.lazy import on_demand
from atnx._math.lyapunov import UnstableError
from atnx.stability.fixed_points import NoFixedPointError
from atnx.stability.linear import Linearization
from atnx.stability.linearization import linearize
from atnx.stability.maps import StabilityMap, stability_map

_EXPERIMENTS = ("Detection", "Survey", "ThreeAnswers", "survey", "three_answers", "years_to_detect")
__all__ = [
    "Linearization",
    "NoFixedPointError",
    "StabilityMap",
    "UnstableError",
    "linearize",
    "stability_map",
]
__all__ += _EXPERIMENTS
__getattr__ = on_demand(__name__, dict.fromkeys(_EXPERIMENTS, "atnx.experiments"))
