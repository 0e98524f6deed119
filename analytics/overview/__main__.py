"""Draw the figure of docs/validation.md, from the folders that three studies have filled."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import atnx
from atnx.cli import guarded
from atnx.plots import style

#: The reading that owes nothing to the paper's results, then the one that does.
_LOOKS: tuple[dict[str, Any], ...] = (
    {"color": style.BLUE, "marker": "o"},
    {"color": style.ORANGE, "marker": "D", "markersize": 5},
)
_FISH = {
    "Ppe": "pikeperch",
    "Brt": "trout",
    "Per": "perch",
    "Sme": "smelt",
    "Ven": "vendace",
    "Whi": "whitefish",
}


def _claims(folder: Path, section: str) -> pd.DataFrame:
    """Return the claims of the section that begins so, from a lake paper's folder."""
    if (file := folder / "claims.csv").is_file():
        table = pd.read_csv(file)
        if "section" in table and (chosen := table.section.str.startswith(section)).any():
            return table[chosen]
    raise atnx.InputError(f"{file} has no {section!r}. Give the folder that its script filled.")


def _gaps(axes: Axes, claims: pd.DataFrame, title: str, label: str) -> None:
    """Draw each claim's `gap` from the paper under each reading."""
    for (reading, rows), look in zip(claims.groupby("reading", sort=False), _LOOKS, strict=False):
        axes.plot(rows.gap, np.arange(len(rows)), linestyle="none", label=reading, **look)
        axes.set_yticks(np.arange(len(rows)), rows.claim)
    axes.axvline(0, color=style.BLACK, linewidth=0.8, zorder=0)
    axes.grid(axis="y", color=style.SHADE)
    axes.invert_yaxis()
    axes.set_xlabel(label)
    axes.set_title(title, loc="left", fontsize=10)


def _changed(axes: Axes, table: pd.DataFrame) -> None:
    shares = atnx.sweep.summary(table).query("among == 'qualified' and scenario == 'F-FIE'")
    for shift, outcome, colour in [
        (-0.006, "destabilised", style.INCREASE),
        (0.006, "stabilised", style.DECREASE),
    ]:
        rows = shares[shares.outcome == outcome]
        errors = 100 * np.abs([rows.share - rows.low, rows.high - rows.share])
        axes.errorbar(
            rows.hill + shift, 100 * rows.share, errors, fmt="o-", color=colour, label=outcome
        )
    axes.axvline(1.2, color=style.GREY, linestyle=":", label="the paper's peak", zorder=0)
    axes.set_xticks(table.hill.unique())
    axes.set(xlabel="Hill exponent q", ylabel="% of qualified webs, 95% interval", ylim=(0, None))
    axes.set_title("d  Synthetic webs after fishing and evolution", loc="left", fontsize=10)


def draw(constance: Path, oulujarvi: Path, table: pd.DataFrame) -> style.Figure:
    """Return the gaps from the two lake papers' tables, and the share of webs that change."""
    figure, grid = style.panels(2, 2, size=(11, 7))
    for letter, name, axes in zip("ab", ("mean", "amplitude"), grid[0], strict=True):
        rows = _claims(constance, f"Table 1: {name} under fishing")
        rows = rows.assign(gap=100 * (rows.found / rows.published - 1))
        _gaps(axes, rows, f"{letter}  Lake Constance, fished: {name}", "% above the paper")
    rows = _claims(oulujarvi, "Table 1: species")
    names = [f"{_FISH.get(claim[:3], claim[:3])}{claim[3:]}" for claim in rows.claim]
    rows = rows.assign(gap=rows.found - rows.published, claim=names)
    _gaps(grid[1, 0], rows, "c  Oulujärvi: share of fish biomass", "Points above the paper")
    _changed(grid[1, 1], table)
    for axes in grid.flat:
        axes.legend(fontsize=9, framealpha=1)
    return figure


def run(arguments: argparse.Namespace) -> int:
    """Draw the figure and write it."""
    figure = draw(arguments.constance, arguments.oulujarvi, atnx.sweep.read(arguments.sweep))
    style.save_figure(figure, arguments.out, overwrite=arguments.overwrite, dpi=110)
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Read the command line and run."""
    parser = argparse.ArgumentParser(f"python -m {__package__}", description=__doc__)
    add = parser.add_argument
    add("constance", type=Path, help="folder that analytics.uusi_heikkila_2022 has filled")
    add("oulujarvi", type=Path, help="folder that analytics.kokkonen_2024 has filled")
    add("sweep", type=Path, help="folder that `atnx sweep` has filled")
    add("--out", default="validation.png", help="file (default: validation.png)")
    add("--overwrite", action="store_true", help="replace an existing file")
    arguments = parser.parse_args(argv)
    return guarded(lambda: run(arguments), parser.prog)


if __name__ == "__main__":
    sys.exit(main())
