"""Nonaka & Kuparinen (2023): the claims of section 3 and Figures 2 to 4, from a sweep.

    atnx sweep --webs 60000 --out sweep
    python analytics/nonaka_kuparinen_2023.py sweep

Intervals are 95%, by the delta method with the web as the unit, since each web is run at every q
and under both scenarios. They are not adjusted for the number of claims.
"""

import argparse
import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import atnx
from atnx._common.typing import FloatArray
from atnx.cli import guarded
from atnx.io.output import output_folder
from atnx.plots import sweep as plots
from atnx.plots.style import Figure, save_figure
from atnx.sweep.classify import THRESHOLD
from atnx.sweep.tables import Z95

FIGURES: dict[str, Callable[[pd.DataFrame], Figure]] = {
    "figure2.png": plots.shares,
    "figure3.png": plots.contingencies,
    "figure4.png": plots.structure,
}
#: A normal interval means little for a mean of fewer rows than this.
FEWEST_ROWS = 10
POSITIVE, NEGATIVE, MOST = (0, math.inf), (-math.inf, 0), (0.5, math.inf)
# The paper gives no numbers for "rare", "almost the same" and "similar"; these are our readings.
RARE, ALMOST_THE_SAME, SIMILAR = (-math.inf, 0.1), (-0.02, 0.02), (-0.1, 0.1)


@dataclass(frozen=True)
class Estimate:
    """A statistic, each web's influence on it, and the fewest rows behind any of its means."""

    value: float
    influence: FloatArray
    rows: int

    def __sub__(self, other: "Estimate") -> "Estimate":
        return combine([self, other], [1, -1])

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% interval; unbounded if the data are too few to give one."""
        half = Z95 * float(np.linalg.norm(self.influence))
        if self.rows < FEWEST_ROWS or not half > 1e-12:
            return -math.inf, math.inf
        return self.value - half, self.value + half


def combine(estimates: list[Estimate], weights: Any) -> Estimate:
    """Return a weighted sum of estimates."""
    return Estimate(
        float(np.dot(weights, [entry.value for entry in estimates])),
        np.dot(weights, [entry.influence for entry in estimates]),
        min(entry.rows for entry in estimates),
    )


class Study:
    """A sweep's table, and means over its rows."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.table, self.exponents = table, sorted(table.hill.unique())
        self.qualified = table.status == "qualified"
        self.oscillating = self.qualified & (table.cv_pre > THRESHOLD)
        self.stable = self.qualified & ~self.oscillating

    def mean(self, values: pd.Series, among: Any = True) -> Estimate:
        """Return the mean of the values that are known, over some rows."""
        chosen = (values.notna() & among).to_numpy()
        kept, webs = values.to_numpy(float)[chosen], self.table.web.to_numpy()
        mean = kept.mean() if kept.size else math.nan
        influence = np.bincount(webs[chosen], (kept - mean) / max(kept.size, 1), webs.max() + 1)
        return Estimate(mean, influence.astype(float), kept.size)

    def at(self, hill: float, values: pd.Series, among: Any = True) -> Estimate:
        """Return that mean at one Hill exponent."""
        return self.mean(values, (self.table.hill == hill) & among)

    def trend(self, values: pd.Series, among: Any = True) -> Estimate:
        """Return the rise, from the lowest q to the highest, of a line through the means."""
        spread = np.array(self.exponents) - np.mean(self.exponents)
        means = [self.at(hill, values, among) for hill in self.exponents]
        return combine(means, spread * np.ptp(spread) / (spread @ spread or math.nan))

    def responded(self, scenario: str, *responses: str) -> pd.Series:
        """Return 1 for the rows with one of the responses to "fo" or "fie", and else 0."""
        return self.table[f"response_{scenario}"].isin(responses).astype(float)

    def changed(self, scenario: str) -> pd.Series:
        """Return 1 for the rows that a scenario stabilised or destabilised."""
        return self.responded(scenario, "stabilised", "destabilised")


class Claim:
    """A claim, read as: each of the estimates lies within the bounds."""

    def __init__(
        self,
        text: str,
        measure: str,
        bounds: tuple[float, float],
        *estimates: Estimate,
        percent: bool = True,
    ) -> None:
        self.text, self.measure, self.bounds = text, measure, bounds
        self.estimates, self.percent = estimates, percent

    @property
    def verdict(self) -> str:
        """Holds if every interval is within the bounds, and fails if one is wholly outside."""
        (least, most), intervals = self.bounds, [entry.interval for entry in self.estimates]
        if any(high < least or low > most for low, high in intervals):
            return "**fails**"
        within = intervals and all(least < low and high < most for low, high in intervals)
        return "holds" if within else "undecided"

    def cells(self) -> list[str]:
        """Return the claim's row of the printed table."""
        least, most = (self._number(end) for end in self.bounds)
        needs = {0: f"under {most}", 1: f"over {least}"}
        unbounded = [side for side in needs if math.isinf(self.bounds[side])]
        need = needs[unbounded[0]] if unbounded else f"{least} to {most}"
        found = "; ".join(map(self._shown, self.estimates)) or "-"
        return [self.text, self.measure, need, found, self.verdict]

    def _shown(self, estimate: Estimate) -> str:
        if math.isnan(estimate.value):
            return "no webs"
        low, high = estimate.interval
        spread = "too few" if math.isinf(low) else f"{self._number(low)} to {self._number(high)}"
        return f"{self._number(estimate.value)} ({spread})"

    def _number(self, value: float) -> str:
        return "0" if value == 0 else f"{value:.1%}" if self.percent else f"{value:.3g}"


