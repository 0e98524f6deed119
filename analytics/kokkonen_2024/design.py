"""The eight scenarios of Kokkonen et al. (2024), and the paper's divisions of the guilds."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd
import xarray as xr

import atnx
from analytics.comparison import completed
from atnx.experiments import Scenarios, factorial
from atnx.fishing import Gear
from atnx.measures import abundance_cascade, mean_trophic_position

YEARS, FISHED = 400, (151, 250)
#: The paper reads its unfished scenarios in year 100. They are at rest, so 200 serves for all.
READ = 200
LAST_DAY = "end_biomass"
#: Absent or present, and not fished or fished, in the order of `Scenarios`.
CODES = ("AN", "PN", "AF", "PF")
#: The scenarios that are most like the lake in each period.
REALISTIC = ("1AF", "2PF")
DIVISIONS = ("levels", "fish", "guilds")

Periods = Mapping[int, tuple[atnx.Model, Gear]]


@dataclass
class Study:
    """Two periods of a lake, each run with and without its top predator and its fishing."""

    periods: Periods
    predator: str
    piscivores: list[str]
    invertebrates: list[str]
    bacteria: str
    flagellates: str

    @property
    def lake(self) -> atnx.Model:
        """The second period's model."""
        return self.periods[2][0]

    @cached_property
    def scenarios(self) -> dict[int, Scenarios]:
        """The four runs of each period."""
        return {
            period: Scenarios._make(
                map(completed, factorial(lake, self.predator, atnx.Fishing(gear, 1, FISHED), YEARS))
            )
            for period, (lake, gear) in self.periods.items()
        }

    @cached_property
    def runs(self) -> dict[str, xr.Dataset]:
        """All eight runs, by the paper's codes."""
        return {
            f"{period}{code}": run
            for period, scenarios in self.scenarios.items()
            for code, run in zip(CODES, scenarios, strict=True)
        }

    @cached_property
    def levels(self) -> dict[str, list[str]]:
        """The guilds of each trophic level of Table 1."""
        select, microbes = self.lake.select, [self.bacteria, self.flagellates]
        masks = {
            "Other": select(microbes),
            "Phytoplankton": select("producer"),
            "Zooplankton": select("consumer") & ~select(self.invertebrates + microbes),
            "Pelagic invertebrates": select(self.invertebrates),
            "Planktivorous fish": select("fish") & ~select(self.piscivores),
            "Piscivorous fish": select(self.piscivores),
        }
        return {level: self.lake.guilds.index[mask].tolist() for level, mask in masks.items()}

    def _division(self, division: str) -> dict:
        by = {"levels": self.levels, "fish": "species", "guilds": "guild"}[division]
        of = "fish" if division == "fish" else None
        return {"by": by, "years": READ, "of": of, "variable": LAST_DAY}

    def shares(self, division: str) -> pd.DataFrame:
        """Return the percentages of one of `DIVISIONS`, with a column for each scenario."""
        tables = [runs.shares(**self._division(division)) for runs in self.scenarios.values()]
        return pd.concat(tables, axis=1).set_axis(list(self.runs), axis=1)

    def effects(self, period: int, division: str) -> pd.DataFrame:
        """Return the combined effects. As in the paper, only an exact sum counts as additive."""
        table = self.scenarios[period].effects(**self._division(division), tolerance=0)
        return table.rename(columns={"species": "predator"})

    def trophic_position(self, code: str) -> float:
        """Return a scenario's weighted average trophic position."""
        run = self.runs[code]
        return mean_trophic_position(run, READ, exclude=self.bacteria, variable=LAST_DAY)

    def ratios(self) -> pd.DataFrame:
        """Return each guild's biomass in 2PF over that in 1AF, and the same for the first day."""
        first, second = (self.runs[code] for code in REALISTIC)
        change = abundance_cascade(second, first.sel(year=READ), READ, "guild", variable=LAST_DAY)
        change = change[change.before > 0]
        start = [lake.guilds.biomass for lake, _ in self.periods.values()]
        ratios = {
            "model": change.after / change.before,
            "data": (start[1] / start[0])[change.index],
        }
        return pd.DataFrame(ratios)


def oulujarvi(periods: Periods) -> Study:
    """Return the paper's study, with its classes of guilds (section 2.7)."""
    piscivores = ["Ppe", "Brt", "Per4", "Per5", "Per6"]
    return Study(periods, "Ppe", piscivores, ["Mys", "Cha"], "Bac", "HNF")


def demo() -> Study:
    """Return the same study of the demo lake, whose second period has twice the fishing."""
    lake = atnx.load("demo")
    caught = pd.Series(atnx.Gillnet(30, 4).selectivity(lake), lake.names)
    periods = {
        period: (lake, atnx.Mortality((0.5 * period * caught).to_dict())) for period in (1, 2)
    }
    return Study(periods, "Zander", ["Zander"], ["Midge larvae"], "Bacteria", "Flagellates")
