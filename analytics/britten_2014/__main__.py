"""Run the recipe of Britten et al. (2014) for the stability of a fish community through the years.

The paper's trap records are not public. With no FILE, this runs the recipe on a SIMULATED trap
series with a known B, once with B changing and once with B constant. With a FILE of hauls, it
runs the recipe on that.
"""

import argparse
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from analytics.britten_2014.traps import PUBLISHED, RECIPE, compare, detection_rates, simulated
from atnx import mar, output_folder
from atnx.cli import guarded
from atnx.plots.mar import REPORT_FILES, report_files

CASES = ("changing", "constant")


def reports(file: str | None, options: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Print each analysis beside the truth or the paper, and yield its files."""
    if file:
        analysis = mar.analyse_file(file, **RECIPE | options)
        print(analysis, _shown(compare(analysis, None)), sep="\n\n")
        yield from report_files(analysis).items()
        return
    for case in CASES:
        analysis, truth = simulated(case == "changing", **{"seed": 0} | options)
        label = f"SIMULATED trap with {case} B (not the paper's data)"
        trends = f"Trends against the truth\n{_shown(compare(analysis, truth))}\n"
        print(f"===== {label} =====", analysis, trends, sep="\n\n")
        for name, content in report_files(analysis, label).items():
            yield f"{case}/{name}", content
    print("The paper, on the real trap:", *map(" ".join, PUBLISHED.items()), sep="\n  ")


def _shown(table: pd.DataFrame) -> str:
    return table.to_string(float_format="{:.2g}".format)


def run(
    file: str | None, out: str | None, overwrite: bool, replicates: int | None, **options: Any
) -> int:
    """Count trends in many traps, or write the reports of one."""
    if replicates:
        print(f"Share of {replicates} SIMULATED traps with p < 0.05\n{detection_rates(replicates)}")
        return 0
    folders = [""] if file else [f"{case}/" for case in CASES]
    names = [folder + name for folder in folders for name in REPORT_FILES]
    with output_folder(out, "britten-2014", names, overwrite) as output:
        for name, content in reports(file, options):
            output.add(name, content)
    print(f"\nWrote the tables and figures to {output.folder}")
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Read the command line and run."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="a CSV or Excel table of hauls")
    add("--out", metavar="DIR", help="folder (default: a new one, britten-2014)")
    add("--overwrite", action="store_true", help="replace existing results")
    add("--replicates", type=int, metavar="N", help="only count trends in N simulated traps")
    add = parser.add_argument_group(
        "as for atnx mar", argument_default=argparse.SUPPRESS
    ).add_argument
    add("--groups", metavar="FILE")
    add("--drivers", metavar="FILE")
    add("--windows", nargs="+", type=int, metavar="YEARS")
    add("--method", choices=["reml", "ml"])
    add("--draws", type=int)
    add("--seed", type=int)
    add("--level", type=float)
    options = vars(parser.parse_args(argv))
    if not options["file"] and (unused := options.keys() & {"groups", "drivers"}):
        parser.error(f"--{unused.pop()} needs a FILE")
    if options["replicates"] is not None and options["replicates"] < 1:
        parser.error("--replicates must be at least 1")
    return guarded(lambda: run(**options), "britten_2014")


if __name__ == "__main__":
    sys.exit(main())
