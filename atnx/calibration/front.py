"""The result of `best_fishing`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, listing
from atnx._common.results import Result, four_digits
from atnx.calibration.msy import msy_table
from atnx.experiments.scenario import Scenario
from atnx.fishing import Fishing

UNFISHED, TODAY = "unfished", "today"
VARIABILITY = {"web_cv": "the web's CV", "landings_cv": "the CV of landings"}
_SHOWN = [
    "gear",
    "size",
    "effort",
    "landings",
    "web_cv",
    "landings_cv",
    "lowest_species",
    "lowest_share",
]
_MOST_ROWS, _MOST_PARTS = 12, 12


@dataclass(frozen=True, eq=False, repr=False)
class FishingFront(Result):
    """The fisheries that were tried, and the best of them. Print it for the finding.

    Attributes
    ----------
    table : DataFrame
        A row for each fishery, the unfished lake first: its `gear`, `size` (cm) and `effort`; the
        mean yearly `landings`, and their `landings_cv`; `web_cv`, the living guilds' CVs
        weighted by biomass; the `lowest_species` and its `lowest_share` of its unfished biomass;
        whether it is `allowed` by the limits and `on_front`; and the run's `status`.
    shares, landings : (fisheries, species) DataFrames
        Biomass as a share of the unfished, and the mean yearly landings.
    efforts : (fisheries, parts) DataFrame
        The effort on each species or of each fleet, where a fishery has several.
    curves : DataFrame
        The runs behind `msy`.
    fishing, fleets : lists
        Each row's gears, and its changes to the fleets. See `scenario`.
    notes : tuple of str
        What limits the finding.
    attrs : dict
        The model, settings, seed and version.
    """

    _stored_as = "atnx.calibration.FishingFront"
    _figure = "fronts.front"

    table: pd.DataFrame
    shares: pd.DataFrame
    landings: pd.DataFrame
    efforts: pd.DataFrame
    curves: pd.DataFrame
    fishing: list[tuple[Fishing, ...]]
    fleets: list[dict[str, float]]
    notes: tuple[str, ...]
    attrs: dict[str, Any]

    @property
    def front(self) -> pd.DataFrame:
        """The allowed fisheries that no other beats in both catch and variability, by catch."""
        return self.table.loc[self.table["on_front"], _SHOWN].sort_values("landings")

    @property
    def best(self) -> pd.Series | None:
        """The row with the most catch within the limits, or None if no fishery keeps them."""
        return self._most_catch(np.inf)

    @property
    def steady(self) -> pd.Series | None:
        """The same, among those that leave the web no more variable than it is unfished."""
        return self._most_catch(self.table["web_cv"].iloc[0])

    def _most_catch(self, cap: float) -> pd.Series | None:
        table = self.table
        catch = table["landings"][
            table["allowed"] & (table["landings"] > 0) & (table["web_cv"] <= cap)
        ]
        return table.loc[catch.idxmax()] if len(catch) else None

    @property
    def msy(self) -> pd.DataFrame:
        """Each species' maximum sustainable yield within the web, whatever the limits.

        With `msy` come the `effort` (mortality per season) that gives it, the `share` of its own
        unfished biomass that is left, and the `lowest_species` and `lowest_share` of the web.
        Unless it has `peaked`, the yield was still rising at the highest effort.
        """
        return msy_table(self.curves)

    def _row(self, row: int | pd.Series | None) -> int:
        row = self.best if row is None else row
        number = getattr(row, "name", row)
        if number is None:
            raise InputError("No fishery keeps within the limits. Give the number of a row.")
        if not isinstance(number, int | np.integer) or number not in self.table.index:
            raise InputError(f"Give a row of the table, or its number: 0 to {len(self.table) - 1}.")
        return int(number)

    def scenario(self, row: int | pd.Series | None = None) -> Scenario:
        """Return a row, by default `best`, as a scenario for `atnx.compare`."""
        number = self._row(row)
        return Scenario(self.fishing[number] or None, effort=self.fleets[number])

    def describe(self, row: int | pd.Series | None = None) -> str:
        """Return in a line how a row, by default `best`, fishes."""
        number = self._row(row)
        entry, parts = self.table.loc[number], self.efforts.loc[number].dropna()
        if entry["gear"] in (UNFISHED, TODAY):
            return str(entry["gear"])
        if len(parts):
            link = " ×" if self.fleets[number] else " at F = "
            return listing(
                (f"{name}{link}{effort:g}" for name, effort in parts.items()), _MOST_PARTS
            )
        size = "" if np.isnan(entry["size"]) else f" for {entry['size']:g} cm"
        return f"{entry['gear']}{size} at effort {entry['effort']:g}"

    def _outcome(self, row: pd.Series) -> str:
        unit = f" {self.attrs['biomass_unit']}".rstrip()
        return (
            f"lands {four_digits(row['landings'])}{unit} a year, leaves {row['lowest_species']} at "
            f"{row['lowest_share']:.0%} of unfished, and the web's CV is {row['web_cv']:.2%}"
        )

    def _findings(self) -> list[str]:
        best, steady, limits = self.best, self.steady, self.attrs["limits"]
        if best is None:
            return [f"No fishery that was tried lands anything with {limits}."]
        unfished = f"{self.table['web_cv'].iloc[0]:.2%}"
        lines = [
            f"Most catch with {limits}: {self.describe(best)}.",
            f"It {self._outcome(best)} (unfished: {unfished}).",
        ]
        if steady is None:
            lines.append("Every fishery within the limits makes the web more variable.")
        elif steady.name != best.name:
            lines.append(
                f"Most catch without making the web more variable: {self.describe(steady)}, which "
                f"lands {steady['landings'] / best['landings']:.0%} as much."
            )
        for _, today in self.table[
            (self.table["gear"] == TODAY) & self.table["landings"].notna()
        ].iterrows():
            lines.append(f"Today's fishing {self._outcome(today)}.")
        return lines

    def _headline(self) -> str:
        return "\n".join([*self._findings(), *self.notes])

    def _summary(self) -> pd.DataFrame:
        return self.front.join(self.efforts.add_prefix("effort:")).dropna(axis=1, how="all")

    def __repr__(self) -> str:
        front, parts = self.front.dropna(axis=1, how="all"), self._findings()
        style: dict[str, Any] = {"float_format": four_digits, "na_rep": ""}
        if len(front):
            shown = np.unique(np.linspace(0, len(front) - 1, _MOST_ROWS).round().astype(int))
            title = (
                f"The front: {len(shown)} of its {len(front)} rows, from {len(self.table)} tried"
            )
            parts += ["", title, front.iloc[shown].to_string(**style)]
        if len(self.curves):
            parts += ["", "Maximum sustainable yield within the web", self.msy.to_string(**style)]
        return "\n".join(parts + [""] * bool(self.notes) + list(self.notes))
