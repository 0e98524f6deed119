"""Fish many synthetic webs, with and without evolution."""

import argparse
import sys
from dataclasses import fields
from importlib import import_module
from pathlib import Path
from typing import Any

_SUMMARY_FILE, _CONTINGENCY_FILE = "summary.csv", "contingency.csv"
#: Each file, and the function of `atnx.plots.sweep` that draws it.
_FIGURES = {f"{name}.png": name for name in ("overview", "shares", "contingencies", "structure")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of ``atnx sweep``."""
    parser.epilog = (
        "Options that are left out have the values of Nonaka & Kuparinen (2023). "
        "After an interruption, the same command resumes."
    )
    add = parser.add_argument
    add("--webs", type=int, default=1000, metavar="N", help="webs to generate (default: 1000)")
    add("--hill", type=float, nargs="+", metavar="Q", help="Hill exponents to run each web at")
    add("--seed", type=int, default=0, metavar="S", help="fixes the webs (default: 0)")
    add("--workers", type=int, metavar="W", help="local processes (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--wait", type=float, metavar="SECONDS", help="how long the cluster may have no worker")
    add("--out", default="sweep", metavar="DIR", help="folder to fill or resume (default: sweep)")
    add("--quiet", action="store_true", help="show no progress bar")
    add("--no-figures", dest="figures", action="store_false", help="write the tables only")

    add = parser.add_argument_group("the webs").add_argument
    add("--topology", type=str.lower, metavar="NAME", help="niche or cascade")
    add("--nodes", type=int, metavar="N", help="species and fish stages together")
    add("--connectance", type=float, metavar="C", help="links over nodes squared")
    add("--tolerance", type=float, metavar="T", help="how far connectance may be from C")
    add("--fishes", type=int, nargs=2, metavar=("MIN", "MAX"), help="fishes in a web")
    add("--stages", type=int, nargs=2, metavar=("MIN", "MAX"), help="stages in a fish")
    add("--overlap", type=float, metavar="SHARE", help="least overlap in diet between stages")
    add("--attempts", type=int, metavar="N", help="draws before the generator gives up")
    add(
        "--procedure",
        type=str.lower,
        metavar="NAME",
        help="top-down, or random as in atnx 0.1 (a sweep that resumes keeps its own)",
    )

    add = parser.add_argument_group("the protocol").add_argument
    add("--settling-years", type=int, metavar="N", help="years before fishing")
    add("--fished-years", type=int, metavar="N", help="years of fishing")
    add("--recovery-years", type=int, metavar="N", help="years after fishing")
    add("--window", type=int, metavar="N", help="last years of a period that are measured")
    add("--effort", type=float, metavar="F", help="fishing mortality per season")
    add("--evolution-maturity", type=float, metavar="RATE", help="yearly fall in h50")
    add("--evolution-metabolism", type=float, metavar="RATE", help="yearly rise in metabolism")
    add(
        "--allow-uneaten",
        dest="require_predators",
        action="store_false",
        help="let webs qualify that have an invertebrate without predators",
    )
    add("--rtol", type=float, help="relative tolerance of the solver")
    add("--atol", type=float, help="absolute tolerance of the solver")
    add("--max-steps", type=int, metavar="N", help="step budget of one season")
    add(
        "--every-year",
        dest="skip_steady",
        action="store_false",
        help="integrate the years at a stable fixed point too",
    )


def run(arguments: argparse.Namespace) -> int:
    """Run or resume the sweep, write its tables and figures, and print its outcome."""
    from atnx._common.writing import output_folder
    from atnx.sweep import batch, protocol, report, stored, tables
    from atnx.webs import Recipe

    folder, figures = Path(arguments.out), _FIGURES if arguments.figures else {}
    names = [stored.TABLE_FILE, _SUMMARY_FILE, _CONTINGENCY_FILE, *figures]
    batch.refuse_foreign(folder, names)
    try:
        results = batch.execute(
            arguments.webs,
            arguments.hill or protocol.HILL_EXPONENTS,
            arguments.seed,
            _from_arguments(Recipe, arguments),
            _from_arguments(protocol.Protocol, arguments),
            folder,
            workers=arguments.workers,
            scheduler=arguments.scheduler,
            wait=arguments.wait,
            progress=not arguments.quiet,
        )
    except KeyboardInterrupt:
        print(f"Finished webs are saved in {folder}. The same command resumes.", file=sys.stderr)
        raise

    with output_folder(folder) as output:
        # What an earlier run finished stays as it is: the user may have edited it since.
        figures = {name: draw for name, draw in figures.items() if not (folder / name).exists()}
        columns = [*tables.NEEDED, *(tables.STRUCTURE if figures else ())]
        table = stored.read(batch.add_table(results, output), columns)
        shares = tables.summary(table)
        counts = tables.contingency(table).reset_index()
        for name, content in [(_SUMMARY_FILE, shares), (_CONTINGENCY_FILE, counts)]:
            if not (folder / name).exists():
                output.add(name, content)
        for name, draw in figures.items():
            output.add(name, getattr(import_module("atnx.plots.sweep"), draw)(table))
    print(report.describe(shares), *report.failures(results.failures.values()), sep="\n")
    print(f"\nIn {folder}: {', '.join(names)}.")
    return 0


def _from_arguments(kind: Any, arguments: argparse.Namespace) -> Any:
    given = {field.name: getattr(arguments, field.name) for field in fields(kind)}
    return kind(**{name: value for name, value in given.items() if value is not None})
