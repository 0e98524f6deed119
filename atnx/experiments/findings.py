"""Put a comparison into words."""

from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import listing
from atnx._common.results import four_digits
from atnx.measures.changes import FALLS, NO_BASELINE, NO_CHANGE, RISES, UNCLEAR, largest
from atnx.measures.regimes import CYCLE, IRREGULAR, REST
from atnx.measures.variation import AT_REST

_MOST_ROWS = 15
_STATES = {REST: "came to rest", IRREGULAR: "settled into irregular swings"}


def _decimals(percent: float) -> int:
    return 0 if abs(percent) >= 9.95 else 1


def _percent(value: float) -> str:
    return f"{value:+,.{_decimals(value)}f}%"


def in_place_of_change(row: pd.Series, quantity: str) -> str:
    """Return what a row of a comparison's table says where it has no clear change."""
    verdict, value = row[f"{quantity}_verdict"], row[quantity]
    if verdict != NO_BASELINE:
        return verdict
    if quantity != "cv":
        return f"{four_digits(value)} from 0" if value > 0 else "-"
    if np.isnan(row["cv_control"]):
        return "-"
    return f"{value:.1%} from rest" if value >= 5e-4 else "at rest"


def change_text(row: pd.Series, quantity: str) -> str:
    """Return a change with its interval, or what stands in its place."""
    change, low, high = (row[f"{quantity}_change{end}"] for end in ("", "_low", "_high"))
    if (verdict := row[f"{quantity}_verdict"]) in (RISES, FALLS, UNCLEAR):
        wide = high - low >= 10.0 ** -_decimals(change)  # or else it is lost in the rounding
        interval = f" ({_percent(low)[:-1]} to {_percent(high)[:-1]})" if wide else ""
        return (UNCLEAR if verdict == UNCLEAR else _percent(change)) + interval
    return in_place_of_change(row, quantity)


def most_changed(table: pd.DataFrame, most: int) -> list[Any]:
    """Return the names whose biomass changes most in any scenario, in the table's order."""
    size = (
        table["mean_change"].abs().mask((table["mean_control"] == 0) & (table["mean"] > 0), np.inf)
    )
    return largest(size.groupby(level="name", sort=False).max(), most)


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """Return a comparison's table with one cell of text for each change."""
    titles = {"mean": "biomass"}
    if table[["cv", "cv_control"]].ge(AT_REST).any(axis=None):
        titles["cv"] = "CV"
    if table[["catch", "catch_control"]].gt(0).any(axis=None):
        titles["catch"] = "catch"
    cells = {
        title: table.apply(change_text, axis=1, args=(name,)) for name, title in titles.items()
    }
    return pd.DataFrame(cells)


def setting(outcome: Any) -> list[str]:
    """Return the lines that say what was compared, and what the intervals cover."""
    attrs, regime = outcome.attrs, outcome.attrs["regime"]
    name, years = attrs["name"] or "The lake", attrs["settling_years"]
    state = (
        f"settled on a {attrs['period']:.3g}-year cycle" if regime == CYCLE else _STATES.get(regime)
    )
    began = f"{state} within {years:,} years" if state else f"ran for {years:,} years first"
    lines = [f"{name} {began if years else 'starts from its given biomasses'}."]
    lines += [f"Control: {attrs['control']}."] * (attrs["control"] != NO_CHANGE)
    lines.append(
        "Changes from the control, in years {}-{} of each scenario.".format(*outcome.measured)
    )
    sources = ["the weather"] * bool(attrs["noise"])
    sources += ["the phase at which the change begins"] * (regime in (CYCLE, IRREGULAR))
    sources += [f"{attrs['draws']} draws of the parameters"] * bool(attrs["draws"])
    if sources and (count := attrs["replicates"]) > 1:
        by_chance = attrs["noise"] or attrs["draws"] or regime == IRREGULAR
        share = f"{min(attrs['level'], (count - 1) / (count + 1)):.0%} intervals"
        kind = share if by_chance else "Ranges"
        lines.append(f"{kind} cover {' and '.join(sources)} ({count} pairs of runs).")
    return lines


def _extremes(rows: pd.DataFrame, quantity: str, title: str) -> str:
    """Return the largest clear fall and rise in a quantity."""
    clear = rows[rows[f"{quantity}_verdict"].isin([RISES, FALLS])]
    change = clear[f"{quantity}_change"]
    names = [change.idxmin()] if (change < 0).any() else []
    names += [change.idxmax()] if (change > 0).any() else []
    parts = [f"{name} {change_text(rows.loc[name], quantity)}" for name in names]
    if not parts and (rows[f"{quantity}_verdict"] == NO_BASELINE).all():
        return ""
    return f"{title}: {', '.join(parts) or 'no clear change'}."


def _totals(outcome: Any, name: str) -> list[str]:
    """Return a scenario's whole catch, and its extinctions."""
    row, unit = outcome.catches.loc[name], outcome.attrs["biomass_unit"]
    lines = []
    if row["catch"] > 0 or outcome.catches["catch"].iloc[0] > 0:
        change = "" if row["catch_verdict"] == NO_BASELINE else f", {change_text(row, 'catch')}"
        lines.append(f"Yearly catch: {four_digits(row['catch'])} {unit}".rstrip() + f"{change}.")
    shares = outcome.extinctions.loc[name]
    lost = [
        species + f" (in {share:.0%} of runs)" * (share < 1)
        for species, share in shares[shares > 0].items()
    ]
    return [*lines, f"Lost: {listing(lost) or 'none'}."]


def _title(outcome: Any, name: str) -> str:
    description = outcome.attrs["scenarios"][name]
    return description if name == "scenario" else f"{name}: {description}"


def finding(outcome: Any, name: str) -> str:
    """Return in a line the largest changes in one scenario, its catch and its extinctions."""
    rows = outcome.table.xs(name)
    parts = [_extremes(rows, "mean", "Biomass"), _extremes(rows, "cv", "CV")]
    return " ".join(filter(None, [*parts, *_totals(outcome, name)]))


def headline(outcome: Any) -> str:
    """Return the finding of a `Comparison`: the largest changes in each scenario."""
    lines = [
        f"{_title(outcome, name)}. {finding(outcome, name)}"
        for name in outcome.scenarios
        if outcome.table["mean"].xs(name).notna().any()
    ]
    return "\n".join([*setting(outcome), *lines, *outcome.notes])


def in_full(outcome: Any) -> str:
    """Return the finding of a `Comparison` with a small table for each scenario."""
    blocks = ["\n".join(setting(outcome))]
    for name in outcome.scenarios:
        rows = outcome.table.xs(name)
        if rows["mean"].isna().all():
            continue
        table = readable(rows.loc[most_changed(rows, _MOST_ROWS)]).rename_axis(None)
        widths = {title: max(len(title), *map(len, table[title])) + 2 for title in table}
        lines = [_title(outcome, name), table.to_string(col_space=widths)]
        lines += [f"and {len(rows) - len(table)} more with smaller changes"] * (
            len(rows) > len(table)
        )
        blocks.append("\n".join([*lines, " ".join(_totals(outcome, name))]))
    return "\n\n".join(filter(None, [*blocks, "\n".join(outcome.notes)]))
