"""Count how often atnx.settle is wrong, on synthetic webs that are then run for much longer."""

import argparse
import sys
from collections.abc import Sequence
from itertools import cycle, islice

import pandas as pd

import atnx
from analytics.settling import judge
from analytics.settling.webs import FAMILIES
from atnx.cli import guarded


def tally(table: pd.DataFrame) -> pd.DataFrame:
    """Return, by what `settle` said, how many webs it stopped too early or gave another name."""
    table = table.reindex(columns=["said", "years", "found", "too_early"])
    early = table.too_early.eq(True)
    misnamed = table.found.notna() & (table.found != table.said) & ~early
    groups = table.assign(too_early=early, misnamed=misnamed).groupby("said")
    counts = groups[["too_early", "misnamed"]].sum()
    return groups.years.agg(webs="size", median_years="median").join(counts)


def run(arguments: argparse.Namespace) -> int:
    """Judge the webs, resuming from what the folder holds, and print the counts."""
    families = islice(cycle(FAMILIES), max(arguments.webs, 0))
    members = ({"family": family, "limit": arguments.limit} for family in families)
    options = {name: getattr(arguments, name) for name in ("seed", "workers", "out")}
    table = atnx.ensemble.run(judge.judge, members, **options).table
    counts = tally(table)
    settled = counts.drop("unsettled", errors="ignore").sum()
    print(f"atnx {atnx.__version__}, seed {arguments.seed}\n\n{counts.to_string()}\n")
    print(
        f"Of {settled.webs:.0f} webs that were called settled, {settled.too_early:.0f} changed "
        f"later: a guild's mean by over {judge.MEAN_ERROR:.0%}, the web's CV by over "
        f"{judge.CV_ERROR:.0%}, or between rest and motion.\nIn {settled.misnamed:.0f} others, a "
        "cycle was called irregular or the reverse."
    )
    if "biomass_off" in table:
        print(f"The guilds that were off held at most {table.biomass_off.max():.1g} of a web.")
    with atnx.output_folder(arguments.out, overwrite=True) as output:
        output.add("webs.csv", table)
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Read the command line and run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--webs", type=int, default=300, help="(default: 300)")
    parser.add_argument("--limit", type=int, default=5000, help="years after which settle gives up")
    parser.add_argument("--seed", type=int, default=0, help="of the webs")
    parser.add_argument("--workers", type=int, help="(default: one for each core)")
    parser.add_argument("--out", default="atnx-settling", help="a folder, from which it resumes")
    arguments = parser.parse_args(argv)
    return guarded(lambda: run(arguments), parser.prog)


if __name__ == "__main__":
    sys.exit(main())
