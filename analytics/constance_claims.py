"""The findings of Uusi-Heikkilä et al. (2022), each beside ours."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from comparison import Claim, number, within_percent
from constance_design import (
    AFTER,
    BEFORE,
    EFFORTS,
    FISHED_YEARS,
    GEARS,
    GROUPS,
    MAIN_GEARS,
    STOCKINGS,
    Study,
)

import atnx
from atnx.measures import Oscillation, abundance_cascade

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
#: Our readings of the paper's words: a "substantial" change in percent, and a cycle that "dampens".
SUBSTANTIAL, LONGEST_DAMPING = 10, 1000


def table_1(study: Study) -> Iterator[Claim]:
    """Compare means and amplitudes. The paper's mean is its amplitude over its relative one."""
    for gear in MAIN_GEARS:
        before, after = study.fits_before(gear), study.fits_after(gear)
        for group in GROUPS:
            published, row = TABLE_1[gear, group], f"{gear} mesh, {group}"
            for period, fit, (relative, amplitude), limits in [
                ("before fishing", before[group], published[:2], (0.5, 3)),
                ("under fishing", after[group], published[2:], (6, 6)),
            ]:
                mean, ours = 100 * amplitude / relative, 100 * fit.relative_amplitude
                for name, values in {
                    "mean": (mean, fit.mean, limits[0]),
                    "amplitude": (amplitude, fit.amplitude, limits[1]),
                    "relative amplitude (%)": (relative, ours, limits[1]),
                }.items():
                    yield within_percent(f"Table 1: {name} {period}", row, *values)


def _half_lives(fits: dict[str, Oscillation]) -> list[float]:
    return [fit.half_life for fit in fits.values()]


def _course(claim: str, damps: bool, fits: dict[str, Oscillation]) -> Claim:
    lives = _half_lives(fits)
    damped = [0 < life < LONGEST_DAMPING for life in lives]
    holds = all(damped) if damps else all(life < 0 for life in lives)
    section = "Half-life of the cycle in each group, in years; negative if it grows"
    return Claim(section, claim, "damps" if damps else "grows", _listed(lives), holds)


def _listed(values: Iterable[float]) -> str:
    return "; ".join(map(number, values))


def cycle(study: Study) -> Iterator[Claim]:
    """Compare what each gear, effort and stocking does to the cycle."""
    damping = {"large": False, "small": True, "giant": False, "tiny": True}
    for gear, damps in damping.items():
        yield _course(f"{gear} mesh", damps, study.fits_after(gear))
    low, high = SMALL_MESH_HALF_LIVES
    for name, fits in {
        "small mesh, peaks weighted": study.fits_after("small"),
        "small mesh, unweighted": study.fits_after("small", peak_weight=1),
    }.items():
        holds = all(low <= life <= high for life in _half_lives(fits))
        yield _course(name, True, fits)._replace(paper=f"{low} to {high}", holds=holds)
    for gear in MAIN_GEARS:
        fits = study.fits_after(gear, EFFORTS[1])
        yield _course(f"{gear} mesh, effort {EFFORTS[1]}", damping[gear], fits)
    for stocking in STOCKINGS:
        fits = study.fits_after("large", stocking=stocking)
        yield _course(f"large mesh, {stocking} {study.fish[-1]} larvae stocked", True, fits)

    def last_amplitude(gear: str, effort: float) -> float:
        fit = study.fits_after(gear, effort)["zooplankton"]
        return float(100 * fit.envelope(AFTER[1]) / fit.mean)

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
        change = abundance_cascade(study.fished(gear), study.before, AFTER, "guild").change_percent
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
    years = {"before": BEFORE[1] - BEFORE[0] + 1, "after": FISHED_YEARS}
    nets = {"before": None, "after": atnx.Fishing(GEARS["small"], EFFORTS[0])}
    before, after = (
        atnx.simulate(study.lake, years[side], nets[side], start=study.unfished, daily=True).sel(
            day=0
        )
        for side in years
    )
    table = abundance_cascade(after, before, AFTER, list(LARVAE), variable="daily_biomass")
    for guild, paper in LARVAE.items():
        section = "Rise in larvae at the start of the season (%), small mesh"
        yield within_percent(section, guild, paper, table.change_percent[guild], 10)


def noise(table: pd.DataFrame) -> Iterator[Claim]:
    """Compare the findings of Figure 5 with the table of `constance_noise.run_design`."""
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
