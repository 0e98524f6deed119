"""Fit Ecopath models as `atnx.calibrate` does by default, and score their last seven survey years.

Each folder holds Rpath's model.csv and diet.csv, with biomass.csv and catch.csv.
"""

import argparse
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import atnx
from atnx.cli import guarded

HELD_OUT = 7
#: The surveys that their sources give in the model's unit, by folder. It is fitted both ways.
ABSOLUTE = {"bering_sea_11": ["Cod", "Arrowtooth", "NFS"]}


def scores(fit: atnx.calibration.Calibration, fished: Sequence[str]) -> pd.DataFrame:
    """Return the held-out errors of all groups together, and of those that are fished."""
    series, rows = fit.series.loc["biomass"].query("held_out > 0"), {}
    for groups, part in {"all": series, "fished": series[series.index.isin(fished)]}.items():
        squares = np.average(part[fit.skill.index] ** 2, axis=0, weights=part.held_out)
        rows[groups] = [part.held_out.sum(), *np.sqrt(squares)]
    return pd.DataFrame.from_dict(rows, "index", columns=["records", *fit.skill.index])


def run(folders: list[Path], earlier: int, out: str | None, overwrite: bool) -> int:
    """Fit each model, print its account, and write the scores and figures."""
    cases: dict[str, tuple[Path, list[str]]] = {}
    for folder in folders:
        if folder.name in ABSOLUTE:
            cases[f"{folder.name}_absolute"] = folder, ABSOLUTE[folder.name]
        cases[folder.name] = folder, []
    files, tables = ["scores.csv", *(f"{name}.png" for name in cases)], {}
    with atnx.output_folder(out, "calibration-forecasts", files, overwrite) as output:
        for name, (folder, absolute) in cases.items():
            surveys = atnx.calibration.read_records(folder / "biomass.csv")
            surveys = surveys.iloc[: len(surveys) - earlier]
            catches = atnx.calibration.read_records(folder / "catch.csv")
            began = time.process_time()
            fit = atnx.calibrate(
                atnx.load(folder), surveys, catches, absolute=absolute, holdout=HELD_OUT
            )
            seconds = time.process_time() - began
            tables[name] = scores(fit, list(catches)).assign(cpu_seconds=seconds)
            output.add(f"{name}.png", atnx.plot(fit))
            print(f"{name}\n{fit}\n")
        table = pd.concat(tables, names=["model", "groups"])
        output.add("scores.csv", table.reset_index())
    print(table.round(4).to_string(), f"\nWrote {', '.join(files)} in {output.folder}")
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Read the command line and run."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folders", nargs="+", type=Path, metavar="FOLDER")
    add("--earlier", type=int, default=0, metavar="N", help="first drop the last N survey years")
    add("--out", metavar="DIR", help="folder (default: a new one, calibration-forecasts)")
    add("--overwrite", action="store_true", help="replace existing results")
    arguments = parser.parse_args(argv)
    if arguments.earlier < 0:
        parser.error("--earlier cannot be negative")
    return guarded(lambda: run(**vars(arguments)), "calibration_forecasts")


if __name__ == "__main__":
    sys.exit(main())
