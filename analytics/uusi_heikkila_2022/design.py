"""The gears, years and groups of Uusi-Heikkilä et al. (2022), and its runs without noise."""

import warnings
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

import atnx
from analytics.comparison import completed
from analytics.uusi_heikkila_2022.readings import FISHED_YEARS, MEASURED_BEFORE, PRESENT, Reading
from atnx.measures import Oscillation, fit_oscillation, totals

#: The paper gives no sizes for the tiny and giant meshes. Ours are centred on the smallest and the
#: largest catchable fish of Lake Constance, and their spreads continue those of the other two.
GEARS = {
    "tiny": atnx.Gillnet(15, 2.5),
    "small": atnx.Gillnet(20, 3),
    "large": atnx.Gillnet(30, 4),
    "giant": atnx.Gillnet(35, 4.5),
}
MAIN_GEARS = ("large", "small")
EFFORTS = (0.75, 0.5, 0.25)
#: The days of the paper's season, over which atnx spreads an effort.
SEASON = 90
GROUPS = ("fished guilds", "other fish", "zooplankton", "phytoplankton")
#: A guild counts as fished from this selectivity. It gives the groups that Table 1's means imply.
TARGETED = 0.1
#: Yearly additions of the piscivore's larvae. The paper gives no amount; whitefish get 200.
STOCKINGS = (50, 200, 1000)


def groups(lake: atnx.Model, gear: str) -> dict[str, list[str]]:
    """Return the guilds in each of `GROUPS`."""
    targeted = GEARS[gear].selectivity(lake) >= TARGETED
    kind = lake.guilds.kind
    masks = (targeted, (kind == "fish") & ~targeted, kind == "consumer", kind == "producer")
    return {group: kind.index[mask].tolist() for group, mask in zip(GROUPS, masks, strict=True)}


def fit(series: xr.DataArray, peak_weight: float = 1) -> Oscillation:
    """Fit eq. 10, with `peak_weight` on the year of the cycle in which the series is highest."""
    with warnings.catch_warnings():
        # The tables show a series that does not oscillate as such.
        warnings.simplefilter("ignore", atnx.AtnxWarning)
        plain = fit_oscillation(series)
        if peak_weight == 1 or not plain.oscillates:
            return plain
        phase = np.arange(series.size) % round(plain.period)
        peak = np.argmax(np.bincount(phase, series.values) / np.bincount(phase))
        return fit_oscillation(series, weights=np.where(phase == peak, peak_weight, 1))


class Study:
    """A lake under one reading. Its runs continue one unfished run, and are made on demand."""

    def __init__(self, lake: atnx.Model, reading: Reading = PRESENT) -> None:
        self.reading = reading
        self.lake = lake.edit(
            fishing_reduces_spawn=reading.fishing_reduces_spawn, fish_gonads=reading.fish_gonads
        )
        self._runs: dict[tuple[str, float, float], xr.Dataset] = {}

    @property
    def is_constance(self) -> bool:
        """Whether the lake has the guilds that the paper speaks of."""
        fish = set(self.lake.guilds.species.dropna())
        return fish == {"Whi", "Per"} and {"Cru", "Lep", "Cyc", "Cil3"} <= set(self.lake.names)

    @cached_property
    def fish(self) -> list[str]:
        """The fish species, from the lowest in the web to the highest."""
        highest = self.lake.trophic_levels().groupby(self.lake.guilds.species).max()
        if highest.empty:
            raise atnx.InputError("This study needs a lake with fish.")
        return highest.sort_values().index.tolist()

    def stages(self, species: str) -> list[str]:
        """Return a fish's guilds, from the youngest."""
        guilds = self.lake.guilds
        return guilds[guilds.species == species].sort_values("stage").index.tolist()

    def _measured(
        self, lake: atnx.Model, years: int, nets: atnx.Fishing | None, start: xr.Dataset
    ) -> xr.Dataset:
        run = completed(atnx.simulate(lake, years, nets, start=start, flows=True, daily=True))
        if self.reading.daily_means:
            run["mean_biomass"] = run.daily_biomass.mean("day", keep_attrs=True)
        return run.sel(day=[0])

    @cached_property
    def before(self) -> xr.Dataset:
        """The unfished years that are measured."""
        settled = completed(atnx.simulate(self.lake, self.reading.before[0] - 1))
        return self._measured(self.lake, MEASURED_BEFORE, None, settled)

    def nets(self, gear: atnx.Gillnet, effort: float = EFFORTS[0]) -> atnx.Fishing:
        """Return the fishing that the paper's effort stands for."""
        return atnx.Fishing(gear, effort * SEASON / self.reading.effort_days)

    def under(self, nets: atnx.Fishing, stocking: float = 0) -> xr.Dataset:
        """Return the fished years, with `stocking` more of the piscivore's larvae in each."""
        larvae, lake = self.stages(self.fish[-1])[0], self.lake
        if stocking:
            lake = lake.edit_guild(larvae, stocking=lake.guilds.stocking[larvae] + stocking)
        return self._measured(lake, FISHED_YEARS, nets, self.before)

    def fished(self, gear: str, effort: float = EFFORTS[0], stocking: float = 0) -> xr.Dataset:
        """Return `under` for one of `GEARS`, run once."""
        if (key := (gear, effort, stocking)) not in self._runs:
            self._runs[key] = self.under(self.nets(GEARS[gear], effort), stocking)
        return self._runs[key]

    def fits_before(self, gear: str) -> dict[str, Oscillation]:
        """Return each group's oscillation before fishing."""
        series = totals(self.before, groups(self.lake, gear))
        return {group: fit(series.sel(label=group)) for group in GROUPS}

    def fits_after(
        self, gear: str, effort: float = EFFORTS[0], stocking: float = 0
    ) -> dict[str, Oscillation]:
        """Return each group's oscillation under fishing."""
        return self.fits(self.fished(gear, effort, stocking), gear)

    def fits(self, run: xr.Dataset, gear: str) -> dict[str, Oscillation]:
        """Return the oscillation in any fished run, for the groups of one of `GEARS`."""
        series = totals(run, groups(self.lake, gear), self.reading.after)
        return {group: fit(series.sel(label=group), self.reading.peak_weight) for group in GROUPS}

    def amplitude(self, found: Oscillation) -> float:
        """Return the amplitude under fishing that is held against Table 1."""
        if self.reading.first_amplitude and found.oscillates:
            return float(found.envelope(self.reading.after[0]))
        return found.amplitude

    def first_day_changes(self, guilds: list[str]) -> pd.Series:
        """Return the small mesh's percent change in some guilds on a season's first day."""
        after = self.fished("small").sel(year=slice(*self.reading.after))
        old, new = (run.daily_biomass.mean(["year", "day"]) for run in (self.before, after))
        return (100 * (new / old - 1)).to_series()[guilds]

    def prey(self, guild: str) -> list[str]:
        """Return what a guild eats."""
        links = self.lake.links
        return links.resource[links.consumer == guild].tolist()
