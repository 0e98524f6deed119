"""The gears, years and groups of Uusi-Heikkilä et al. (2022), and its runs without noise."""

import warnings
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import xarray as xr
from atnx.measures.branches import completed

import atnx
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
UNFISHED_YEARS, FISHED_YEARS = 500, 160
BEFORE, AFTER = (451, 500), (511, 660)
GROUPS = ("fished guilds", "other fish", "zooplankton", "phytoplankton")
#: A guild counts as fished from this selectivity. It gives the groups that Table 1's means imply.
TARGETED = 0.1
#: The authors' script gives the peak years this weight in the fits under fishing.
PEAK_WEIGHT = 10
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


@dataclass
class Study:
    """A lake and its runs, which all continue one unfished run and are made once, on demand."""

    lake: atnx.Model
    _runs: dict[tuple[str, float, float], xr.Dataset] = field(default_factory=dict)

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

    @cached_property
    def unfished(self) -> xr.Dataset:
        """The years before fishing."""
        return completed(atnx.simulate(self.lake, UNFISHED_YEARS, flows=True))

    @cached_property
    def before(self) -> xr.Dataset:
        """The unfished years that are measured."""
        return self.unfished.sel(year=slice(*BEFORE))

    def fished(self, gear: str, effort: float = EFFORTS[0], stocking: float = 0) -> xr.Dataset:
        """Return the fished years, with `stocking` more of the piscivore's larvae in each."""
        if (key := (gear, effort, stocking)) not in self._runs:
            larvae, lake = self.stages(self.fish[-1])[0], self.lake
            if stocking:
                lake = lake.edit_guild(larvae, stocking=lake.guilds.stocking[larvae] + stocking)
            nets = atnx.Fishing(GEARS[gear], effort)
            run = atnx.simulate(lake, FISHED_YEARS, nets, start=self.unfished, flows=True)
            self._runs[key] = completed(run)
        return self._runs[key]

    def fits_before(self, gear: str) -> dict[str, Oscillation]:
        """Return each group's oscillation before fishing."""
        series = totals(self.before, groups(self.lake, gear))
        return {group: fit(series.sel(label=group)) for group in GROUPS}

    def fits_after(
        self,
        gear: str,
        effort: float = EFFORTS[0],
        stocking: float = 0,
        peak_weight: float = PEAK_WEIGHT,
    ) -> dict[str, Oscillation]:
        """Return each group's oscillation under fishing."""
        series = totals(self.fished(gear, effort, stocking), groups(self.lake, gear), AFTER)
        return {group: fit(series.sel(label=group), peak_weight) for group in GROUPS}

    def prey(self, guild: str) -> list[str]:
        """Return what a guild eats."""
        links = self.lake.links
        return links.resource[links.consumer == guild].tolist()
