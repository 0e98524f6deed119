"""The findings of Uusi-Heikkilä et al. (2022), each beside ours."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

import atnx
from analytics.comparison import Claim, completed, number, within_percent
from analytics.uusi_heikkila_2022.design import (
    EFFORTS,
    GEARS,
    GROUPS,
    MAIN_GEARS,
    STOCKINGS,
    Study,
)
from atnx.measures import Oscillation, abundance_cascade, totals

#: Table 1: relative amplitude (%) and amplitude before fishing, then the same under fishing.
TABLE_1 = {
    ("large", "fished guilds"): (5.77, 4805, 10.40, 5484),
    ("large", "other fish"): (7.85, 4552, 8.59, 5059),
    ("large", "zooplankton"): (4.40, 4276, 5.00, 4764),
    ("large", "phytoplankton"): (2.70, 7649, 3.24, 9149),
    ("small", "fished guilds"): (5.53, 3612, 4.42, 1752),
    ("small", "other fish"): (4.75, 3615, 2.41, 1588),
    ("small", "zooplankton"): (4.40, 4276, 2.21, 2120),
    ("small", "phytoplankton"): (2.70, 7649, 1.49, 4244),
}
SMALL_MESH_HALF_LIVES = (54.2, 55.6)
#: Percent rise in larvae at the start of the season, under the small mesh.
LARVAE = {"Per0": 22.7, "Whi0": 7.32}
#: The signs of the changes under the small mesh that the text reads from Figure 6.
FIGURE_6 = {"Per3": -1, "Per4": -1, "Per0": 1, "Cyc": -1, "Asp": -1, "Cil3": 1, "Cru": 1}
#: Our reading of a "substantial" change, in percent.
SUBSTANTIAL = 10
#: A cycle damps or grows if it halves or doubles within so many years. Otherwise it is level.
LEVEL = 1000


def table_1(study: Study) -> Iterator[Claim]:
    """Compare means and amplitudes. The paper's mean is its amplitude over its relative one."""
    for gear in MAIN_GEARS:
        before, after = study.fits_before(gear), study.fits_after(gear)
        for group in GROUPS:
            published, row = TABLE_1[gear, group], f"{gear} mesh, {group}"
            for period, fit, size, (relative, amplitude), limits in [
                ("before fishing", before[group], before[group].amplitude, published[:2], (0.5, 3)),
                (
                    "under fishing",
                    after[group],
                    study.amplitude(after[group]),
                    published[2:],
                    (6, 6),
                ),
            ]:
                for name, values in {
                    "mean": (100 * amplitude / relative, fit.mean, limits[0]),
                    "amplitude": (amplitude, size, limits[1]),
                    "relative amplitude (%)": (
                        relative,
                        100 * size / (fit.mean or np.nan),
                        limits[1],
                    ),
                }.items():
                    yield within_percent(f"Table 1: {name} {period}", row, *values)


def _half_lives(fits: dict[str, Oscillation]) -> list[float]:
    return [fit.half_life for fit in fits.values()]


def course(half_lives: Iterable[float]) -> str:
    """Return what the groups' cycles do, by one test for damping and for growth.

    >>> course([55, 76]), course([-800]), course([-4100, 3500]), course([-800, -2300])
    ('damps', 'grows', 'level', 'grows or level')
    """
    words = {
        "no cycle"
        if np.isnan(life)
        else "level"
        if abs(life) >= LEVEL
        else "damps"
        if life > 0
        else "grows"
        for life in half_lives
    }
    return " or ".join(sorted(words))


def _course(claim: str, paper: str, fits: dict[str, Oscillation]) -> Claim:
    lives = _half_lives(fits)
    section = "The cycle's course, and its half-life in each group in years (negative: doubling)"
    ours = course(lives)
    holds = ours in {"grows", "level", "grows or level"} if paper == "lasts" else ours == paper
    return Claim(section, claim, paper, f"{ours} ({_listed(lives)})", holds)


def _long_run(study: Study, gear: str, paper: str) -> Claim:
    """Test a fitted course without the fit, by going on until the cycle would have doubled."""
    early = study.fished(gear)
    late = completed(atnx.simulate(study.lake, LEVEL, study.nets(GEARS[gear]), start=early))
    first, last = study.reading.after[0], int(late.year[-1])
    sizes = [
        float(totals(run, ["consumer"], (year, year + 47), variable="end_biomass").std())
        for run, year in [(early, first), (late, last - 47)]
    ]
    ratio = sizes[1] / (sizes[0] or np.nan)
    section = f"Zooplankton's s.d. after {LEVEL} more years, over that of the first 48 measured"
    holds = ratio >= 2 if paper == "grows" else ratio <= 0.5
    return Claim(section, f"{gear} mesh", paper, f"{ratio:.2f}", holds)


def _listed(values: Iterable[float]) -> str:
    return "; ".join(map(number, values))


