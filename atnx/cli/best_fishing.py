"""Search gears, meshes and efforts for the most catch at the least variability."""

from argparse import ArgumentParser, Namespace
from typing import Any

from atnx._common.errors import InputError
from atnx.calibration.best import best_fishing
from atnx.calibration.choices import KINDS
from atnx.calibration.front import VARIABILITY
from atnx.cli._fit import load_model_or_fit
from atnx.cli._model import add_model_arguments
from atnx.cli._output import add_output_arguments, command_folder, shows_progress, written
from atnx.cli._settings import MANY, add_solver_arguments, named_numbers, solver
from atnx.experiments.comparing import USUAL_YEARS
from atnx.io.results import result_bytes
from atnx.plots.fronts import front

_FOLDER = "atnx-best-fishing"
_FILES = ("front.csv", "fisheries.csv", "msy.csv", "front.png", "front.nc")


def add_arguments(parser: ArgumentParser) -> None:
    """Add the options of ``atnx best-fishing``."""
    add_model_arguments(parser)
    add = parser.add_argument_group("what is searched").add_argument
    add("--gears", type=str.lower, choices=KINDS, help="(default: those that suit)", **MANY)
    add("--sizes", type=float, nargs=2, metavar=("LEAST", "GREATEST"), help="of meshes, in cm")
    add("--max-effort", type=float, metavar="E", help="(default: 3, or 8 times the fleets')")
    add("--no-msy", dest="msy", action="store_false", help="leave out each species' MSY")

    add = parser.add_argument_group("limits").add_argument
    add(
        "--floor",
        metavar="SHARE",
        help="of its unfished biomass that each species keeps (default: 0.4), or NAME=SHARE",
        **MANY,
    )
    add("--max-cv", type=float, metavar="CV", help="the most variability, such as 0.05")
    add("--variability", choices=VARIABILITY, default="web_cv", help="(default: web_cv)")

    add = parser.add_argument_group("runs").add_argument
    add(
        "--years",
        type=int,
        default=USUAL_YEARS,
        metavar="N",
        help="half are measured (default: 160)",
    )
    add("--noise", type=float, metavar="CV", help="weather (default: 0.1; 0 for the cycle alone)")
    add("--seed", type=int, default=0, help="of the weather and the search (default: 0)")
    add("--workers", type=int, metavar="N", help="threads (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="of a Dask cluster")

    add_output_arguments(parser, _FOLDER)
    add_solver_arguments(parser)


def _floor(typed: list[str]) -> dict[str, Any]:
    usage = "--floor takes one share, as in 0.4, or NAME=SHARE, as in Perch=0.5"
    if len(typed) != 1 or "=" in typed[0]:
        return {"floor": named_numbers(typed, usage)} if typed else {}
    try:
        return {"floor": float(typed[0].removesuffix("%")) / (100 if "%" in typed[0] else 1)}
    except ValueError:
        raise InputError(f"{usage}, not {typed[0]!r}.") from None


def run(arguments: Namespace) -> int:
    """Search, write the files and print the finding."""
    names = ("sizes", "max_effort", "msy", "max_cv", "variability", "years", "noise", "seed")
    options = {name: getattr(arguments, name) for name in (*names, "workers", "scheduler")}
    with command_folder(arguments, _FOLDER, _FILES) as output:
        found = best_fishing(
            load_model_or_fit(arguments)[1],
            arguments.gears or None,
            progress=shows_progress(arguments),
            **options | _floor(arguments.floor) | solver(arguments),
        )
        parts = {"effort": found.efforts, "landings": found.landings, "share": found.shares}
        whole = found.table.join([part.add_prefix(f"{name}:") for name, part in parts.items()])
        output.add("front.csv", found._summary().reset_index())
        output.add("fisheries.csv", whole.reset_index())
        if arguments.msy:
            output.add("msy.csv", found.msy.reset_index())
        output.add("front.png", front(found))
        output.add("front.nc", result_bytes(found))
    if not arguments.quiet:
        print(f"{found}\n\n{written(output)}")
    return 0
