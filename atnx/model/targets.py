"""Targets: the rates of a model that forcing, calibration and sensitivity vary."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.checks import require_number
from atnx._common.errors import InputError
from atnx._common.labels import aligned, as_names
from atnx._common.typing import BoolArray, FloatArray, IntArray
from atnx.model.addresses import COLUMNS, GEAR_EFFORT, Address, locate
from atnx.model.model import Model, require_model

#: Arrays that replace a model's columns or settings, each with its rows along the last axis.
Changes = dict[str, FloatArray]

# The rules fill these only as a whole, so an edit of one cell has to give the others too.
_WHOLE = ("biomass", "maturity", "investment", "spawning_success")
_VULNERABILITIES = ("vulnerability", "outside_vulnerability")


def as_slice(rows: IntArray) -> IntArray | slice:
    """Return rows in ascending order as a slice if they have no gap, since that needs no copy."""
    return slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] + 1 == len(rows) else rows


class Targets:
    """Some rates of a model, by name.

    Parameters
    ----------
    model : Model
    targets : str or sequence of str
        Each is a setting; "column:name", for a guild, species, group, kind or fleet (in the
        links, the consumer); or a column alone, for every row that has it.
    gears : mapping, optional
        The effort of gears that are fished beside the model, for "effort:name".

    Notes
    -----
    A value replaces every row of its target, and the narrower of two targets holds. A factor
    multiplies each row, and the factors of targets that overlap compound.

    Examples
    --------
    >>> import atnx
    >>> targets = Targets(atnx.load("demo"), ["temperature", "stocking:Cisco0"])
    >>> warm = targets.edit({"temperature": 22, "stocking:Cisco0": 50})
    >>> warm.settings.temperature, float(warm.guilds.stocking["Cisco0"])
    (22.0, 50.0)
    """

    def __init__(
        self, model: Model, targets: str | Iterable[str], gears: Mapping[str, float] | None = None
    ) -> None:
        require_model(model)
        self.model, self.names, gears = model, as_names(targets), gears or {}
        limits.PARAMETERS.check(len(self.names), "targets", "Name species or groups instead.")
        self.addresses = [locate(model, name, list(gears)) for name in self.names]
        first: dict[Any, str] = {}
        for name, address in zip(self.names, self.addresses, strict=True):
            cells = tuple((column, rows.tobytes()) for column, rows in address.rows.items())
            if cells in first:
                raise InputError(f"The targets {first[cells]!r} and {name!r} are one. Keep one.")
            first[cells] = name
        columns = {column for address in self.addresses for column in address.rows}
        self._own = {column: self._column(column, gears) for column in sorted(columns)}
        self._cells = [
            {column: as_slice(rows) for column, rows in address.rows.items()}
            for address in self.addresses
        ]
        breadth = [(not entry.setting, -self._now(entry).size) for entry in self.addresses]
        self._widest_first = sorted(range(len(self)), key=lambda n: (breadth[n], self.names[n]))

    def _column(self, column: str, gears: Mapping[str, float]) -> FloatArray:
        if column == GEAR_EFFORT:
            return np.array(list(gears.values()), dtype=float)
        owner = self.model.parameters if column in COLUMNS else self.model.settings
        return np.atleast_1d(getattr(owner, column))

    def _now(self, address: Address) -> FloatArray:
        return np.concatenate([self._own[column][rows] for column, rows in address.rows.items()])

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return f"<Targets: {', '.join(self.names)}>"

    @property
    def columns(self) -> list[str]:
        """The columns and settings that the targets change."""
        return list(self._own)

    def table(self) -> pd.DataFrame:
        """Return each target's value and range, the others staying as they are.

        Returns
        -------
        DataFrame
            By target: `value` (NaN if its rows differ), `low` and `high`; `factor_low` and
            `factor_high`, the same range for a factor (NaN if no factor can change it); and the
            number of its `rows`. An end of a range may itself be excluded.
        """
        found = []
        for address in self.addresses:
            now, (low, high) = self._now(address), self._range(address)
            scalable = np.isfinite(now) & (now != 0)
            ends = np.sort([low[scalable] / now[scalable], high[scalable] / now[scalable]], axis=0)
            factors = (max(ends[0].max(), 0), ends[1].min()) if scalable.any() else [np.nan] * 2
            value = now[0] if (now == now[0]).all() else np.nan
            found.append((value, low.max(), high.min(), *factors, now.size))
        columns = ["value", "low", "high", "factor_low", "factor_high", "rows"]
        return pd.DataFrame(found, pd.Index(self.names, name="target"), columns)

    def _range(self, address: Address) -> tuple[FloatArray, FloatArray]:
        """Return the least and the most for each row: satiation + 1 / v has to stay below 1."""
        arrays, lows, highs = self.model.parameters, [], []
        for column, rows in address.rows.items():
            low, high = np.full((2, len(rows)), [[address.low], [address.high]], dtype=float)
            if column in _VULNERABILITIES:
                eaters = arrays.consumer[rows] if column == "vulnerability" else rows
                low = 1 / (1 - arrays.satiation[eaters])
            elif column == "satiation":
                least = arrays.outside_vulnerability.copy()
                balanced = arrays.vulnerability > 0
                np.minimum.at(least, arrays.consumer[balanced], arrays.vulnerability[balanced])
                high = 1 - 1 / least[rows]
            lows.append(low)
            highs.append(high)
        return np.concatenate(lows), np.concatenate(highs)

    def require_scalable(self) -> None:
        """Refuse factors if one of them could change nothing."""
        for name, address in zip(self.names, self.addresses, strict=True):
            now = self._now(address)
            if not (np.isfinite(now) & (now != 0)).any():
                raise InputError(
                    f"{name} is {now[0]:g} in this model, so a factor on it changes nothing. "
                    "Edit the model to give it a value first."
                )

    def changes(
        self, numbers: FloatArray, *, factors: bool = False, onto: Changes | None = None
    ) -> Changes:
        """Return the columns and settings that values, or factors, for the targets make.

        Parameters
        ----------
        numbers : (..., targets) array
            NaN leaves a target as it is. Ranges are not checked: see `in_range`.
        onto : dict, optional
            Earlier changes to go on from, in place of the model's own values.
        """
        changes = dict(onto or {})
        for column, own in self._own.items():
            base = changes.get(column, own)
            shape = np.broadcast_shapes(base.shape, (*numbers.shape[:-1], 1))
            changes[column] = np.array(np.broadcast_to(base, shape), order="C")
        given = ~np.isnan(numbers)
        with np.errstate(over="ignore", invalid="ignore"):  # `in_range` finds these
            for place in self._widest_first:
                number, used = numbers[..., place, None], given[..., place, None]
                for column, rows in self._cells[place].items():
                    old = changes[column][..., rows]
                    new = old * number if factors else number
                    changes[column][..., rows] = new if used.all() else np.where(used, new, old)
        return changes

    def in_range(self, changes: Changes) -> BoolArray:
        """Return, along the leading axes of `changes`, whether they make a valid model."""
        fine: Any = np.True_
        for address, cells in zip(self.addresses, self._cells, strict=True):
            for column, rows in cells.items():
                new = changes[column][..., rows]
                inside = (new > address.low) if address.above else (new >= address.low)
                inside &= (new <= address.high) & np.isfinite(new)
                fine = fine & (inside | (new == self._own[column][rows])).all(axis=-1)
        if changes.keys() & {"satiation", *_VULNERABILITIES}:
            arrays = self.model.parameters
            satiation = changes.get("satiation", arrays.satiation)
            of_eaters = satiation[..., arrays.consumer], satiation
            for column, sated in zip(_VULNERABILITIES, of_eaters, strict=True):
                own = getattr(arrays, column)
                with np.errstate(divide="ignore", invalid="ignore"):
                    total = sated + 1 / changes.get(column, own)
                fine = fine & ((total < 1) | (own == 0)).all(axis=-1)
        return np.asarray(fine)

    def check(self, numbers: FloatArray, *, factors: bool = False, where: str = "") -> None:
        """Raise an `InputError` if one set of values or factors is out of range."""
        changes = self.changes(numbers, factors=factors)
        if self.in_range(changes):
            return
        for place in reversed(self._widest_first):
            address, what = self.addresses[place], f"{self.names[place]}{where}"
            what += f", times {numbers[place]:g}," * factors
            for column, rows in address.rows.items() if not np.isnan(numbers[place]) else ():
                for value in np.setdiff1d(changes[column][rows], self._own[column][rows]):
                    require_number(what, value, address.low, address.high, above=address.above)
        raise InputError(
            f"satiation + 1 / vulnerability must be below 1{where}. Lower the satiation, or "
            "raise the vulnerability."
        )

    def edit(self, values: Any = None, *, factors: Any = None) -> Model:
        """Return the model with `values` for the targets, or with each times its factor.

        Either is by target, where some may be left out, or a list in order. The effort of a gear
        is no part of a model, and is passed over.
        """
        if (values is None) == (factors is None):
            raise InputError("Give either values or factors for the targets.")
        scaling = values is None
        what, given = ("factors", factors) if scaling else ("values", values)
        try:
            numbers = np.array(aligned(what, given, self.names, fill=np.nan), dtype=float)
            numbers = numbers.reshape(len(self))
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            raise InputError(f"{what} must be one number for each target: {error}") from error
        self.check(numbers, factors=scaling)
        return Model(**self._edited(numbers, scaling))

    def _edited(self, numbers: FloatArray, factors: bool) -> dict[str, Any]:
        given, settings = self.model.given(), self.model.settings
        changes = self.changes(numbers, factors=factors)
        for address, number in zip(self.addresses, numbers, strict=True):
            if np.isnan(number):
                continue
            if "biomass" in address.rows:  # given biomasses would turn off the rule for K
                given.setdefault("carrying_capacity", settings.carrying_capacity)
            if address.setting and (own := getattr(settings, address.setting)) is not None:
                given[address.setting] = float(own * number if factors else number)
                continue
            for column in address.rows.keys() - {GEAR_EFFORT}:
                table, new, rows = COLUMNS[column], changes[column], address.rows[column]
                cells = given[table][column].to_numpy(dtype=float, copy=True)
                if column in _WHOLE:
                    cells = self.model._built.complete[table][column].copy()
                    rows = np.flatnonzero(new != self._own[column])
                cells[rows] = np.where(np.isfinite(new[rows]), new[rows], np.nan)
                given[table][column] = cells
        return given