def persistence_claims(study: Study) -> Iterator[Claim]:
    """Section 3.1, first paragraph."""
    qualified, oscillating = study.qualified, study.oscillating
    shares = [study.at(hill, qualified) for hill in study.exponents]
    steps = [after - before for before, after in pairwise(shares)]
    yield Claim("Persistence rises with q", "Trend in qualified", POSITIVE, study.trend(qualified))
    yield Claim("It does so throughout", "Rise at each step of q", POSITIVE, *steps)
    trend = study.trend(oscillating, qualified)
    yield Claim("Oscillation falls with q", "Trend in oscillating", NEGATIVE, trend)
    yield Claim("Oscillation is rare", "Oscillating", RARE, study.mean(oscillating, qualified))
    lost = [study.responded(end, "collapsed during", "collapsed after") for end in ("fie", "fo")]
    yield Claim(
        "Almost as many webs survive either scenario",
        "Collapsed, F-FIE less F-O",
        ALMOST_THE_SAME,
        study.mean(lost[0] - lost[1], qualified),
    )


def response_claims(study: Study) -> Iterator[Claim]:
    """Section 3.1, third paragraph."""
    qualified, oscillating, stable = study.qualified, study.oscillating, study.stable
    same = [study.mean(study.responded(end, "no change"), qualified) for end in ("fie", "fo")]
    yield Claim("Most webs do not change", "No change in F-FIE; in F-O", MOST, *same)
    changed = study.changed("fie")
    yield Claim(
        "Oscillating webs change more",
        "Changed, oscillating less stable",
        POSITIVE,
        study.mean(changed, oscillating) - study.mean(changed, stable),
    )
    up, down = study.responded("fie", "destabilised"), study.responded("fie", "stabilised")
    others = [hill for hill in study.exponents if hill != 1.2]
    for name, values in [("Destabilisation", up), ("Stabilisation", down)]:
        peak = study.at(1.2, values, qualified)
        leads = [peak - study.at(hill, values, qualified) for hill in others]
        yield Claim(f"{name} peaks at q = 1.2", "Lead over each other q", POSITIVE, *leads)
    yield Claim(
        "Webs destabilised at q = 1.2 were mostly stable",
        "Stable among them",
        MOST,
        study.at(1.2, stable, up > 0),
    )
    yield Claim(
        "Stabilisation of oscillating webs rises up to q = 1.35",
        "At 1.35 less at 1.05",
        POSITIVE,
        study.at(1.35, down, oscillating) - study.at(1.05, down, oscillating),
    )
    trend = study.trend(up, oscillating)
    yield Claim("Their destabilisation is about constant", "Trend", SIMILAR, trend)


def evolution_claims(study: Study) -> Iterator[Claim]:
    """Section 3.1, on what evolution adds."""
    table, extra = study.table, study.changed("fie") - study.changed("fo")
    pooled = study.mean(extra, study.qualified)
    yield Claim("Evolution adds effect", "Changed, F-FIE less F-O", POSITIVE, pooled)
    each = [study.at(hill, extra, study.qualified) for hill in study.exponents]
    yield Claim("It does so at every q", "The same at each q", POSITIVE, *each)
    net = 1.0 * (table.comparison == "higher in F-FIE") - (table.comparison == "higher in F-O")
    yield Claim(
        "At low q, evolution destabilises oscillating webs more",
        "Higher in F-FIE less higher in F-O, q ≤ 1.2",
        POSITIVE,
        study.mean(net, study.oscillating & (table.hill <= 1.2)),
    )
    high = study.mean(net, study.oscillating & (table.hill >= 1.5))
    yield Claim("At high q the two are similar", "The same, q ≥ 1.5", SIMILAR, high)
    neither = study.responded("fie", "no change") * study.responded("fo", "no change")
    found = study.mean(neither, study.stable)
    yield Claim("Most stable webs change in neither scenario", "No change in both", MOST, found)


