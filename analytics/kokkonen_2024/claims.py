"""The findings of Kokkonen et al. (2024), each beside ours."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analytics.comparison import Claim, number, within_margin
from analytics.kokkonen_2024.design import FISHED, LAST_DAY, READ, REALISTIC, YEARS, Study
from atnx.measures import age_structure, equilibrium_year, similarity, trophic_positions

#: Table 1, in percent: scenario 1AF, then 2PF.
LEVELS = {
    "Piscivorous fish": (1.6, 6.2),
    "Planktivorous fish": (13.2, 6.8),
    "Pelagic invertebrates": (2.9, 5.7),
    "Zooplankton": (29.8, 29.1),
    "Phytoplankton": (52.5, 52.2),
    "Other": (0.01, 0.01),
}
FISH = {
    "Brt": (0.4, 0.1),
    "Per": (20.5, 17.9),
    "Ppe": (0, 41.2),
    "Sme": (32.1, 11.6),
    "Ven": (18.3, 12.2),
    "Whi": (28.7, 16.9),
}
PLANKTON = {
    "HNF": (0.01, 0.01),
    "APP": (0.1, 0.1),
    "Alg1A": (1.5, 1.6),
    "Alg1B": (1.2, 1.0),
    "Alg2": (6.3, 5.0),
    "Alg3": (22.9, 23.7),
    "Alg4": (17.1, 17.2),
    "Alg5": (3.5, 3.6),
    "Cil1": (0.01, 0.01),
    "Cil2": (1.5, 1.5),
    "Cil3": (3.4, 3.0),
    "Cil4": (2.6, 2.6),
    "Cil5": (6.3, 5.9),
    "Rot1": (0.9, 0.9),
    "Rot2": (5.0, 5.0),
    "Rot3": (5.7, 5.7),
    "Asp": (2.3, 2.1),
    "Cru": (0.8, 0.8),
    "Cyc": (1.0, 1.1),
    "Lep": (0.3, 0.4),
    "Mys": (0.8, 0.9),
    "Cha": (2.1, 4.8),
}
#: The same by age, from 0.
AGES = {
    "Brt": ((0.02, 0.02, 0.01, 0.01), (0.01, 0.002, 0.0004, 0.0002)),
    "Per": ((0.6, 0.4, 0.3, 0.2, 0.3, 0.3, 1.0), (0.7, 0.3, 0.3, 0.2, 0.2, 0.2, 0.5)),
    "Ppe": ((0,) * 7, (0.6, 0.7, 0.8, 0.9, 0.9, 0.8, 0.7)),
    "Sme": ((1.6, 1.3, 0.9, 0.6, 0.3, 0.1, 0.001), (1.2, 0.2, 0.1, 0.03, 0.01, 0.0004, 0.00001)),
    "Ven": ((1.7, 0.7, 0.3, 0.1, 0.03), (1.3, 0.3, 0.04, 0.00004, 0)),
    "Whi": ((1.6, 1.1, 0.7, 0.5, 0.2, 0.1, 0.1), (1.2, 0.5, 0.3, 0.1, 0.03, 0.01, 0.01)),
}
#: Section 3: weighted average trophic positions, and the positions of pikeperch by age.
POSITIONS = {"1AN": 2.10, "1AF": 1.94, "2PN": 2.11, "2PF": 1.98}
PIKEPERCH = (4.3, 4.8, 4.8, 4.9, 5, 5, 5)

#: Section 3: the signs of the effects of pikeperch and of fishing, by period.
SIGNS = {
    "levels": {
        "Phytoplankton": ("++", "++"),
        "Zooplankton": ("++", "++"),
        "Pelagic invertebrates": ("++", "++"),
        "Planktivorous fish": ("--", "--"),
        "Piscivorous fish": ("+-", "+-"),
    },
    "fish": {
        "Brt": ("--", "--"),
        "Per": ("--", "-+"),
        "Sme": ("-+", "-+"),
        "Ven": ("--", "--"),
        "Whi": ("-+", "-+"),
    },
}
#: Section 3: what is synergistic in each period. All else above is antagonistic.
_BOTH = ["Pelagic invertebrates", "Planktivorous fish", "Sme", "Ven"]
SYNERGISTIC = {1: _BOTH, 2: [*_BOTH, "Per"]}
_GUILDS_IN_BOTH = ["Asp", "Lep", "Cha", "Whi0", "Whi1", "Whi3", "Sme1", "Sme2", "Per0"]
SYNERGISTIC_GUILDS = {
    1: [*_GUILDS_IN_BOTH, "Cru", "Cyc", "Whi2", "Whi4", "Ven1", "Sme3"],
    2: [*_GUILDS_IN_BOTH, "Per3", "Per4", "Per5"],
}

#: Section 2.7: the guilds whose starting biomasses are data; section 3: the similarity indices.
_SURVEYED_FISH = [f"{fish}{age}" for fish in ("Sme", "Whi") for age in range(7)] + [
    f"Ven{age}" for age in range(1, 5)
]
_SURVEYED_ALGAE = [name for name in PLANKTON if name.startswith("Alg")]
SURVEYED = _SURVEYED_FISH + _SURVEYED_ALGAE
SIMILARITIES = {
    "fish": (_SURVEYED_FISH, 0.37),
    "phytoplankton": (_SURVEYED_ALGAE, 0.58),
    "both": (SURVEYED, 0.55),
}


def _shares(study: Study, division: str, paper: dict) -> Iterator[tuple[str, float, float]]:
    ours = study.shares(division)
    for label in filter(ours.index.__contains__, paper):
        for code, published in zip(REALISTIC, paper[label], strict=True):
            if published or ours.loc[label, code]:
                yield f"{label}, {code}", published, ours.loc[label, code]


def table_1(study: Study) -> Iterator[Claim]:
    """Compare the shares of the levels, fish species and guilds."""
    for row in _shares(study, "levels", LEVELS):
        yield within_margin("Table 1: trophic levels, % of all biomass", *row, 2)
    for row in _shares(study, "fish", FISH):
        yield within_margin("Table 1: species, % of fish biomass", *row, 2)
    by_age = {
        f"{fish}{age}": pair
        for fish, columns in AGES.items()
        for age, pair in enumerate(zip(*columns, strict=True))
    }
    for name, published in {"plankton": PLANKTON, "fish ages": by_age}.items():
        section = f"Table 1: {name}, % of all biomass, within a tenth or the table's 0.05"
        for label, paper, ours in _shares(study, "guilds", published):
            holds = abs(ours - paper) <= max(0.05, paper / 10)
            yield Claim(section, label, f"{paper:g}", number(ours), holds)


def positions(study: Study) -> Iterator[Claim]:
    """Compare trophic positions."""
    for code, paper in POSITIONS.items():
        ours = study.trophic_position(code)
        yield within_margin("Weighted average trophic position", code, paper, ours, 0.05)
    levels = trophic_positions(study.lake, exclude=study.bacteria)
    stages = study.lake.guilds.index[study.lake.select(study.predator)]
    for guild, paper in zip(stages, PIKEPERCH, strict=False):
        yield within_margin("Trophic position of the predator", guild, paper, levels[guild], 0.05)


def interactions(study: Study) -> Iterator[Claim]:
    """Compare the directions of the single effects, and the classes of the combined ones."""
    for division, signs in SIGNS.items():
        for period in study.periods:
            table = study.effects(period, division)
            for label in filter(table.index.__contains__, signs):
                row, claim = table.loc[label], f"{label}, period {period}"
                single, paper = row[["predator", "fishing"]], signs[label][period - 1]
                yield Claim(
                    "Figure 3: effects of the predator and of fishing alone, in points",
                    claim,
                    " ".join(paper),
                    " ".join(f"{value:+.2f}" for value in single),
                    "".join("+" if value > 0 else "-" for value in single) == paper,
                )
                paper = "synergistic" if label in SYNERGISTIC[period] else "antagonistic"
                yield Claim(
                    f"Figure 3: combined effect on the {division}, in points",
                    claim,
                    paper,
                    f"{row.interaction}: {row['both']:+.2f} against a sum of {row['sum']:+.2f}",
                    row.interaction == paper,
                )


def guild_interactions(study: Study) -> Iterator[Claim]:
    """Compare the guilds that the text names as synergistic in Figure 4."""
    section = "Figure 4: combined effect on the guilds"
    for period, named in SYNERGISTIC_GUILDS.items():
        classes = study.effects(period, "guilds").interaction
        for guild in filter(classes.index.__contains__, named):
            holds = classes[guild] == "synergistic"
            yield Claim(section, f"{guild}, period {period}", "synergistic", classes[guild], holds)
        count = int((classes == "antagonistic").sum())
        ours, most = f"{count} of {len(classes)}", 2 * count > len(classes)
        yield Claim(section, f"antagonistic, period {period}", "most", ours, most)


def ratios(study: Study) -> Iterator[Claim]:
    """Compare the similarity between the model's and the data's ratios of period 2 to period 1."""
    table = study.ratios()
    for name, (guilds, paper) in SIMILARITIES.items():
        if set(guilds) <= set(table.index):
            ours = similarity(table.model[guilds], table.data[guilds])
            yield within_margin("Figure 5: Pinkham-Pearson similarity", name, paper, ours, 0.05)


def ages(study: Study) -> Iterator[Claim]:
    """Check that fishing truncates the ages of each fish in period 2."""
    unfished, fished = (
        age_structure(study.runs[code], READ, variable=LAST_DAY).ffill(axis=1).iloc[:, -1]
        for code in ("2PN", "2PF")
    )
    for fish in unfished.index:
        ours = f"{number(unfished[fish])} to {number(fished[fish])}"
        section = "Figures 6 and 7: % of a fish in its oldest age, 2PN to 2PF"
        yield Claim(section, fish, "falls", ours, fished[fish] < unfished[fish])


def equilibria(study: Study) -> Iterator[Claim]:
    """Check that every run comes to rest in each of its three spells, and recovers."""
    section, runs = "Equilibrium: moving CV of 5 years below 0.0001, all scenarios", study.runs
    for spell, paper in {
        (1, FISHED[0] - 1): 100,
        FISHED: READ,
        (FISHED[1] + 1, YEARS): YEARS,
    }.items():
        years = [equilibrium_year(run, spell, variable=LAST_DAY) for run in runs.values()]
        last = max(np.inf if year is None else year for year in years)
        ours = f"by year {last}" if np.isfinite(last) else "never"
        yield Claim(
            section, f"years {spell[0]} to {spell[1]}", f"by year {paper}", ours, last <= paper
        )
    ends = (run[LAST_DAY].sel(year=[100, YEARS]).values for run in runs.values())
    gap = max(np.abs(after / before - 1).max() for before, after in ends)
    yield Claim(section, "largest gap, year 400 to year 100", "none", f"{gap:.0e}", gap < 1e-3)


def scores(study: Study) -> dict[str, str]:
    """Return how many claims of the main kinds agree, and the two shares that stand out."""
    found = pd.DataFrame([*table_1(study), *interactions(study), *guild_interactions(study)])
    kinds = {
        "Fish shares within 2 points": "Table 1: species",
        "Levels within 2 points": "Table 1: trophic levels",
        "Signs of single effects": "Figure 3: effects",
        "Combined effects on fish": "Figure 3: combined effect on the fish",
        "Combined effects on levels": "Figure 3: combined effect on the levels",
    }
    holds = {name: found.holds[found.section.str.startswith(key)] for name, key in kinds.items()}
    named = found.section.str.startswith("Figure 4") & (found.paper == "synergistic")
    holds["Guilds named as synergistic"] = found.holds[named]
    shares = study.shares("fish")
    return {name: f"{some.sum()} of {len(some)}" for name, some in holds.items()} | {
        f"Trout in 1AF (paper: {FISH['Brt'][0]}%)": f"{shares.loc['Brt', '1AF']:.1f}%",
        f"Pikeperch in 2PF (paper: {FISH['Ppe'][1]}%)": f"{shares.loc['Ppe', '2PF']:.1f}%",
    }
