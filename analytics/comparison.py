"""A paper beside our readings of it: what the two lake papers' scripts share."""

import math
import textwrap
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd
import xarray as xr

import atnx

#: How a step of a reading came about.
READ, INFERRED, AFTERWARDS = "read", "inferred", "chosen after seeing the result"


class Step(NamedTuple):
    """One difference between two readings, how it came about, and the evidence."""

    change: str
    mark: str
    evidence: str


class Claim(NamedTuple):
    """A published finding, with what we get; if it is one number, with both numbers too."""

    section: str
    claim: str
    paper: str
    ours: str
    holds: bool
    published: float = math.nan
    found: float = math.nan


def completed(run: xr.Dataset) -> xr.Dataset:
    """Return a run that a study rests on, unless it stopped early."""
    if run.attrs["status"] != "ok":
        raise atnx.InputError(f"The study needs a lake that runs. {run.attrs['message']}")
    return run


def number(value: float) -> str:
    """Return a value to three digits, or whole if it has more."""
    if math.isnan(value):
        return "none"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:#.3g}".rstrip(".")


def within_percent(section: str, claim: str, paper: float, ours: float, limit: float) -> Claim:
    """Return the claim that a value is within `limit` percent of the paper's."""
    gap = 100 * (ours / paper - 1)
    text = number(ours) + ("" if math.isnan(gap) else f" ({gap:+.1f}%)")
    holds = abs(gap) <= limit
    return Claim(f"{section}, within {limit:g}%", claim, number(paper), text, holds, paper, ours)


def within_margin(section: str, claim: str, paper: float, ours: float, limit: float) -> Claim:
    """Return the claim that a value differs from the paper's by no more than `limit`."""
    holds = abs(ours - paper) <= limit
    return Claim(
        f"{section}, within {limit:g}", claim, f"{paper:g}", number(ours), holds, paper, ours
    )


def show_steps(title: str, steps: Iterable[Step]) -> None:
    """Print the steps to another reading, each with its mark."""
    print(f"{title} differs in these steps:")
    for place, step in enumerate(steps, 1):
        text = f"{step.change}. {step.mark.capitalize()}: {step.evidence}."
        print(textwrap.fill(text, 100, initial_indent=f"  {place}. ", subsequent_indent=" " * 5))
    print(f"A match that follows a step {AFTERWARDS} explains a gap, and tests nothing.")


def show(readings: Mapping[str, Iterable[Claim]], comparable: bool) -> pd.DataFrame:
    """Print the paper and each reading side by side, and return a row for each claim of each.

    Another lake's figures get no verdict.
    """
    each = {name: pd.DataFrame(claims) for name, claims in readings.items()}
    table = pd.concat(each, names=["reading"]).reset_index("reading").reset_index(drop=True)
    verdicts = table.pop("holds").map({True: "agrees", False: "differs"})
    table["verdict"] = verdicts if comparable else ""
    for section, rows in table.groupby("section", sort=False):
        counts = [
            f"{(own == 'agrees').sum()} of {len(own)}"
            for _, own in rows.groupby("reading", sort=False).verdict
        ]
        print(f"\n{section}" + (f": {' and '.join(counts)} agree" if comparable else ""))
        cells = [["", "paper", *(text for name in readings for text in (name, ""))]]
        for (claim, paper), same in rows.groupby(["claim", "paper"], sort=False):
            ours = same.set_index("reading")[["ours", "verdict"]].reindex(list(readings))
            cells.append([claim, paper, *ours.fillna("").to_numpy().flat])
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        for row in cells:
            print(" ", "  ".join(map(str.ljust, row, widths)).rstrip())
    return table
