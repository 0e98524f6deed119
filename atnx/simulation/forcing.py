"""Forcing: a table by year of values that replace the model's."""

import json
from collections.abc import Mapping
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.errors import InputError
from atnx._common.typing import FloatArray
from atnx.fishing.effort import by_year
from atnx.model import Model
from atnx.model.addresses import COLUMNS, GEAR_EFFORT
from atnx.model.targets import Changes, Targets
from atnx.simulation.varying import VARYING_SETTINGS

# A forced rate makes several of the core's coefficients vary, and each is worked out in steps.
_WORKING_COPIES = 10
_INSTEAD = {
    "biomass": "It is only where a run starts. To add biomass, force stocking",
    "warming": "Force temperature instead",
}


def fixed_settings(targets: Targets) -> list[str]:
    """Return the settings among the targets that are one for a whole call of the year loop."""
    return [
        name for name in targets.columns if name not in (*COLUMNS, *VARYING_SETTINGS, GEAR_EFFORT)
    ]


def forcing_table(forcing: Any) -> pd.DataFrame | None:
    """Return forcing as a table of floats by year, with NaN where it is blank."""
    if forcing is None:
        return None
    if isinstance(forcing, str | PathLike):
        raise InputError(f"forcing must be a table. Read it: atnx.read_forcing({str(forcing)!r}).")
    if isinstance(forcing, pd.Series) and forcing.name is None:
        raise InputError('Name the target that this series forces: {"temperature": series}.')
    table = by_year("forcing", forcing)
    if table.empty:
        raise InputError("forcing needs at least one year and one target. Or leave it out.")
    columns = [_numbers(name, cells) for name, cells in table.items()]
    numbers = pd.DataFrame(np.transpose(columns), table.index, table.columns)
    numbers.attrs = table.attrs  # a file's name, for messages
    return numbers


def _numbers(name: Any, cells: pd.Series) -> FloatArray:
    if cells.dtype.kind not in "fiu":
        for year, cell in cells.dropna().items():
            if isinstance(cell, bool) or not isinstance(cell, Real):
                raise InputError(f"forcing: {name} in year {year} is {cell!r}, not a number.")
    return cells.to_numpy(dtype=float, na_value=np.nan)


class Forcing:
    """A table of forcing, checked against a model and the efforts of its gears."""

    def __init__(self, model: Model, table: pd.DataFrame, gears: Mapping[str, float]) -> None:
        self.table = table
        try:
            self.targets = Targets(model, table.columns, gears)
            self._check()
        except InputError as error:
            raise InputError(f"{table.attrs.get('source', 'forcing')}: {error}") from None

    def _check(self) -> None:
        targets, values = self.targets, self.table.to_numpy()
        for name in fixed_settings(targets) + ["biomass"] * ("biomass" in targets.columns):
            remedy = _INSTEAD.get(name, "Edit the model, and continue the run with start=")
            raise InputError(f"{name} cannot be forced. {remedy}.")
        self.check_size(len(values))
        if not (fine := targets.in_range(targets.changes(values))).all():
            row = int(np.argmin(fine))
            targets.check(values[row], where=f" in year {self.table.index[row]}")

    def check_size(self, years: int) -> None:
        """Refuse so many forced years that their rates would not fit in memory."""
        arrays = self.targets.model.parameters
        cells = sum(np.size(getattr(arrays, name, 1)) for name in self.targets.columns)
        limits.check_values(_WORKING_COPIES * years * cells, "Force fewer years at a time.")

    def values(self, first_year: int, years: int) -> FloatArray:
        """Return the (years, targets) values of a run, with NaN where the model's hold."""
        self.check_size(years)
        values = np.full((years, len(self.targets)), np.nan)
        rows = self.table.index.to_numpy() - first_year
        inside = (rows >= 0) & (rows < years)
        values[rows[inside]] = self.table.to_numpy()[inside]
        return values

    def overrules(self, targets: Targets, first_year: int, years: int) -> list[str]:
        """Return those of `targets` whose every row is forced in every year of a run."""
        if not (shared := set(targets.columns) & set(self.targets.columns)):
            return []
        own = self.targets.changes(np.full(len(self.targets), np.nan))
        forced = self.onto({name: own[name] * np.nan for name in shared}, first_year, years)
        return [
            name
            for name, address in zip(targets.names, targets.addresses, strict=True)
            if address.rows.keys() <= shared
            and not any(
                np.isnan(forced[key][..., rows]).any() for key, rows in address.rows.items()
            )
        ]

    def onto(self, changes: Changes, first_year: int, years: int) -> Changes:
        """Return (years or 1, sets or 1, rows) changes with the forcing on top."""
        return self.targets.changes(self.values(first_year, years)[:, None], onto=changes)


def forcing_record(table: pd.DataFrame) -> str:
    """Return a table of forcing as the text that a result keeps."""
    columns = {
        name: [None if np.isnan(value) else value for value in cells.tolist()]
        for name, cells in table.items()
    }
    return json.dumps({"year": table.index.tolist()} | columns)


def forcing_of(run: Any) -> pd.DataFrame | None:
    """Return the table of forcing that made a result, by year; or None if there was none."""
    if not hasattr(run, "attrs"):
        raise InputError(f"Expected a result of atnx, not {type(run).__name__}.")
    return forcing_table(json.loads(run.attrs["forcing"])) if "forcing" in run.attrs else None
