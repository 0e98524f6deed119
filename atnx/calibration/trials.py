"""Run many fisheries from one settled lake, in the same weather, and measure them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from atnx._common.typing import BoolArray, FloatArray
from atnx.calibration.choices import Fishery, working_fleets
from atnx.calibration.crew import Crew
from atnx.experiments.scenario import living_species
from atnx.measures.regimes import FADED, fading
from atnx.measures.variation import AT_REST, cv, web_cv
from atnx.model import Model
from atnx.simulation.lanes import LANES
from atnx.simulation.prepared import prepare


class Outcomes(NamedTuple):
    """What some fisheries gave in the measured years. `biomass` and `landed` are by species."""

    status: Any
    catch: FloatArray
    landings_cv: FloatArray
    web_cv: FloatArray
    biomass: FloatArray
    landed: FloatArray
    dying: BoolArray

    @property
    def unfished(self) -> FloatArray:
        """The first fishery's biomasses as a baseline: NaN for a species that is dying out."""
        return np.where(self.dying[0] | (self.biomass[0] <= 0), np.nan, self.biomass[0])

    @classmethod
    def joined(cls, parts: Sequence["Outcomes"]) -> "Outcomes":
        """Return several, one after the other."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def alive_in(run: xr.Dataset, model: Model) -> BoolArray:
    """Return a mask of the guilds that a settled run has not lost, and is not losing."""
    history = run["mean_biomass"].values
    peak = np.maximum(history.max(axis=0), model.parameters.biomass)
    return ~fading(history[len(history) // 2 :], peak)


class Trials:
    """A lake that is ready to be fished in many ways."""

    def __init__(
        self, model: Model, start: Any, years: int, noise: float, seed: int, options: dict[str, Any]
    ) -> None:
        self.fleets, species = working_fleets(model), living_species(model)
        self.species = list(species)
        self._members = np.array(list(species.values()), dtype=float).T
        self._living = self._members.any(axis=1)
        self._given = model.parameters.biomass @ self._members
        targets = [f"effort:{name}" for name in self.fleets]
        options = options | {"noise": noise, "seed": seed}
        self._ready = prepare(model, targets, years, start=start, first_year=1, **options)
        self.unfished = Fishery("unfished", effort=0.0, fleets=dict.fromkeys(self.fleets, 0.0))

    def __call__(self, fisheries: Sequence[Fishery]) -> Outcomes:
        """Run a few fisheries here."""
        efforts = [list((self.fleets | dict(one.fleets)).values()) for one in fisheries]
        fishing = [one.fishing for one in fisheries]
        batch = self._ready.run(efforts if self.fleets else None, fishing=fishing)
        late = slice(len(batch.years) // 2, None)
        guilds, landed = batch.mean_biomass[:, late], (batch.catch - batch.discards)[:, late]
        biomass, yearly = guilds @ self._members, landed.sum(axis=2)
        catch = yearly.mean(axis=1)
        landings_cv, whole = (
            np.where(catch > 0, cv(yearly), np.nan),
            web_cv(guilds[..., self._living]),
        )
        return Outcomes(
            batch.status,
            catch,
            np.where(landings_cv < AT_REST, 0.0, landings_cv),
            np.where(whole < AT_REST, 0.0, whole),
            biomass.mean(axis=1),
            landed.mean(axis=1) @ self._members,
            np.array(
                [fading(one, self._given) | (one[-1] < FADED * self._given) for one in biomass]
            ),
        )

    def run(self, fisheries: Sequence[Fishery], crew: Crew) -> Outcomes:
        """Run any number of fisheries, wherever the crew works."""
        return Outcomes.joined(crew.run(self, fisheries, LANES))
