"""The design of the experiment that each web goes through."""

from dataclasses import dataclass

import numpy as np

from atnx._common import limits
from atnx._common.checks import require_count, require_number
from atnx._common.errors import InputError
from atnx.model.problems import Problem
from atnx.model.settings import check_settings
from atnx.simulation.solver import ATOL, RTOL, Solver

#: The Hill exponents of the published study.
HILL_EXPONENTS = (1.05, 1.2, 1.35, 1.5, 1.65)
#: Each scenario's suffix in the table, and its name in the paper.
SCENARIOS = {"fo": "F-O", "fie": "F-FIE"}


@dataclass(frozen=True)
class Protocol:
    """What is done to each web. The defaults are those of Nonaka & Kuparinen (2023).

    Attributes
    ----------
    settling_years, fished_years, recovery_years : int
        Before, during and after fishing.
    window : int
        The last years of a period, over which its CV and its gains are measured.
    effort : float
        Fishing mortality per season on a fully selected stage.
    evolution_maturity, evolution_metabolism : float
        The model's settings of these names in the scenario with evolution.
    require_predators : bool
        Whether a web qualifies only if each surviving invertebrate has a predator.
    rtol, atol : float
    max_steps : int
        The budget of steps in one season. A member that exhausts it is recorded as failed.
    skip_steady : bool
        Whether to repeat a year, not integrate it, once a web is at a stable fixed point.
    """

    settling_years: int = 1000
    fished_years: int = 50
    recovery_years: int = 500
    window: int = 100
    effort: float = 0.5
    evolution_maturity: float = 0.005
    evolution_metabolism: float = 1e-4
    require_predators: bool = True
    rtol: float = RTOL
    atol: float = ATOL
    max_steps: int = 1_000_000
    skip_steady: bool = True

    def __post_init__(self) -> None:
        window = require_count("window", self.window, low=2, limit=limits.YEARS)
        problems: list[Problem] = []
        rates = {
            name: getattr(self, name) for name in ("evolution_maturity", "evolution_metabolism")
        }
        checked = {
            "window": window,
            "settling_years": require_count(
                "settling_years", self.settling_years, low=window, limit=limits.YEARS
            ),
            "fished_years": require_count("fished_years", self.fished_years, limit=limits.YEARS),
            "recovery_years": require_count(
                "recovery_years", self.recovery_years, low=window, limit=limits.YEARS
            ),
            "effort": require_number("effort", self.effort),
            **check_settings(rates, problems),
        }
        for name in ("require_predators", "skip_steady"):
            if not isinstance(flag := getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be True or False, not {flag!r}.")
            checked[name] = bool(flag)
        if problems:
            raise InputError(problems[0].text)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        Solver(self.rtol, self.atol, self.max_steps)
