"""Fit a model to surveys and catches, and test it on years that it has not seen."""

from argparse import ArgumentParser, Namespace
from typing import Any

from atnx import _reporting
from atnx._common.errors import InputError
from atnx._common.writing import Output
from atnx.calibration.fitting import RTOL, calibrate
from atnx.calibration.records import read_records, run_years
from atnx.calibration.result import Calibration
from atnx.cli._fishing import add_fishing_arguments, load_drivers
from atnx.cli._model import TABLE_OPTIONS, add_model_arguments, load_model
from atnx.cli._output import add_output_arguments, command_folder, shows_progress, written
from atnx.cli._settings import MANY, add_solver_arguments, solver
from atnx.io.forcing import read_forcing
from atnx.io.results import result_bytes
from atnx.plots import calibration as plots

_FIGURES = {"fit": plots.fit, "residuals": plots.residuals, "parameters": plots.parameters}
_TABLES = {name: f"{name}.csv" for name in ("parameters", "skill", "series", "courses")}
_PICTURES = [f"{name}.{kind}" for name in _FIGURES for kind in ("png", "pdf")]
_FOLDER = "atnx-calibrate"
_FILES = ("report.html", "calibration.nc", "draws.csv", *_TABLES.values(), *_PICTURES)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the options of ``atnx calibrate``."""
    add_model_arguments(parser)
    add = parser.add_argument_group("records").add_argument
    add("--biomass", metavar="FILE", required=True, help="surveys by year, long or wide")
    add("--catch", metavar="FILE", help="catches by year, in the model's unit; the run takes them")
    add("--fit-catches", action="store_true", help="fit the fleets and gears to them instead")
    add("--absolute", nargs="*", metavar="NAME", help="surveys in the model's unit (no name: all)")
    add("--sheet", metavar="NAME", help="of the surveys, in a workbook")
    add("--where", action="append", metavar="FILTER", help="survey rows to keep, as lake=Upper")
    add("--sites", choices=["sum", "mean"], help="how to combine the sites of the surveys")

    add = parser.add_argument_group("the fit").add_argument
    add("--parameters", metavar="TARGET", help="such as mortality:Cod (default: chosen)", **MANY)
    add("--holdout", type=int, metavar="N", help="survey years to test on (default: last fifth)")
    add("--years", type=int, metavar="N", help="to run (default: up to the last survey)")
    add("--starts", type=int, default=4, metavar="N", help="of the search (default: 4)")
    add("--draws", type=int, default=40, metavar="N", help="sets of values to keep (default: 40)")
    add("--seed", type=int, default=0, help="of the starts and the draws (default: 0)")
    add("--workers", type=int, metavar="N", help="threads (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run the starts on this Dask cluster")
    add_fishing_arguments(parser)

    add = add_output_arguments(parser, _FOLDER)
    add("--pdf", action="store_true", help="also write the figures as PDF")
    add_solver_arguments(parser, rtol=RTOL)


def _calibration(arguments: Namespace) -> Calibration:
    def typed(*names: str) -> dict[str, Any]:
        return {name: getattr(arguments, name) for name in names}

    if arguments.fit_catches and arguments.catch is None:
        raise InputError("--fit-catches needs their table: give --catch FILE.")
    model, reading = load_model(arguments), typed(*TABLE_OPTIONS)
    surveys = read_records(arguments.biomass, **reading, **typed("sheet", "where", "sites"))
    caught = None
    if arguments.catch is not None:
        caught = read_records(arguments.catch, summed=True, **reading)
    forcing = None if arguments.forcing is None else read_forcing(arguments.forcing, **reading)
    span = run_years(surveys, caught, forcing=forcing, **typed("first_year", "years"))
    dated = Namespace(**vars(arguments) | {"first_year": span[0]})
    return calibrate(
        model,
        surveys,
        caught,
        parameters=arguments.parameters or None,
        absolute=arguments.absolute == [] or arguments.absolute,
        catches="fit" if arguments.fit_catches else "drive",
        progress=shows_progress(arguments),
        **load_drivers(dated, model, len(span), halfway=False),
        **typed("holdout", "starts", "draws", "seed", "workers", "scheduler") | solver(arguments),
    )


def _write(fit: Calibration, output: Output, pdf: bool) -> None:
    output.add("report.html", _reporting.report(fit, title="Calibration"))
    for name, draw in _FIGURES.items():
        figure = draw(fit)
        for kind in ["png", "pdf"] if pdf else ["png"]:
            output.add(f"{name}.{kind}", figure)
    for name, file in _TABLES.items():
        output.add(file, getattr(fit, name).reset_index())
    output.add("draws.csv", fit.factors)
    output.add("calibration.nc", result_bytes(fit))


def run(arguments: Namespace) -> int:
    """Fit, write the files and print the account."""
    with command_folder(arguments, _FOLDER, _FILES) as output:
        fit = _calibration(arguments)
        _write(fit, output, arguments.pdf)
    if not arguments.quiet:
        print(f"{fit}\n\n{written(output)}")
    return 0
