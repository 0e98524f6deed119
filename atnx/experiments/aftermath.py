"""Follow a branch past its last year: who is gone for good, and can the lake find its way back?"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from atnx._common.typing import FloatArray
from atnx._common.warned import collected
from atnx.experiments import settling
from atnx.experiments.branches import last_half, species_biomass
from atnx.experiments.scenario import Branch, living_species
from atnx.measures.regimes import CYCLE, IRREGULAR, REST, UNSETTLED, fading, tapered

#: The most years for which a branch is followed.
_FOLLOWED = 400
#: A species that was lost is put back at this share of its biomass in the control.
_RESEEDED = 1e-3
#: Two states are one if no species' mean differs by more than this share.
_ALIKE = 0.1
_FIRST_STRETCH = 40
_STATES = {REST: "at rest", CYCLE: "on a cycle", IRREGULAR: "in irregular swings"}


def _held(branch: Branch, run: xr.Dataset) -> Branch:
    """Return a branch that stays, from the end of a run on, as it was in that run's last year."""
    model, forcing, last = branch.model, branch.forcing, int(run["year"][-1])
    if warming := model.settings.warming * (last - run.attrs.get("warming_from", 1)):
        model = model.edit(temperature=model.settings.temperature + warming)
    if forcing is not None:
        values = forcing.reindex([last]).iloc[0].dropna().to_dict()
        years = pd.RangeIndex(last + 1, last + 1 + 2 * _FOLLOWED, name="year")
        forcing = pd.DataFrame(values, years) if values else None
    return Branch(settling.timeless(model), settling.held_at(branch.fishing, last), forcing)


@dataclass(frozen=True)
class Aftermath:
    """What became of a branch.

    Attributes
    ----------
    lost : list of str
        The species that live in the control, were not removed, and are gone for good.
    regime : str
        What the branch settles into, if it was followed.
    shift : str
        How a removal has landed the lake on another attractor, in a clause; or "".
    """

    lost: list[str]
    regime: str = ""
    shift: str = ""


class Follower:
    """Judges branches against the run of their control."""

    def __init__(
        self,
        control: Branch,
        run: xr.Dataset,
        threshold: float,
        options: dict[str, Any],
        heartbeat: settling.Heartbeat = lambda _: None,
    ) -> None:
        self._control, self._run, self._threshold = control, run, threshold
        self._options, self._heartbeat = settling.solver_options(options), heartbeat
        self._species = living_species(control.model)
        biomass = species_biomass(run, self._species)
        measured = biomass[len(biomass) // 2 :]
        given = np.array(
            [control.model.parameters.biomass[own].sum() for own in self._species.values()]
        )
        alive = ~fading(measured, np.maximum(biomass.max(axis=0), given)) & (biomass[-1] > 0)
        self._usual = pd.Series(measured.mean(axis=0), list(self._species))[alive]
        self._onward: xr.Dataset | None = None

    def _follow(self, branch: Branch, run: xr.Dataset) -> xr.Dataset:
        held = _held(branch, run)
        options = self._options | {"forcing": held.forcing}
        return settling.settled(held.model, held.fishing, _FOLLOWED, run, self._heartbeat, options)

    def _shares(self, model_run: xr.Dataset, branch: Branch) -> pd.DataFrame:
        """Return the biomass of the control's living species, over their means there."""
        species = living_species(branch.model)
        biomass = pd.DataFrame(species_biomass(model_run, species), columns=list(species))
        shared = self._usual.index.intersection(biomass.columns)
        return biomass[shared] / self._usual[shared]

    def judge(self, branch: Branch, run: xr.Dataset, *, attractor: bool) -> Aftermath:
        """Return what became of a branch that ran to its end, and with `attractor`, where it went.

        A species that ends below the threshold may be in a trough, so the branch is followed on.
        """
        species, end = living_species(branch.model), self._shares(run, branch).iloc[-1]
        removed = np.isin(branch.model.names, branch.removed)
        low = [
            name for name in end.index[end <= self._threshold] if not removed[species[name]].any()
        ]
        if not attractor and not end[low].any():
            return Aftermath(low)
        with collected():  # what is wrong with these further runs is not the user's concern
            onward = self._follow(branch, run)
            shift = self._shift(branch, onward) if attractor else ""
        highest = self._shares(onward, branch).max()
        lost = [name for name in low if not highest[name] > self._threshold]
        return Aftermath(lost, onward.attrs["regime"], shift)

    def _shift(self, branch: Branch, onward: xr.Dataset) -> str:
        if self._onward is None:
            self._onward = self._follow(self._control, self._run)
        before, after = self._onward.attrs["regime"], onward.attrs["regime"]
        if onward.attrs["status"] != "ok" or self._onward.attrs["status"] != "ok":
            return ""
        clauses = []
        if before != after and UNSETTLED not in (before, after):
            clauses.append(f"it ends {_STATES[after]}, where the control is {_STATES[before]}")
        if before != UNSETTLED and self._stays_away(branch, onward, self._onward):
            clauses.append("it does not return when what was removed is put back")
        return ", and ".join(clauses)

    def _means(self, run: xr.Dataset) -> FloatArray:
        return tapered(self._shares(last_half(run), self._control).to_numpy())[0]

    def _stays_away(self, branch: Branch, onward: xr.Dataset, home: xr.Dataset) -> bool:
        """Return whether the control's model, with the removed put back, settles somewhere else."""
        usual = home["next_biomass"].to_series()
        now = onward["next_biomass"].to_series().reindex(usual.index, fill_value=0.0)
        now = np.maximum(now, _RESEEDED * usual).mask(usual.index.isin(branch.removed), usual)
        start, held = self._run.assign(next_biomass=("guild", now.to_numpy())), self._control
        target = self._means(home)

        def is_home(run: xr.Dataset) -> bool:
            ended = run.attrs["status"] != "ok"
            return ended or np.allclose(self._means(run), target, rtol=_ALIKE, atol=_RESEEDED)

        if is_home(_held(held, start).run(_FIRST_STRETCH, start, **self._options)):
            return False
        back = self._follow(held, start)
        return back.attrs["regime"] != UNSETTLED and not is_home(back)
