"""Morris and Sobol indices of any function, through SALib, with its failures counted."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.checks import require_count, require_number, require_seed
from atnx._common.errors import InputError, listing, suggest
from atnx._common.extras import require_extra
from atnx._common.labels import as_names, distinct_names, labelled
from atnx._common.typing import BoolArray, FloatArray

#: The usual number of samples of each method.
METHODS = {"morris": 12, "sobol": 256}
_LEVELS, _RESAMPLES, _FEWEST = 4, 500, 4
#: Values that differ by less than this share of their size are one value, as far as a solver knows.
_CONSTANT = 1e-9
UNDEFINED, NO_BASELINE = "undefined", "with no baseline"
Ranges = dict[str, tuple[float, float]]


def as_ranges(given: Any) -> Ranges:
    """Return (low, high) by name, from a mapping or from a table with those two columns."""
    if isinstance(given, pd.DataFrame) and {"low", "high"} <= set(given):
        given = dict(zip(given.index, given[["low", "high"]].to_numpy(), strict=True))
    if (found := labelled(given)) is None or not len(found[0]):
        raise InputError("Give a range for each parameter, as in {'temperature': (0.9, 1.1)}.")
    distinct_names("The parameters", found[0])
    limits.PARAMETERS.check(len(found[0]), "parameters", "Name species or groups instead.")
    ranges = {}
    for name, ends in zip(as_names(found[0]), found[1], strict=True):
        if np.shape(ends) != (2,):
            raise InputError(f"The range of {name!r} must be (low, high), not {ends!r}.")
        low, high = (require_number(f"Each end of the range of {name!r}", x, -np.inf) for x in ends)
        if low >= high:
            raise InputError(f"The range of {name!r} must rise, not run from {low:g} to {high:g}.")
        ranges[name] = low, high
    return ranges


def _salib(part: str, method: str) -> Callable[..., Any]:
    return getattr(import_module(f"SALib.{part}.{method}"), part)


@dataclass(frozen=True)
class Design:
    """How the ranges are sampled. A sample is one Morris path, or one row of Saltelli's scheme."""

    method: str
    samples: int
    seed: int
    level: float

    @classmethod
    def checked(cls, method: Any, samples: int | None, seed: int, level: float) -> "Design":
        """Return the design that a user's arguments ask for."""
        if (name := str(method).lower()) not in METHODS:
            raise InputError(f"There are no indices {method!r}. {suggest(name, METHODS)}")
        samples = METHODS[name] if samples is None else samples
        samples = require_count("samples", samples, _FEWEST, limit=limits.DRAWS)
        if name == "sobol":  # its points are evenly spread only in powers of 2
            samples = 1 << (samples - 1).bit_length()
        level = require_number("level", level, 0, 0.9999, above=True)
        design = cls(name, samples, require_seed(seed, bits=63), level)
        require_extra("Sensitivity", "sensitivity", "SALib")
        return design

    def record(self) -> dict[str, Any]:
        """Return what a result keeps of it."""
        return {
            "indices": self.method,
            "samples": self.samples,
            "seed": self.seed,
            "level": self.level,
        }

    @property
    def _options(self) -> dict[str, Any]:
        # SALib takes a seed of 0 for none.
        seed = int(np.random.default_rng(self.seed).integers(1, 2**31))
        own = {"num_levels": _LEVELS} if self.method == "morris" else {"calc_second_order": False}
        return {"seed": seed, **own}

    def _problem(self, ranges: Ranges) -> dict[str, Any]:
        bounds = [list(ends) for ends in ranges.values()]
        return {"num_vars": len(ranges), "names": list(ranges), "bounds": bounds}

    def sets(self, ranges: Ranges) -> FloatArray:
        """Return the (sets, parameters) at which the function is needed, sample after sample."""
        count = self.samples * (len(ranges) + 1 + (self.method == "sobol"))
        limits.REPLICATES.check(count, "runs", "Take fewer samples or parameters.")
        limits.check_values(count * len(ranges), "Take fewer samples or parameters.")
        return _salib("sample", self.method)(self._problem(ranges), self.samples, **self._options)

    def whole(self, status: Any) -> BoolArray:
        """Return the sets whose whole sample ran: the indices rest on differences within one."""
        ran = (np.asarray(status) == "ok").reshape(self.samples, -1)
        if (left := ran.all(axis=1).sum()) < _FEWEST:
            raise InputError(
                f"{failures(status)}, which leaves {left} whole samples of {self.samples}: too few "
                f"for indices. {advice(status)}"
            )
        return np.repeat(ran.all(axis=1), ran.shape[1])

    def indices(self, ranges: Ranges, sets: FloatArray, values: FloatArray) -> pd.DataFrame:
        """Return the indices and their intervals by parameter, the most telling first."""
        options = self._options | {"num_resamples": _RESAMPLES, "conf_level": self.level}
        given: tuple[FloatArray, ...]
        if self.method == "morris":
            names, given = {"mu_star": "mu_star", "mu": "mu", "sigma": "sigma"}, (sets, values)
        else:
            names, given = {"total": "ST", "first": "S1"}, (values,)
        found = dict.fromkeys(["ST_conf", "S1_conf", "mu_star_conf", *names.values()], 0.0)
        if np.ptp(values) > _CONSTANT * np.abs(values).max():
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="SALib")  # of what it uses in pandas
                found = _salib("analyze", self.method)(self._problem(ranges), *given, **options)
        table = pd.DataFrame(index=pd.Index(list(ranges), name="parameter"))
        for ours, theirs in names.items():
            table[ours] = np.asarray(found[theirs], dtype=float)
            if (half := found.get(f"{theirs}_conf")) is not None:
                least = -np.inf if ours == "first" else 0
                table[f"{ours}_low"] = (table[ours] - np.asarray(half)).clip(lower=least)
                table[f"{ours}_high"] = table[ours] + np.asarray(half)
        table[["low", "high"]] = np.array(list(ranges.values()))
        return table.sort_values(table.columns[0], ascending=False, kind="stable")


def advice(status: Any) -> str:
    """Return what may help runs that gave no value."""
    if NO_BASELINE in set(status):
        return (
            "A change needs a control that is not gone and, for a CV, not at rest. Add noise, or "
            "narrow the ranges."
        )
    return "Check the measure, or narrow the ranges."


def failures(status: Any) -> str:
    """Count the runs that gave no value, by their reasons.

    >>> failures(["ok", "undefined", "undefined"])
    '2 of 3 runs gave no value (2 undefined)'
    """
    reasons = pd.Series(status)[lambda each: each != "ok"].value_counts()
    each = listing((f"{count:,} {reason}" for reason, count in reasons.items()), 3)
    return f"{reasons.sum():,} of {len(status):,} runs gave no value ({each})"
