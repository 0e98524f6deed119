"""Measure how well hidden factors are recovered, and how often 95% intervals cover them."""

import argparse
import sys
from collections.abc import Sequence

import numpy as np
import pandas as pd

import atnx
from analytics.calibration_recovery.trials import DESIGNS, trial
from atnx.cli import guarded


def summarise(trials: pd.DataFrame) -> pd.DataFrame:
    """Return the percent covered, and the root mean square log error with and without the fit."""
    squares = pd.DataFrame(
        {
            "error": np.log(trials.factor / trials.hidden) ** 2,
            "unfitted": np.log(trials.hidden) ** 2,
        }
    )
    keys = [trials.design, trials.target]
    table = np.sqrt(squares.groupby(keys, sort=False).mean())
    covered = trials.covered.groupby(keys, sort=False)
    return table.assign(covered=100 * covered.mean(), trials=covered.size())


def run(
    designs: list[str],
    trials: int,
    seed: int,
    workers: int | None,
    out: str | None,
    overwrite: bool,
) -> int:
    """Run the study, print its table, and write it with the trials. Return 1 if a trial failed."""
    files = ["trials.csv", "recovery.csv"]
    tables: dict[tuple[str, int], pd.DataFrame] = {}
    with atnx.output_folder(out, "calibration-recovery", files, overwrite) as output:
        for name in designs:
            design = DESIGNS[name]()
            results = atnx.ensemble.run(
                lambda _, own, design=design: trial(design, own),  # type: ignore[misc]
                trials,
                seed=seed,
                workers=workers,
                progress=sys.stderr.isatty(),
            )
            tables |= {(name, n): one for n, one in enumerate(results.values) if one is not None}
        found = pd.concat(tables, names=["design", "trial"]).reset_index()
        output.add("trials.csv", found)
        output.add("recovery.csv", (table := summarise(found)).reset_index())
    print(table.round(3).to_string(), f"\nWrote {', '.join(files)} in {output.folder}")
    return int(len(tables) < trials * len(designs))


def main(argv: Sequence[str] | None = None) -> int:
    """Read the command line and run."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    add("--trials", type=int, default=200, help="of each design")
    add("--seed", type=int, default=2026, help="the method was settled on seeds below 100")
    add("--workers", type=int, help="processes (default: one for each core)")
    add("--out", metavar="DIR", help="folder (default: a new one, calibration-recovery)")
    add("--overwrite", action="store_true", help="replace existing results")
    arguments = parser.parse_args(argv)
    return guarded(lambda: run(**vars(arguments)), "calibration_recovery")


if __name__ == "__main__":
    sys.exit(main())
