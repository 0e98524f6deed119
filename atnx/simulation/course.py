"""All that the year loop reads: a model's coefficients in every year of every set."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from atnx._common.typing import FloatArray
from atnx.model.parameters import Parameters
from atnx.simulation.conditions import Conditions, Traits, conditions, evolved, fleet_mortality
from atnx.simulation.packing import OUTSIDE, Life, Packed, pack, pack_life
from atnx.simulation.quotas import Quotas
from atnx.simulation.state import State
from atnx.simulation.varying import contiguous, in_one, varied
from atnx.simulation.weather import CAPACITY, in_weather, weather_acts_on

NO_TIMES = np.empty(0)


class Course(NamedTuple):
    """The coefficients of one run, or of several that differ only in them.

    Attributes
    ----------
    capacity : 1, or (years, sets, 1) array
        Factors on K.
    traits : (2,) or (years + 1, sets, 2) array
        Before each year, and after the last.
    times : (times,) array
        When to sample each season.
    """

    years: int
    web: Packed
    life: Life
    yearly: Conditions
    capacity: FloatArray | float
    quotas: Quotas | None
    traits: FloatArray
    times: FloatArray

    @property
    def inner_links(self) -> int:
        """How many of the links are the model's own."""
        return int(np.count_nonzero(self.web.resource != OUTSIDE))

    def traits_after(self, years: int, which: int) -> Traits:
        """Return the traits of one set once some years are done."""
        return Traits(*in_one(self.traits, years, which).tolist())


def _fished(model: Parameters, mortality: FloatArray | None, quotas: Quotas | None) -> FloatArray:
    """Return (years or 1, sets or 1) ones where there is fishing, and zeros elsewhere."""
    causes = (fleet_mortality(model)[0], mortality, quotas and quotas.catch)
    fished = np.zeros((1, 1))
    for cause in causes:
        fished = fished if cause is None else np.maximum(fished, cause.any(axis=-1))
    return fished


def make_course(
    model: Parameters,
    years: int,
    state: State,
    mortality: FloatArray | None = None,
    *,
    changes: Mapping[str, FloatArray] | None = None,
    discards: FloatArray | None = None,
    quotas: Quotas | None = None,
    capacity: FloatArray | None = None,
    times: FloatArray = NO_TIMES,
) -> Course:
    """Work out the coefficients. The arguments are as in `run_seasons`."""
    model, settings = varied(model, changes), model.settings
    factors = 1.0 if capacity is None else capacity.reshape(years, -1, 1)
    # The year loop applies them to K itself.
    if capacity is not None and weather_acts_on(model) != CAPACITY and (capacity != 1).any():
        model = in_weather(model, factors)
    if mortality is not None and mortality.ndim == 2:
        mortality = mortality[:, None]
    traits = opening = np.array(state.traits)
    if settings.evolution_maturity or settings.evolution_metabolism:
        fished = _fished(model, mortality, quotas)
        traits = evolved(settings, state.traits, np.broadcast_to(fished, (years, fished.shape[1])))
        opening = traits[:-1] if fished.any() else opening
    web = pack(model)
    course = Course(
        years=years,
        web=web,
        life=pack_life(model),
        yearly=conditions(
            model, state.year + 1, years, opening, mortality, discards, state.warming_from
        ),
        capacity=factors,
        quotas=quotas and quotas.in_rows(len(web.pools)),
        traits=traits,
        times=times,
    )
    return contiguous(course) if changes or quotas or capacity is not None else course
