"""Nonaka & Kuparinen (2023): the claims of section 3, from a sweep.

    atnx sweep --webs 60000 --out sweep
    python -m analytics.nonaka_kuparinen_2023 sweep

The sweep itself draws Figures 2 to 4.
"""

import argparse
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

import atnx
from analytics.comparison import show_steps
from analytics.nonaka_kuparinen_2023 import generator
from analytics.nonaka_kuparinen_2023.claims import SECTIONS
from analytics.nonaka_kuparinen_2023.estimates import Study
from atnx.cli import guarded

MOST_GENERATED = 1_000_000


def share_rows(table: pd.DataFrame) -> Iterator[list[str]]:
    """Yield the main shares at each q, with Wilson's intervals."""
    found = atnx.sweep.summary(table)
    outcomes = ["qualified", "fish lost", "disconnected", "uneaten invertebrate", "failed"]
    outcomes += ["oscillating", "no change", "stabilised", "destabilised", "collapsed"]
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


def print_table(title: str, header: list[str], rows: Iterator[list[str]]) -> None:
    """Print a Markdown table."""
    print(f"\n{title}\n")
    for cells in [header, ["---"] * len(header), *rows]:
        print(f"| {' | '.join(cells)} |")


def run(arguments: argparse.Namespace) -> int:
    """Print the paper's claims against a sweep, and our webs against the authors'."""
    if not 0 <= arguments.generated <= MOST_GENERATED:
        raise atnx.InputError(f"--generated must be from 0 to {MOST_GENERATED:,}.")
    table = atnx.sweep.read(arguments.sweep)
    study = Study(table)
    print_table(
        f"Percentages of {table.web.nunique():,} {table.procedure.iloc[0]} webs at each q, "
        "with 95% intervals:",
        ["Outcome", "Among", *(f"q = {hill:g}" for hill in study.exponents)],
        share_rows(table),
    )
    print_table(
        "The claims of section 3. Responses are to F-FIE unless stated, and a trend is the rise "
        "from the lowest q to the highest:",
        ["Claim", "Measure", "Needs", "Ours (95% interval)", "Verdict"],
        (claim.cells() for section in SECTIONS for claim in section(study)),
    )
    if arguments.generated:
        show_steps("\nFrom the random procedure, the top-down one", generator.STEPS)
        print_table(
            f"{arguments.generated:,} niche-model webs as generated: mean, and the middle 95%",
            ["Quantity", "Authors' webs", *map(str.capitalize, generator.PROCEDURES)],
            generator.structure_rows(arguments.generated),
        )
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Read the command line and run."""
    parser = argparse.ArgumentParser(
        f"python -m {__package__}", description=__doc__.splitlines()[0]
    )
    parser.add_argument("sweep", type=Path, help="folder that `atnx sweep` has filled")
    parser.add_argument("--generated", type=int, default=2000, help="webs for the structural table")
    arguments = parser.parse_args(argv)
    return guarded(lambda: run(arguments), parser.prog)


if __name__ == "__main__":
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    sys.exit(main())
