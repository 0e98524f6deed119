"""Measure how often each index's default 95% interval holds the truth."""

import argparse
import sys
from collections.abc import Sequence
from typing import Any

import pandas as pd

from analytics.mar_coverage.communities import KINDS
from analytics.mar_coverage.trials import INDICES, run_trials
from atnx import output_folder
from atnx.cli import guarded


def summarise(trials: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Return the percent of trials that are supported, and of those, the percent that hold."""
    every, kept = trials.groupby(by), trials[trials.supported].groupby(by)
    table = 100 * every[["supported", "error_cautioned", "called_stable"]].mean()
    table = table.join(100 * kept[[*INDICES, "cells"]].mean()).round()
    return table.assign(width=kept.width.median().round(2), trials=every.size())


def run(out: str | None, overwrite: bool, trials: int, **design: Any) -> int:
    """Run the study, print its tables, and write them with the trials."""
    groupings = {"by_size.csv": ["species", "steps"], "by_kind.csv": ["kind"]}
    with output_folder(out, "mar-coverage", ["trials.csv", *groupings], overwrite) as output:
        found = pd.DataFrame(run_trials(count=trials, **design))
        output.add("trials.csv", found)
        for name, by in groupings.items():
            table = summarise(found, by)
            output.add(name, table.reset_index())
            print(table.to_string(na_rep="-", float_format="{:g}".format), end="\n\n")
    print(f"Wrote {', '.join(output.names)} in {output.folder}")
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Read the command line and run."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--species", nargs="+", type=int, default=[2, 3, 5, 10, 15])
    add("--steps", nargs="+", type=int, default=[50, 100, 200, 500])
    add("--kinds", nargs="+", choices=KINDS, default=KINDS, help="of community")
    add("--trials", type=int, default=20, help="of each kind at each size")
    add("--draws", type=int, default=500)
    add("--seed", type=int, default=2026, help="the method was settled on seeds below 100")
    add("--intervals", choices=["corrected", "percentile"], default="corrected")
    add("--error", type=float, default=0, help="counting variance over process variance")
    add("--state-space", action="store_true", help="fit with observation_error=True")
    add("--out", metavar="DIR", help="folder (default: a new one, mar-coverage)")
    add("--overwrite", action="store_true", help="replace existing results")
    arguments = parser.parse_args(argv)
    if min(arguments.trials, *arguments.species, *arguments.steps) < 1:
        parser.error("give at least 1 trial, species and step")
    if min(arguments.error, arguments.seed) < 0:
        parser.error("the error and the seed cannot be negative")
    return guarded(lambda: run(**vars(arguments)), "mar_coverage")


if __name__ == "__main__":
    sys.exit(main())
