"""Search boxes of fisheries for the most catch at each level of variability."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import RBFInterpolator

from atnx._common.typing import BoolArray, FloatArray, IntArray
from atnx.calibration.choices import Choice, Fishery
from atnx.calibration.trials import Outcomes

#: The columns of a score. Each species' share of its unfished biomass follows them.
CATCH, WEB_CV, LANDINGS_CV, SHARES = 0, 1, 2, slice(3, None)
#: Fisheries that are run in a round, and the guesses from which each is picked.
ROUND, _GUESSES, _MOST_STEPS = 16, 200, 4
#: How far from its parent a guess lies, in the first round and in the last.
_WIDEST, _NARROWEST = 0.15, 0.02
_SMOOTHING = 1e-9
#: A gear that lands less than this share of the best one's catch is searched no further.
_IN_THE_RACE = 0.5
#: Nor is any fishery below this share, though hardly fishing at all may well be the steadiest.
_TRIFLING = 0.02


def pareto(catch: FloatArray, variability: FloatArray) -> BoolArray:
    """Return where no other point has as much catch at as little variability. The first tie holds.

    >>> pareto(np.array([1.0, 3, 2, 3]), np.array([1.0, 2, 3, 2])).tolist()
    [True, True, False, False]
    """
    order = np.lexsort((-catch, variability))
    before = np.maximum.accumulate(np.append(-np.inf, catch[order]))[:-1]
    return np.isin(np.arange(len(catch)), order[catch[order] > before])


def scores_of(found: Outcomes, unfished: FloatArray) -> FloatArray:
    """Return the (fisheries, columns) scores, with NaN for a run that failed."""
    landings_cv = np.where(found.catch == 0, 0, found.landings_cv)
    return np.column_stack([found.catch, found.web_cv, landings_cv, found.biomass / unfished])


@dataclass(frozen=True)
class Limits:
    """What a fishery must keep to: a floor for each species, and a cap on one column of CVs."""

    unfished: FloatArray  # by species; NaN for those that die out by themselves
    floors: FloatArray
    column: int
    max_cv: float

    def scores(self, found: Outcomes) -> FloatArray:
        """Return the `scores_of` some outcomes."""
        return scores_of(found, self.unfished)

    def excess(self, scores: FloatArray) -> FloatArray:
        """Return by how much each score breaks the limits: 0 if it keeps them."""
        short = np.fmax.reduce(self.floors - scores[:, SHARES], axis=1, initial=0)
        return short + np.maximum(scores[:, self.column] - self.max_cv, 0)


class Search:
    """A coarse pass over each box, and then rounds that close in on the front.

    Each pick of a round has a goal: the most catch under some cap on variability. It begins at the
    fishery that meets this best so far, and goes to the place nearby that an interpolation of all
    runs expects to do better. Only runs enter the result, never the interpolation.
    """

    def __init__(self, choices: Sequence[Choice], seed: int) -> None:
        self._choices, self._random = choices, np.random.default_rng(seed)
        self._opening = [choice.first_places(self._random) for choice in choices]
        widest = max(places.shape[1] for places in self._opening)
        self._rounds = min(3 + 3 * max(widest - 1, 0) // 2 + 2 * (widest > 1), 20)
        self.fisheries: list[Fishery] = []
        self._kinds: list[int] = []
        self._places: list[FloatArray] = []
        self._seen: set[str] = set()

    @property
    def most_runs(self) -> int:
        """How many fisheries the search will try at most."""
        return sum(map(len, self._opening)) + self._rounds * ROUND

    def _add(self, kind: int, place: FloatArray) -> bool:
        fishery = self._choices[kind].at(place)
        if fresh := fishery.key not in self._seen and fishery.effort > 0:
            self._seen.add(fishery.key)
            self.fisheries.append(fishery)
            self._kinds.append(kind)
            self._places.append(place)
        return fresh

    def run(
        self, trial: Callable[[Sequence[Fishery]], Outcomes], limits: Limits, unfished_cv: float
    ) -> Outcomes:
        """Return the outcomes of all that were tried, in the order of `fisheries`."""
        for kind, places in enumerate(self._opening):
            for place in places:
                self._add(kind, place)
        found = trial(self.fisheries)
        for reach in np.geomspace(_WIDEST, _NARROWEST, self._rounds):
            self._pick(limits.scores(found), limits, unfished_cv, reach)
            if fresh := self.fisheries[len(found.catch) :]:
                found = Outcomes.joined([found, trial(fresh)])
        return found

    def _goals(
        self, scores: FloatArray, limits: Limits, unfished_cv: float
    ) -> list[tuple[int, float]]:
        """Return a column and a cap on it for each pick: the two ends first, then the front."""
        allowed = scores[(limits.excess(scores) == 0) & (scores[:, CATCH] > 0)]
        ends = [(WEB_CV, np.inf), (WEB_CV, unfished_cv)] * (ROUND // 4)
        front = allowed[pareto(allowed[:, CATCH], allowed[:, limits.column]), limits.column]
        if len(front) < 2:
            return 2 * ends
        # One in each equal step of variability, or between each two neighbours on the front.
        steps = (np.arange(ROUND // 2) + self._random.uniform(-0.5, 0.5)) / (ROUND // 2 - 1)
        even = front.min() + np.ptp(front) * steps.clip(0)
        caps = (even + np.quantile(front, steps.clip(0, 1))) / 2
        return ends + [(limits.column, cap) for cap in caps]

    def _pick(self, scores: FloatArray, limits: Limits, unfished_cv: float, reach: float) -> None:
        kinds, ran = np.array(self._kinds), np.isfinite(scores[:, CATCH])
        least = _TRIFLING * scores[ran & (limits.excess(scores) == 0), CATCH].max(initial=0)
        surfaces = {}
        for kind in range(len(self._choices)):
            own = np.flatnonzero(ran & (kinds == kind))
            places = np.array([self._places[row] for row in own])
            if len(own) > 2 and np.linalg.matrix_rank(places - places[0]) == places.shape[1]:
                values = np.nan_to_num(scores[own], nan=1.0)
                surface = RBFInterpolator(places, values, smoothing=_SMOOTHING, kernel="cubic")
                surfaces[kind] = own, surface
            elif len(own):
                surfaces[kind] = own, None
        for turn, (column, cap) in enumerate(self._goals(scores, limits, unfished_cv)):

            def ranked(values: FloatArray, column: int = column, cap: float = cap) -> IntArray:
                excess = limits.excess(values) + np.maximum(values[:, column] - cap, 0)
                return np.lexsort((-values[:, CATCH], excess, ~(values[:, CATCH] >= least)))

            leaders = np.array([own[ranked(scores[own])[0]] for own, _ in surfaces.values()], int)
            if not len(leaders):
                return
            leaders = leaders[ranked(scores[leaders])]
            rivals = leaders[scores[leaders, CATCH] >= _IN_THE_RACE * scores[leaders[0], CATCH]]
            # A quarter of the picks go to any gear that is in the race, and look further afield.
            exploring = turn // 2 % 4 == 3
            parent = self._random.choice(rivals) if exploring else leaders[0]
            kind, place = self._kinds[parent], self._places[parent]
            width = _WIDEST if exploring else reach * 0.5 ** (turn // 2 % 4)
            guesses = self._guesses(place, width)
            if (surface := surfaces[kind][1]) is not None:
                # The wider the box, the less a single draw finds.
                for _ in range(min(len(place) - 2, _MOST_STEPS)):
                    lead = guesses[ranked(surface(guesses))[0]]
                    guesses = self._guesses(lead, width / 2).clip(
                        place - 3 * width, place + 3 * width
                    )
                guesses = guesses[ranked(surface(guesses))]
            any(self._add(kind, guess) for guess in guesses)

    def _guesses(self, place: FloatArray, width: float) -> FloatArray:
        steps = width * self._random.standard_normal((_GUESSES, len(place)))
        # In a wide box a step along all axes at once nearly always breaks some limit.
        moved = self._random.random(steps.shape) < self._random.uniform(0.2, 2, (_GUESSES, 1))
        return (place + steps * moved).clip(0, 1)
