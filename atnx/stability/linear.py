"""A system near its fixed point: its modes, its indices, and its variance under noise."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.linalg import eig, expm

from atnx._common.checks import require_number
from atnx._common.errors import InputError, suggest
from atnx._common.labels import as_name, as_names
from atnx._common.results import Result
from atnx._common.typing import FloatArray
from atnx._math import discrete, lyapunov
from atnx.measures.selection import By, members
from atnx.model import Model
from atnx.model.parameters import Parameters
from atnx.model.settings import TRENDS
from atnx.simulation.conditions import Traits
from atnx.stability.systems import CENSUSES, Flow, System, YearMap

#: The standard deviation of the shocks to log biomass, where no noise is named.
SHOCKS = 0.05
#: A mode counts as a cycle if it swings back past the fixed point by at least this share.
_LEAST_OVERSHOOT = 0.01
#: A growth rate per season that the error of the fixed point could explain.
_NEUTRAL = 1e-6
#: What gears that discard add to a model's arrays.
_FISHERY = ("effort", "catch_fleet", "catch_guild", "landing_rate", "discard_rate", "discard_fates")


class Census(NamedTuple):
    """The (guilds,) biomass at one count, and the (guilds, free + 1) slopes of its log.

    The slopes are on the log biomass of each free guild as the season opens and, last, on log K.
    """

    biomass: FloatArray
    slopes: FloatArray


def still(arrays: Parameters, temperature: float) -> Parameters:
    """Return a model that stays at one temperature and does not evolve."""
    unchanging: dict[str, Any] = dict.fromkeys(TRENDS, 0.0)
    return replace(arrays, settings=replace(arrays.settings, temperature=temperature, **unchanging))


def noise_levels(noise: float, shocks: float | None) -> tuple[float, float]:
    """Return the checked CV of the carrying capacity, and the deviation of the shocks."""
    noise = require_number("noise", noise, 0, 1)
    if shocks is None:
        return noise, 0.0 if noise else SHOCKS
    return noise, require_number("shocks", shocks, 0, 1)


@dataclass(frozen=True, eq=False, repr=False)
class Linearization(Result):
    """The result of `linearize`. Times are in years, or in the model's own unit if `continuous`.

    Attributes
    ----------
    biomass : Series
        The fixed point, as the season opens.
    jacobian : DataFrame
        The effect of the column's log biomass on the row's: B, or A if `continuous`. It leaves
        out the guilds that are `extinct` or `capped`.
    extinct, capped : tuple of str
    invasion : Series
        The log growth in a unit of time of each extinct species, were it brought back rare.
    residual : float
        The largest change of a log biomass in one season at `biomass`.
    notes : tuple of str
        What was left out or held still.
    attrs : dict
        The model, fishing and version that made it.
    """

    _stored_as = "atnx.stability.Linearization"
    _figure = "stability.modes"

    biomass: pd.Series
    jacobian: pd.DataFrame
    continuous: bool
    extinct: tuple[Any, ...]
    capped: tuple[str, ...]
    invasion: pd.Series
    residual: float
    notes: tuple[str, ...]
    attrs: dict[str, Any]
    _censuses: dict[str, Census]
    _source: Any  # the System, or the chain
    _labels: xr.DataArray | None = None  # a web's guilds, with their groups
    _capacity: FloatArray | None = None  # (free,) effect of log K on the next year
    _own_noise: FloatArray | None = None  # a chain's, in log biomass

    def _state(self) -> dict[str, Any]:
        state = super()._state()
        state["_censuses"] = {name: tuple(census) for name, census in self._censuses.items()}
        if isinstance(system := self._source, System):
            state["_source"] = {"mortality": system.mortality} | {
                name: getattr(system.model, name) for name in _FISHERY
            }
        return state

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> "Linearization":
        censuses = {name: Census(*census) for name, census in state["_censuses"].items()}
        attrs, source = state["attrs"], state["_source"]
        if isinstance(source, dict):
            arrays = still(Model.from_json(attrs["model"]).parameters, attrs["temperature"])
            source = (Flow if state["continuous"] else YearMap)(
                replace(arrays, **{name: source[name] for name in _FISHERY}),
                source["mortality"],
                Traits(*attrs["traits"]),
            )
        return super()._from_state(state | {"_censuses": censuses, "_source": source})

    def _summary(self) -> pd.DataFrame:
        return self.modes.rename_axis("mode")

    def __repr__(self) -> str:
        return self._headline()

    def _headline(self) -> str:
        unit = "time units" if self.continuous else "years"
        leading = (
            f"largest real part {self.eigenvalues[0].real:.4g}"
            if self.continuous
            else f"largest modulus {self.modulus:.4f}"
        )
        lines = [f"{self.status.capitalize()} fixed point: {leading}."]
        if self._cycle is not None:
            fate = "halves" if self.half_life > 0 else "doubles"
            lines.append(
                f"Its slowest cycle has a period of {self.period:.3g} {unit} and {fate} in "
                f"{abs(self.half_life):.3g}. It is carried most by "
                f"{', '.join(map(str, self.cycle.index[:4]))}."
            )
        return "\n".join([*lines, *self.notes])

    @property
    def eigenvalues(self) -> Any:
        """Of `jacobian`, as a complex array, from the least damped to the most."""
        return self._spectrum[0].copy()

    @property
    def modulus(self) -> float:
        """The factor on the least damped disturbance in one unit of time."""
        return float(np.exp(self._exponents[0].real))

    @property
    def stable(self) -> bool:
        """Whether every small disturbance of the guilds that are present dies out."""
        return bool(self._exponents[0].real < -self._uncertainty)

    @property
    def status(self) -> str:
        """One of "stable", "unstable" and, if it is too near the boundary to tell, "neutral"."""
        if self.stable:
            return "stable"
        return "unstable" if self._exponents[0].real > self._uncertainty else "neutral"

    @property
    def modes(self) -> pd.DataFrame:
        """A row for each real eigenvalue or pair: its modulus, period and half-life."""
        values, exponents = self._spectrum[0], self._exponents
        with np.errstate(divide="ignore"):
            columns = {
                "eigenvalue": values,
                "modulus": np.exp(exponents.real),
                "period": np.where(exponents.imag, 2 * np.pi / np.abs(exponents.imag), np.nan),
                "half_life": -math.log(2) / exponents.real,
            }
        return pd.DataFrame(columns)[values.imag >= 0].reset_index(drop=True)

    @property
    def period(self) -> float:
        """Of the least damped cycle; NaN if no mode swings back by 1% or more."""
        if self._cycle is None:
            return math.nan
        return float(2 * np.pi / abs(self._exponents[self._cycle].imag))

    @property
    def half_life(self) -> float:
        """Of that cycle. It is negative for one that grows: minus the time in which it doubles."""
        if self._cycle is None:
            return math.nan
        decay = -float(self._exponents[self._cycle].real)
        return math.log(2) / decay if decay else math.inf

    @property
    def cycle(self) -> pd.DataFrame:
        """The guilds in that cycle, with those that carry it first. Empty if there is none.

        `participation` is a guild's share in keeping the cycle going: the product of the left and
        right eigenvectors, which no choice of units changes. `amplitude` is its swing in log
        biomass against the largest, and `lag` the time by which it peaks after the first guild.
        """
        if self._cycle is None:
            return pd.DataFrame(columns=["participation", "amplitude", "lag"], dtype=float)
        left, right = (vectors[:, self._cycle] for vectors in self._spectrum[1:])
        share = np.abs(left * right)
        turns = np.angle(right[share.argmax()] * right.conj()) / (2 * np.pi)
        columns = {
            "participation": share / share.sum(),
            "amplitude": np.abs(right) / np.abs(right).max(),
            "lag": turns.round(12) % 1 * self.period,
        }
        table = pd.DataFrame(columns, self.jacobian.index.rename(self.biomass.index.name))
        return table.sort_values("participation", ascending=False)

    def transition(self, interval: float = 1) -> pd.DataFrame:
        """Return the B between counts `interval` apart: a power of B, or exp(A interval)."""
        interval = require_number("interval", interval, above=True)
        if self.continuous:
            return self._square(expm(self._matrix * interval))
        if interval % 1:
            raise InputError(f"interval must be a whole number of years, not {interval:g}.")
        return self._square(np.linalg.matrix_power(self._matrix, int(interval)))

    @property
    def resilience(self) -> float:
        """Minus `modulus`, as in a MAR(1) fit. Higher is more stable."""
        return -self.modulus

    @property
    def reactivity(self) -> float:
        """``-tr(sigma) / tr(V)`` under equal shocks; NaN if unstable. Higher is less stable."""
        return float(self.indices()["reactivity"])

    @property
    def resistance(self) -> float:
        """``-det(B)²``. Higher is more stable."""
        return float(discrete.resistance(self.transition().to_numpy()))

    def indices(
        self, noise: float = 0.0, *, shocks: float | None = None, interval: float = 1
    ) -> pd.Series:
        """Return the indices of a MAR(1) fit to an endless, exact count of every guild."""
        transition = self.transition(interval).to_numpy()
        sigma = np.full(transition.shape, np.nan)
        if self.stable:
            variance = self._state_covariance(noise, shocks)
            sigma = variance - transition @ variance @ transition.T
        with np.errstate(invalid="ignore"):
            return pd.Series(discrete.indices(transition, sigma), dtype=float)

    def covariance(
        self,
        noise: float = 0.0,
        *,
        shocks: float | None = None,
        by: By | None = None,
        census: str = "start",
        lag: float = 0,
    ) -> pd.DataFrame:
        """Return the stationary covariance of log biomass, by the Lyapunov equation.

        Parameters
        ----------
        noise : float
            The weather, as in `atnx.simulate`.
        shocks : float, optional
            Standard deviation of independent yearly shocks to each guild's log biomass; without
            seasons, in one unit of time. By default 0.05, or none if `noise` is given.
            A chain has its own noise, and takes neither.
        by : optional
            Sets of guilds to sum, as in `atnx.measures.totals`. By default, those of `jacobian`.
        census : {"start", "mean", "end"}
            Biomass as the season opens, or `simulate`'s `mean_biomass` or `end_biomass`.
        lag : float
            The time by which the rows are later than the columns.

        Raises
        ------
        UnstableError
            If the fixed point is unstable.
        """
        variance, spread = self._state_covariance(noise, shocks), noise**2
        sets = self.sets(by, census)
        counted = self._census(census)
        weights = sets.to_numpy() * counted.biomass
        slopes = (weights / weights.sum(axis=1, keepdims=True)) @ counted.slopes
        state, direct = slopes[:, :-1], slopes[:, -1]
        if lag == 0:
            found = state @ variance @ state.T + spread * np.outer(direct, direct)
        else:
            found = state @ self.transition(lag).to_numpy() @ variance @ state.T
            if self._capacity is not None:
                echo = np.linalg.matrix_power(self._matrix, int(lag) - 1) @ self._capacity
                found += spread * np.outer(state @ echo, direct)
        return pd.DataFrame(found, sets.index, sets.index)

    def invariability(
        self,
        noise: float = 0.0,
        *,
        shocks: float | None = None,
        by: By | None = None,
        census: str = "start",
    ) -> pd.Series:
        """Return mean biomass over its standard deviation. The arguments are `covariance`'s."""
        table = self.covariance(noise, shocks=shocks, by=by, census=census)
        values = lyapunov.invariability(np.ones(len(table)), table.to_numpy())
        return pd.Series(values, table.index, name="invariability")

    def sets(self, by: By | None = None, census: str = "start") -> pd.DataFrame:
        """Return which guilds (columns) are in each set of `by` that has any biomass."""
        names, present = self.biomass.index, self._census(census).biomass > 0
        if by is None:
            masks = {name: names == name for name in self.jacobian.index}
        elif self._labels is not None:
            masks = members(self._labels, by)
        else:
            masks = _chain_levels(names, by)
        masks = {label: mask for label, mask in masks.items() if (mask & present).any()}
        if not masks:
            raise InputError(f"Every guild of by={by!r} is extinct at the fixed point.")
        return pd.DataFrame(list(masks.values()), list(masks), names)

    def _census(self, census: str) -> Census:
        if census not in CENSUSES:
            raise InputError(f"There is no census {census!r}. {suggest(census, CENSUSES)}")
        return self._censuses["start" if self.continuous else census]

    def _state_covariance(self, noise: float, shocks: float | None) -> FloatArray:
        if self._own_noise is not None:
            if noise or shocks is not None:
                raise InputError("A chain has its own noise. Set it with chain.replace(noise=...).")
            return lyapunov.stationary_covariance(self._matrix, self._own_noise)
        noise, shocks = noise_levels(noise, shocks)
        sigma = shocks**2 * np.eye(len(self._matrix))
        if noise and self._capacity is None:
            raise InputError(
                "noise varies a web's supply between years, and this one has no years, or neither "
                "producers nor an inflow. Use shocks."
            )
        if not self.stable:
            raise lyapunov.UnstableError(
                f"There is no stationary covariance, since the fixed point is {self.status} "
                f"(modulus {self.modulus:.4f}). Measure the variation in a run of atnx.simulate."
            )
        if self.continuous:
            return lyapunov.stationary_covariance(self._matrix, sigma)
        if self._capacity is not None:
            sigma += noise**2 * np.outer(self._capacity, self._capacity)
        return discrete.stationary_covariance(self._matrix, sigma)

    @property
    def _uncertainty(self) -> float:
        if not isinstance(system := self._source, System):
            return 0.0
        return (
            _NEUTRAL * system.pace / (system.model.settings.season_days if self.continuous else 1)
        )

    @cached_property
    def _matrix(self) -> FloatArray:
        return self.jacobian.to_numpy(copy=True)

    @cached_property
    def _spectrum(self) -> tuple[Any, Any, Any]:
        values, left, right = eig(self._matrix, left=True)
        order = np.lexsort((-values.imag, -(values.real if self.continuous else np.abs(values))))
        return values[order], left[:, order], right[:, order]

    @cached_property
    def _exponents(self) -> Any:
        """Each mode's growth rate and angular frequency, as one complex number."""
        with np.errstate(divide="ignore"):
            return self._spectrum[0] if self.continuous else np.log(self._spectrum[0])

    @cached_property
    def _cycle(self) -> int | None:
        rate, frequency = self._exponents.real, np.abs(self._exponents.imag)
        overshoots = np.pi * rate > frequency * math.log(_LEAST_OVERSHOOT)
        cycles = np.flatnonzero(overshoots & (frequency > 0))
        return int(cycles[0]) if cycles.size else None

    def _square(self, cells: FloatArray) -> pd.DataFrame:
        return pd.DataFrame(cells, self.jacobian.index, self.jacobian.columns, copy=True)


def _chain_levels(levels: pd.Index, by: Any) -> dict[Any, Any]:
    if isinstance(by, str) or not np.iterable(by):
        raise InputError(f"For a chain, by lists levels or maps labels to levels, not {by!r}.")
    chosen = dict(by) if hasattr(by, "items") else {level: level for level in by}
    masks, names = {}, [as_name(level) for level in levels]
    for label, own in chosen.items():
        if not set(as_names(own)) <= set(names):
            raise InputError(f"The chain has levels 1 to {len(levels)}, not {own!r}.")
        masks[label] = np.isin(names, as_names(own))
    return masks
