"""Find where a system rests, stable or not, by Newton's method in log biomass."""

import numpy as np

from atnx._common.errors import InputError
from atnx._common.typing import BoolArray, FloatArray, IntArray
from atnx.stability.systems import SeasonError, System

#: The largest change of a log biomass in one season at a fixed point, times `System.pace`.
TOLERANCE = 1e-7
#: Years simulated before each attempt. Later attempts start nearer to the attractor.
_SETTLING = (60, 240, 900)
_MOST_ITERATIONS = 60
_MOST_JACOBIANS = 25
_LONGEST_STEP = 3.0
#: A lineage whose growth moves by less than this share with its own log biomass cannot stop it.
_UNCHECKED = 0.05


class NoFixedPointError(InputError):
    """A search that found no state which repeats itself."""


def free_guilds(system: System, biomass: FloatArray) -> BoolArray:
    """Return a mask of the guilds that are neither empty nor held at a cap."""
    return (biomass > 0) & ~system.capped(biomass) & ~system.drained(biomass)


def absent_lineages(system: System, biomass: FloatArray) -> list[IntArray]:
    """Return the lineages that have no biomass."""
    return [own for own in system.lineages if not biomass[own].any()]


def _doomed(
    system: System, biomass: FloatArray, growth: FloatArray, slopes: FloatArray
) -> BoolArray:
    """Return a mask of the lineages that shrink, and would shrink however rare they were.

    Their fixed point lies at a log biomass of minus infinity, where no iteration arrives.
    """
    free, doomed = free_guilds(system, biomass), np.zeros(len(biomass), dtype=bool)
    place = np.cumsum(free) - 1
    suspects = []
    for own in system.lineages:
        rows = place[own[free[own]]]
        if rows.size and not system.model.stocking[own].any():
            feedback = np.abs(slopes[np.ix_(rows, rows)].sum(axis=1)).max()
            if feedback < -_UNCHECKED * growth[rows].mean():
                suspects.append(own)
    for own, rate in zip(suspects, system.invasion(biomass, suspects), strict=True):
        doomed[own] = rate < 0
    return doomed


def _line_search(
    system: System, biomass: FloatArray, step: FloatArray, growth: FloatArray
) -> tuple[FloatArray, FloatArray] | None:
    """Return the biomass after as much of the step as does little harm, and its growth."""
    free, pool = free_guilds(system, biomass), system.model.dissolved
    step = step * min(1.0, _LONGEST_STEP / np.abs(step).max())
    for share in (1, 0.5, 0.2, 0.05):
        trial = biomass.copy()
        trial[free] *= np.exp(share * step)
        if system.capped(trial).any():
            trial[pool] = system.model.settings.dissolved_cap
        try:
            after = system.growth(trial)
        except SeasonError:
            continue
        # A dying guild's growth stays the same all the way down, so no gain is demanded.
        if np.linalg.norm(after[free]) < 1.05 * np.linalg.norm(growth):
            return trial, after
    return None


def newton(system: System, biomass: FloatArray) -> FloatArray | None:
    """Return the fixed point near `biomass`, or None if the iteration does not converge."""
    biomass, tolerance = system.refilled(biomass), TOLERANCE * system.pace
    growth, slopes, jacobians = system.growth(biomass), None, 0
    for _ in range(_MOST_ITERATIONS):
        if (draining := system.capped(biomass) & (growth < -tolerance)).any():
            biomass = biomass * np.where(draining, 0.99, 1.0)
            growth, slopes = system.growth(biomass), None
        free = free_guilds(system, biomass)
        if not np.isfinite(growth[free]).all():
            return None
        error = np.abs(growth[free]).max(initial=0.0)
        if error < tolerance:
            kept = ~system.drained(biomass)
            return None if (growth[kept & (biomass == 0)] > 0).any() else biomass * kept
        fresh = slopes is None
        if slopes is None:
            if (jacobians := jacobians + 1) > _MOST_JACOBIANS:
                return None
            slopes = system.slopes(biomass, free)
            if (doomed := _doomed(system, biomass, growth[free], slopes)).any():
                biomass = system.refilled(biomass * ~doomed)
                growth, slopes = system.growth(biomass), None
                continue
        # The shift sends a guild that nothing checks the way that it is going.
        step = np.linalg.solve(tolerance * np.eye(len(slopes)) - slopes, growth[free])
        moved = _line_search(system, biomass, np.asarray(step, dtype=float), growth[free])
        if moved is None:
            if fresh:
                return None
            slopes = None
            continue
        biomass, growth = moved
        # A Jacobian costs many seasons, so it is kept for as long as it serves.
        if np.abs(growth[free]).max() > error / 2 or (free_guilds(system, biomass) != free).any():
            slopes = None
    return None


def _attempt(
    system: System, guess: FloatArray, living: FloatArray
) -> tuple[FloatArray | None, bool]:
    """Return the fixed point near `guess`, and whether it lost a `living` lineage that can grow."""
    try:
        point = newton(system, guess)
        if point is None:
            return None, False
        lost = [own for own in absent_lineages(system, point) if living[own].any()]
        return point, bool((system.invasion(point, lost) > 0).any())
    except (SeasonError, np.linalg.LinAlgError):
        return None, False


def fixed_point(system: System, start: FloatArray, guess: FloatArray | None = None) -> FloatArray:
    """Return the fixed point that a run from `start` comes to, or circles.

    `guess`, the fixed point of a similar system, spares the run if it leads to one.
    """
    if guess is not None:
        point, invasible = _attempt(system, guess, start)
        if point is not None and not invasible:
            return point
    fallback = None
    for years in _SETTLING:
        start, centre = system.settle(start, years)
        for candidate in (centre, start):
            point, invasible = _attempt(system, candidate, start)
            if point is not None and not invasible:
                return point
            fallback = fallback if point is None else point
    if fallback is not None:
        return fallback
    raise NoFixedPointError(
        f"No fixed point was found: Newton's method did not converge from the states of a run of "
        f"{sum(_SETTLING)} years. The web may be chaotic or swing widely. Look at it with "
        "atnx.simulate, or pass other biomasses as start."
    )
