"""The result of `sensitivity`."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from atnx._common.errors import listing
from atnx._common.results import Result, four_digits

#: A parameter is named as unimportant if its whole interval is below this share of the largest.
_SLIGHT = {"morris": 0.1, "sobol": 0.02}
_NAMED = 3


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Result):
    """What a measure depends on. Print it for the finding, or see `table`.

    Attributes
    ----------
    table : DataFrame
        By parameter, the most telling first, with the `low` and `high` of its range. Morris gives
        `mu_star`, the mean size of its effect across that range, in the measure's unit; `mu`, the
        same with its sign; and `sigma`, how much the effect varies. Sobol gives the share of the
        measure's variance that it causes alone (`first`), and with its interactions (`total`).
        Columns that end in `_low` and `_high` are bootstrap intervals.
    sets : (runs, parameters) DataFrame
    runs : DataFrame
        Each run's `value` and `status`, and whether it was `used`.
    notes : tuple of str
        What limits the finding.
    attrs : dict
        The measure, indices, model, settings, seed and version.
    """

    _stored_as = "atnx.calibration.Sensitivity"
    _figure = "sensitivity.indices"

    table: pd.DataFrame
    sets: pd.DataFrame
    runs: pd.DataFrame
    notes: tuple[str, ...]
    attrs: dict[str, Any]

    @property
    def failed(self) -> int:
        """How many runs gave no value."""
        return int((self.runs["status"] != "ok").sum())

    def _findings(self) -> list[str]:
        method, values = self.attrs["indices"], self.runs["value"].dropna()
        size, low, high = (self.table.iloc[:, column] for column in range(3))
        what, ends = self.attrs["measure"], map(four_digits, (values.min(), values.max()))
        if not size.any():
            return [f"{what} is {four_digits(values.mean())} in all runs that the indices rest on."]
        slight = high < _SLIGHT[method] * size.iloc[0]
        shown = "{:.0%}".format if method == "sobol" else four_digits
        leading = [f"{name} ({shown(size[name])})" for name in size.index[~slight][:_NAMED]]
        unit = "share of its variance" if method == "sobol" else "mean effect across the range"
        lines = [
            f"{what} lies between {' and '.join(ends)} in {len(values):,} runs.",
            f"By {unit}, it depends most on {listing(leading)}.",
        ]
        if len(size) > 1 and high.iloc[1] >= low.iloc[0]:
            lines.append("The intervals of the first two overlap, so their order is not certain.")
        if slight.any():
            lines.append(f"It hardly depends on {listing(size.index[slight], 4)}.")
        return lines

    def _headline(self) -> str:
        return "\n".join([*self._findings(), *self.notes])

    def _summary(self) -> pd.DataFrame:
        return self.table.copy()

    def __repr__(self) -> str:
        return f"{self._headline()}\n\n{self.table.to_string(float_format=four_digits)}"