def cycle(study: Study) -> Iterator[Claim]:
    """Compare what each gear, effort and stocking does to the cycle."""
    paper = {"large": "grows", "small": "damps", "giant": "grows", "tiny": "damps"}
    yield _course("large mesh, no damping", "lasts", study.fits_after("large"))
    for gear, fate in paper.items():
        yield _course(f"{gear} mesh", fate, study.fits_after(gear))
        yield _long_run(study, gear, fate)
    (low, high), fits = SMALL_MESH_HALF_LIVES, study.fits_after("small")
    holds = all(round(low) <= np.round(life) <= round(high) for life in _half_lives(fits))
    claim = _course("small mesh, half-life to the year", "damps", fits)
    yield claim._replace(paper=f"{low} to {high}", holds=holds)
    for gear in MAIN_GEARS:
        fits = study.fits_after(gear, EFFORTS[1])
        yield _course(f"{gear} mesh, effort {EFFORTS[1]}", paper[gear], fits)
    for stocking in STOCKINGS:
        fits = study.fits_after("large", stocking=stocking)
        yield _course(f"large mesh, {stocking} {study.fish[-1]} larvae stocked", "damps", fits)

    def last_amplitude(gear: str, effort: float) -> float:
        fit = study.fits_after(gear, effort)["zooplankton"]
        return float(100 * fit.envelope(study.reading.after[1]) / fit.mean)

    gaps = [last_amplitude("large", effort) - last_amplitude("small", effort) for effort in EFFORTS]
    yield Claim(
        "Last relative amplitude of zooplankton, large mesh less small, in points",
        f"effort {_listed(EFFORTS)}",
        "least at 0.25",
        _listed(gaps),
        gaps[-1] < min(gaps[:-1]),
    )


def abundance(study: Study) -> Iterator[Claim]:
    """Compare the changes in mean biomass."""
    section, kind = "Abundance cascade: change in mean biomass", study.lake.guilds.kind
    for gear in MAIN_GEARS:
        table = abundance_cascade(study.fished(gear), study.before, study.reading.after, "guild")
        change = table.change_percent
        rising = ["Cru", "Lep"] if study.is_constance else []
        for guild in rising:
            ours = f"{change[guild]:+.1f}%"
            holds = change[guild] > SUBSTANTIAL
            yield Claim(section, f"{gear} mesh, {guild}", "substantial rise", ours, holds)
        for name, group in {"other zooplankton": "consumer", "phytoplankton": "producer"}.items():
            rest = change[kind.index[kind == group].difference(rising)]
            most = rest.abs().idxmax()
            claim, holds = f"{gear} mesh, {name}: the largest", abs(rest[most]) < SUBSTANTIAL
            yield Claim(section, claim, "not substantial", f"{rest[most]:+.1f}% ({most})", holds)
        for guild, sign in FIGURE_6.items() if study.is_constance and gear == "small" else ():
            paper, ours = "rises" if sign > 0 else "falls", f"{change[guild]:+.1f}%"
            yield Claim("Figure 6: small mesh", guild, paper, ours, change[guild] * sign > 0)


def larvae(study: Study) -> Iterator[Claim]:
    """Compare the rise in larvae on the first day of the season."""
    if not study.is_constance:
        return
    changes = study.first_day_changes(list(LARVAE))
    for guild, paper in LARVAE.items():
        section = "Rise in larvae at the start of the season (%), small mesh"
        yield within_percent(section, guild, paper, changes[guild], 10)


def noise(table: pd.DataFrame) -> Iterator[Claim]:
    """Compare the findings of Figure 5 with the table of `noise.run_design`."""
    section = "Figure 5: CV under fishing as a percentage of that before"
    strong = table[table.effort >= EFFORTS[1]]
    quiet, loud = strong[strong.noise < 0.05], strong[strong.noise >= 0.2]
    fished = GROUPS[0]
    cases = [
        ("noise below 0.05, small mesh, all groups", quiet, "small", GROUPS, -1),
        (f"noise below 0.05, large mesh, {fished}", quiet, "large", [fished], 1),
        ("noise below 0.05, large mesh, other groups", quiet, "large", GROUPS[1:], 1),
        (f"noise from 0.2, small mesh, {fished}", loud, "small", [fished], 1),
    ]
    for claim, rows, gear, chosen, sign in cases:
        percent = rows.percent[(rows.gear == gear) & rows.group.isin(chosen)]
        paper, holds = "above 100" if sign > 0 else "below 100", (sign * (percent - 100) > 0).all()
        yield Claim(section, claim, paper, f"{percent.min():.0f} to {percent.max():.0f}", holds)
    rest = loud.percent[loud.gear.isin(MAIN_GEARS) & (loud.group != fished)]
    yield Claim(
        section,
        "noise from 0.2, both meshes, other groups",
        "near 100",
        f"{rest.min():.0f} to {rest.max():.0f}",
        bool(np.all(np.abs(rest - 100) < SUBSTANTIAL)),
    )
