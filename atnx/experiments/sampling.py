"""Run the full, nonlinear model under noise, and count it as a survey would."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.checks import require_number, require_seed
from atnx._common.errors import InputError, listing
from atnx._common.typing import FloatArray
from atnx.measures.selection import By
from atnx.simulation.lanes import LANES
from atnx.simulation.weather import require_noise, weather_factors
from atnx.stability.linear import Linearization, noise_levels
from atnx.stability.systems import CENSUSES, SeasonError, YearMap

#: Years before the first count: this many return times, within these limits.
_RETURN_TIMES, _BURN_IN = 3, (10, 300)
#: The shocks, and each census twice.
_ARRAYS_HELD = 7


@dataclass(frozen=True)
class Design:
    """What is counted, how often and how well, and the noise that drives it. See `survey`."""

    by: By | None = None
    interval: float = 1
    observation_error: float = 0.0
    noise: float = 0.0
    shocks: float | None = None
    census: str = "start"

    def __post_init__(self) -> None:
        if isinstance(self.by, Iterator):
            object.__setattr__(self, "by", list(self.by))
        require_number("interval", self.interval, above=True)
        require_number("observation_error", self.observation_error, 0, 5)
        if not any(noise_levels(self.noise, self.shocks)):
            raise InputError("A survey needs noise or shocks: without them nothing moves.")

    def settings(self) -> dict[str, Any]:
        """Return the design as a result records it."""
        return dict(vars(self))

    def counts_in(self, years: float) -> int:
        """Return how many counts a survey of some length makes."""
        counts = require_number("years", years, above=True) / self.interval * (1 + 1e-12)
        limits.YEARS.check(counts - 1, "counts", "Survey for fewer years, or less often.")
        return int(counts)

    def covariance(self, linear: Linearization, lag: float = 0) -> FloatArray:
        """Return the covariance of the log counts, in the linear approximation."""
        options: dict[str, Any] = {"shocks": self.shocks, "by": self.by, "census": self.census}
        found = linear.covariance(self.noise, lag=lag, **options).to_numpy()
        return found + (lag == 0) * self.observation_error**2 * np.eye(len(found))


def noisy_years(
    linear: Linearization, design: Design, years: int, runs: int, random: np.random.Generator
) -> FloatArray:
    """Return the (runs, years, guilds) census of a lake, once it has left its fixed point."""
    system, (noise, shocks) = linear._source, noise_levels(design.noise, design.shocks)
    if not isinstance(system, YearMap):
        raise InputError("A web is surveyed from year to year. Linearise it with seasons.")
    require_noise(system.model, noise)
    damping = max(1 - linear.modulus, 1e-9)
    burn_in = int(np.clip(_RETURN_TIMES / damping, *_BURN_IN))
    shape = burn_in + years, runs, len(linear.biomass)
    limits.check_values(_ARRAYS_HELD * math.prod(shape), "Survey fewer years.")
    shaken = shocks * linear.biomass.index.isin(linear.jacobian.index)
    capacity = weather_factors(noise, int(random.integers(2**63)), 1, shape[0] * runs)
    factors = np.exp(shaken * random.standard_normal(shape))
    try:
        counts = system.shaken(linear.biomass.to_numpy(), capacity.reshape(-1, runs), factors)
    except SeasonError as error:
        raise InputError(
            f"The noise drove {linear.biomass.index[error.guild]} to where a season could not "
            "be run. Lower the noise or the shocks."
        ) from error
    return counts[CENSUSES.index(design.census), burn_in:].swapaxes(0, 1)


def _lake_counts(
    linear: Linearization, design: Design, counts: int, surveys: int, random: np.random.Generator
) -> FloatArray:
    # Surveys follow one another in a few long runs, so that the burn-in is paid for once.
    runs, step = 1 if surveys == 1 else LANES, int(design.interval)
    years = -(-surveys // runs) * counts * step
    path = noisy_years(linear, design, years, runs, random)[:, ::step]
    return path.reshape(-1, counts, path.shape[-1])[:surveys]


def _chain_counts(
    linear: Linearization, design: Design, counts: int, surveys: int, random: np.random.Generator
) -> FloatArray:
    from atnx.chains import simulate  # loads SymPy

    design.covariance(linear)  # refuses noise that is not the chain's own
    run = simulate(
        linear._source,
        replicates=surveys,
        duration=counts * design.interval,
        interval=design.interval,
        method="heun",
        seed=int(random.integers(2**63)),
    )
    return run["biomass"].values[:, :counts]


def observe(
    linear: Linearization, design: Design, counts: int, surveys: int, random: np.random.Generator
) -> tuple[pd.Index, FloatArray]:
    """Return the labels of the sets that are counted, and (surveys, counts, sets) log biomass."""
    linear.transition(design.interval)  # refuses a part of a year
    sets = linear.sets(design.by, design.census)
    if counts < (fewest := len(sets) + 3):
        raise InputError(
            f"{counts} counts are too few to fit {len(sets)} series, which take at least {fewest}. "
            "Survey for longer or more often, or sum guilds into groups with by."
        )
    draw = _lake_counts if linear._own_noise is None else _chain_counts
    totals = draw(linear, design, counts, surveys, random) @ sets.to_numpy(dtype=float).T
    if (empty := (totals <= 0).any(axis=(0, 1))).any():
        raise InputError(
            f"{listing(sets.index[empty])} fell to zero in the survey, which has no logarithm. "
            "Lower the noise, or sum guilds into groups with by."
        )
    errors = design.observation_error * random.standard_normal(totals.shape)
    return sets.index, np.log(totals) + errors


def generator(seed: int, *stream: int) -> np.random.Generator:
    """Return one of a seed's independent random streams."""
    return np.random.default_rng([require_seed(seed), *stream])
