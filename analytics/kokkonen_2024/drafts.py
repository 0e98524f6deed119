"""Complete the authors' drafts of Lake Oulujärvi by the rules of Kokkonen et al. (2024).

Nothing here is fitted to the paper's results.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import atnx

DRAFTS = {1: "1_Oulujarvi_oldsimplified.mat", 2: "Oulujarvi_noPpe.mat"}
EARLIER_DRAFT = "5pros_oulujarvi_old_period.mat"
MORTALITIES = "oulujarvi_fishing_mortality.csv"

#: Section 2.6: yearly stocking of the first age in each period, in µgC/m³.
STOCKING = {
    1: {"Brt0": 153.859, "Whi0": 104.173, "Ppe0": 5.558},
    2: {"Brt0": 137.283, "Whi0": 62.188, "Ppe0": 13.699},
}
LONG_LIVED, DRAFT_AGE, OLDEST_AGE = ("Whi", "Per", "Sme"), 4, 6
REFERENCE_GUILD = "Alg1A"
FISH_EXPONENT = 0.11  # eq. 24
LEAST_MORTALITY = 0.1  # section 2.7

ASSUMPTIONS = (
    "Whitefish, perch and smelt end at 6+, as in the paper. Ages 4, 5 and 6+ each copy the draft's "
    "4+ group: its rates, maturity, diet, predators and F, and a third of its biomass.",
    "Pikeperch has its period-1 sizes, diets and starting biomass in both periods. It matures at "
    "6+ only (section 2.6), with the earlier draft's maturity and investment at that age.",
    "Brown trout has the earlier draft's rates and diets in both periods. Half of lake-age 3+ is "
    "mature and no spawn lives (section 2.6). Each age starts at one year's stocking.",
    "No file has F for trout. Each age takes that of the pikeperch age nearest in metabolic rate, "
    "and so in weight.",
    "The rates of pikeperch and trout move to period 2 with the reference alga's mass (eq. 24).",
    "Stocking is that of section 2.6. F is the authors' table, where it is at least 0.1.",
    "Every link's y, e, B0 and d follows the paper's rules, not the drafts. So larvae that eat "
    "fish feed as fish do, and bacteria have d = 0.01. Preferences are equal within each diet.",
    "Competition is scaled by Np / (Np + 1) (eq. 2). All else is as in the drafts.",
)

_ENDS = ["consumer", "resource"]


def _species(draft: atnx.Model, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a fish's guilds and diets."""
    guilds, links = draft.guilds[draft.select(name)], draft.links[_ENDS]
    return guilds, links[links.consumer.isin(guilds.guild)]


def _piscivores(first: atnx.Model, earlier: atnx.Model) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the guilds and diets of pikeperch and trout in period 1."""
    (pikeperch, its_diet), (trout, their_diet) = _species(first, "Ppe"), _species(earlier, "Brt")
    breeding = ["maturity", "investment"]
    pikeperch.loc["Ppe6", breeding] = earlier.guilds.loc["Ppe6", breeding]
    trout = trout.assign(
        maturity=0.5 * (trout.stage == trout.stage.max()),
        spawning_success=0.0,
        biomass=STOCKING[1]["Brt0"],
        # The earlier draft has placeholders here.
        body_mass=np.nan,
        length=np.nan,
    )
    return pd.concat([pikeperch, trout]), pd.concat([its_diet, their_diet])


def _older_ages() -> dict[str, list[str]]:
    """Return the ages into which each 4+ group of the drafts is split."""
    ages = range(DRAFT_AGE, OLDEST_AGE + 1)
    return {f"{fish}{DRAFT_AGE}": [f"{fish}{age}" for age in ages] for fish in LONG_LIVED}


def _split(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """Repeat the rows that name a 4+ group, once for each of its ages."""
    ages = _older_ages()
    names = [ages.get(name, [name]) for name in table[column]]
    return table.assign(**{column: names}).explode(column, ignore_index=True)


def _completed(period: int, drafts: dict[int, atnx.Model], earlier: atnx.Model) -> atnx.Model:
    draft = drafts[period]
    added, diets = _piscivores(drafts[1], earlier)
    reference = {number: lake.guilds.body_mass[REFERENCE_GUILD] for number, lake in drafts.items()}
    added["metabolic_rate"] *= (reference[period] / reference[1]) ** FISH_EXPONENT
    guilds = pd.concat([draft.guilds.drop(added.index, errors="ignore"), added])
    guilds.loc[list(STOCKING[period]), "stocking"] = list(STOCKING[period].values())
    guilds.loc[list(_older_ages()), "biomass"] /= OLDEST_AGE - DRAFT_AGE + 1
    guilds = _split(guilds, "guild")
    guilds["stage"] = guilds.groupby("species").cumcount()
    links = pd.concat([draft.links[_ENDS], diets]).drop_duplicates()
    return atnx.Model(
        guilds,
        _split(_split(links, "consumer"), "resource"),
        name=f"Oulujärvi, period {period}, completed from drafts",
        rules="kokkonen2024",
        carrying_capacity=draft.settings.carrying_capacity,
        scale_competition=True,
    )


def _fishing(table: pd.DataFrame, lake: atnx.Model) -> atnx.Mortality:
    table = _split(table[table.F_per_season >= LEAST_MORTALITY], "guild")
    rates = dict(zip(table.guild, table.F_per_season, strict=True))
    size = np.log(lake.guilds.metabolic_rate[lake.select("fish")])
    pikeperch, trout = (lake.guilds.index[lake.select(fish)] for fish in ("Ppe", "Brt"))
    for guild in trout:
        rates[guild] = rates.get((size[pikeperch] - size[guild]).abs().idxmin(), 0.0)
    return atnx.Mortality(rates)


def _mortalities(path: Path) -> pd.DataFrame:
    columns = ["period", "guild", "F_per_season"]
    try:
        table = pd.read_csv(path, dtype={"guild": str}, encoding="utf-8-sig")
    except ValueError as error:
        raise atnx.InputError(f"{path} is not a CSV file in UTF-8: {error}") from error
    usable = set(columns) <= set(table) and table[columns].notna().all(axis=None)
    if not usable or table.F_per_season.dtype != float or set(table.period) != set(DRAFTS):
        raise atnx.InputError(
            f"{path} needs the columns {', '.join(columns)}, with a period (1 or 2), a name and a "
            "number in every row."
        )
    return table


def load(folder: Path) -> dict[int, tuple[atnx.Model, atnx.Mortality]]:
    """Return each period's lake, with pikeperch, and its fishing."""
    names = [*DRAFTS.values(), EARLIER_DRAFT, MORTALITIES]
    if missing := [name for name in names if not (folder / name).is_file()]:
        raise atnx.InputError(
            f"{folder} lacks {', '.join(missing)}. Give the folder that holds the authors' files."
        )
    drafts = {period: atnx.load(folder / name) for period, name in DRAFTS.items()}
    earlier, table = atnx.load(folder / EARLIER_DRAFT), _mortalities(folder / MORTALITIES)
    lakes = {period: _completed(period, drafts, earlier) for period in drafts}
    return {
        period: (lake, _fishing(table[table.period == period], lake))
        for period, lake in lakes.items()
    }