def structure_claims(study: Study) -> Iterator[Claim]:
    """Section 3.2."""
    table, changed = study.table, study.changed("fie") > 0
    unchanged = study.responded("fie", "no change") > 0

    def claims(text: str, measure: str, found: Any, rise: str, fall: str) -> Iterator[Claim]:
        for word, bounds, names in [("higher", POSITIVE, rise), ("lower", NEGATIVE, fall)]:
            for name in names.split():
                wording = f"`{name}` is {word} {text}"
                yield Claim(wording, measure, bounds, found(name), percent=False)

    def shift(name: str) -> pd.Series:
        return table[f"{name}_fie"] - table[f"{name}_pre"]

    yield from claims(
        "at higher q",
        "Trend before fishing",
        lambda name: study.trend(table[f"{name}_pre"]),
        "num_spp link_dens prop_intermed prop_inverts max_TL bm_spectra_slope fish_energy_influx "
        "gain_skew gain_cv",
        "prop_fish_stages prop_basal",
    )
    yield from claims(
        "in webs that change",
        "Changed less unchanged",
        lambda name: (
            study.mean(table[f"{name}_pre"], changed) - study.mean(table[f"{name}_pre"], unchanged)
        ),
        "prop_fish_stages max_TL_fish",
        "prop_basal",
    )
    yield from claims(
        "after fishing",
        "After less before",
        lambda name: study.mean(shift(name), changed | unchanged),
        "",
        "num_spp link_dens",
    )
    yield from claims(
        "after fishing, in webs that change",
        "After less before, q ≤ 1.35",
        lambda name: study.mean(shift(name), changed & (table.hill <= 1.35)),
        "bm_spectra_slope",
        "gain_skew gain_cv",
    )


def share_rows(table: pd.DataFrame) -> Iterator[list[str]]:
    """Yield the main shares at each q, with Wilson's intervals."""
    found = atnx.sweep.summary(table)
    outcomes = ["qualified", "fish lost", "uneaten invertebrate", "failed", "oscillating"]
    outcomes += ["no change", "stabilised", "destabilised", "collapsed"]
    found = found[found.among.isin(["all", "qualified"]) & found.outcome.isin(outcomes)]
    for (among, scenario, outcome), rows in found.groupby(
        ["among", "scenario", "outcome"], sort=False
    ):
        cells = [
            f"{100 * row.share:.1f} ({100 * row.low:.1f}-{100 * row.high:.1f})"
            if row.total
            else "-"
            for row in rows.itertuples()
        ]
        yield [f"{outcome}{', ' if scenario else ''}{scenario}", among, *cells]


def generator_rows(count: int) -> Iterator[list[str]]:
    """Yield the structure of newly generated webs beside that of the authors' webs."""
    webs = [atnx.webs.generate(seed=seed) for seed in range(count)]
    measures: dict[tuple[str, str], Any] = {
        ("Fish stages", "8 to 30"): lambda web: (web.species >= 0).sum(),
        ("Producers", "3 to 12"): lambda web: (web.trophic_level == 1).sum(),
        ("Prey of a stage", "about 16"): lambda web: web.eats[web.species >= 0].sum(1).mean(),
        ("Predators of a stage", "about 7"): lambda web: web.eats.sum(0)[web.species >= 0].mean(),
        ("Top trophic level", "near 5"): lambda web: web.trophic_level.max(),
    }
    for (name, theirs), measure in measures.items():
        values = [measure(web) for web in webs]
        low, high = np.percentile(values, [2.5, 97.5])
        yield [name, theirs, f"{np.mean(values):.1f}", f"{low:.3g} to {high:.3g}"]


def print_table(title: str, header: list[str], rows: Iterator[list[str]]) -> None:
    """Print a Markdown table."""
    print(f"\n{title}\n")
    for cells in [header, ["---"] * len(header), *rows]:
        print(f"| {' | '.join(cells)} |")


def main(argv: list[str] | None = None) -> int:
    """Print the paper's claims against a sweep, and draw its figures."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sweep", type=Path, help="folder that `atnx sweep` has filled")
    parser.add_argument("--out", help="folder for the figures")
    parser.add_argument("--overwrite", action="store_true", help="replace figures that exist")
    parser.add_argument("--generated", type=int, default=2000, help="webs for the structural table")
    arguments = parser.parse_args(argv)
    folder = output_folder(arguments.out, "nonaka-kuparinen-2023", FIGURES, arguments.overwrite)
    table = atnx.sweep.read(arguments.sweep)
    study = Study(table)

    print_table(
        f"Percentages of {table.web.nunique():,} webs at each q, with 95% intervals:",
        ["Outcome", "Among", *(f"q = {hill:g}" for hill in study.exponents)],
        share_rows(table),
    )
    sections = (persistence_claims, response_claims, evolution_claims, structure_claims)
    print_table(
        "The claims of section 3. Responses are to F-FIE unless stated, and a trend is the rise "
        "from the lowest q to the highest:",
        ["Claim", "Measure", "Needs", "Ours (95% interval)", "Verdict"],
        (claim.cells() for section in sections for claim in section(study)),
    )
    if arguments.generated > 0:
        print_table(
            f"{arguments.generated:,} niche-model webs as generated:",
            ["Quantity", "Authors' webs", "Our mean", "95% of ours"],
            generator_rows(arguments.generated),
        )
    for name, draw in FIGURES.items():
        save_figure(draw(table), folder / name, overwrite=arguments.overwrite)
    print(f"\nFigures are in {folder}.")
    return 0


if __name__ == "__main__":
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    sys.exit(guarded(main))
