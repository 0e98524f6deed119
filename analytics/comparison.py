"""Rows of a table of paper against ours, shared by the two lake papers."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd


class Claim(NamedTuple):
    """A published finding, with what we get."""

    section: str
    claim: str
    paper: str
    ours: str
    holds: bool


def number(value: float) -> str:
    """Return a value to three digits, or whole if it has more."""
    if math.isnan(value):
        return "none"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:#.3g}".rstrip(".")


def within_percent(section: str, claim: str, paper: float, ours: float, limit: float) -> Claim:
    """Return the claim that a value is within `limit` percent of the paper's."""
    gap = 100 * (ours / paper - 1)
    text = number(ours) + ("" if math.isnan(gap) else f" ({gap:+.1f}%)")
    return Claim(f"{section}, within {limit:g}%", claim, number(paper), text, abs(gap) <= limit)


def within_margin(section: str, claim: str, paper: float, ours: float, limit: float) -> Claim:
    """Return the claim that a value differs from the paper's by no more than `limit`."""
    holds = abs(ours - paper) <= limit
    return Claim(f"{section}, within {limit:g}", claim, f"{paper:g}", number(ours), holds)


def show(claims: Iterable[Claim], comparable: bool) -> pd.DataFrame:
    """Print claims section by section, and return them. Another lake's figures get no verdict."""
    table = pd.DataFrame(claims)
    verdicts = table.pop("holds").map({True: "agrees", False: "differs"})
    table["verdict"] = verdicts if comparable else ""
    for section, rows in table.groupby("section", sort=False):
        agreeing = f": {(rows.verdict == 'agrees').sum()} of {len(rows)} agree"
        print(f"\n{section}{agreeing if comparable else ''}")
        cells = [("", "paper", "ours", ""), *rows.drop(columns="section").itertuples(index=False)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        for row in cells:
            print(" ", "  ".join(map(str.ljust, row, widths)).rstrip())
    return table
