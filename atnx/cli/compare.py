"""Ask what happens if: scenarios against a settled control, with a report."""

from argparse import ArgumentParser, Namespace
from typing import Any

from atnx import _reporting
from atnx._common.errors import InputError
from atnx._common.writing import Output
from atnx.cli._fishing import add_fishing_arguments, load_drivers
from atnx.cli._fit import load_model_or_fit
from atnx.cli._model import add_model_arguments
from atnx.cli._output import add_output_arguments, command_folder, shows_progress, written
from atnx.cli._settings import MANY, add_solver_arguments, named_numbers, settings, solver
from atnx.experiments.comparing import USUAL_YEARS, compare
from atnx.experiments.comparison import Comparison
from atnx.experiments.scenario import Scenario
from atnx.experiments.scenario_files import read_scenarios
from atnx.io.results import result_bytes
from atnx.measures.selection import DIVISIONS

_TABLES = ("changes.csv", "biomass.csv", "catch.csv", "gears.csv", "extinctions.csv")
_FIGURES = [
    f"{name}.{kind}" for name in ("cascades", "biomass", "catch") for kind in ("png", "pdf")
]
_FOLDER = "atnx-compare"
_FILES = ("report.html", "comparison.nc", *_TABLES, *_FIGURES)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the options of ``atnx compare``."""
    add_model_arguments(parser)
    add = parser.add_argument
    add("--scenarios", metavar="FILE", help="a TOML file of named scenarios")
    add("--years", type=int, metavar="N", help="after settling; half are measured (default: 160)")
    add("--by", type=str.lower, choices=DIVISIONS, default="group", help="(default: group)")
    add("--settle", type=int, metavar="N", help="years to run first (default: until settled)")
    add_fishing_arguments(parser)

    add = parser.add_argument_group("other changes in the scenario").add_argument
    add("--remove", metavar="NAME", help="species or groups that die out", **MANY)
    add("--stock", metavar="GUILD=BIOMASS", help="what is added each year", **MANY)
    add("--set", metavar="NAME=VALUE", help="settings, such as warming=0.02", **MANY)

    add = parser.add_argument_group("weather and intervals").add_argument
    add(
        "--noise", type=float, default=0.0, metavar="CV", help="weather: K, or else growth, by year"
    )
    add("--replicates", type=int, metavar="N", help="pairs of runs (default: 40 under noise)")
    add("--seed", type=int, default=0, help="of the weather (default: 0)")
    add("--workers", type=int, metavar="N", help="threads (default: one for each core)")

    add = add_output_arguments(parser, _FOLDER)
    add("--pdf", action="store_true", help="also write the figures as PDF")
    add_solver_arguments(parser)


def _scenarios(arguments: Namespace, drivers: dict[str, Any]) -> dict[str, Scenario]:
    """Return the scenarios of the file, and the one that the other options make."""
    scenarios = {}
    if arguments.scenarios is not None:
        scenarios = read_scenarios(arguments.scenarios, encoding=arguments.encoding)
    typed = Scenario(
        drivers["fishing"] or None,
        remove=arguments.remove,
        stocking=named_numbers(arguments.stock, "--stock takes GUILD=BIOMASS, as in Cisco0=50"),
        settings=settings(arguments),
        forcing=drivers["forcing"],
    )
    if typed.describe() != Scenario().describe():
        if "scenario" in scenarios:
            raise InputError(
                f"{arguments.scenarios} has a [scenario] already. Give it another name."
            )
        scenarios["scenario"] = typed
    if not scenarios:
        raise InputError(
            "Say what is to change: a gear, as in --gillnet 30 4 --effort 0.75; --fleet, --remove, "
            "--stock, --set or --forcing; or a file of --scenarios."
        )
    return scenarios


def _write(outcome: Comparison, output: Output, pdf: bool) -> None:
    figures = _reporting.figures(outcome)
    pictures = _reporting.pictures(figures)
    section = _reporting.comparison_section(outcome, pictures)
    output.add("report.html", _reporting.page(_reporting.usual_title(outcome), section))
    for name, picture in pictures.items():
        output.add(f"{name}.png", picture)
        if pdf:
            output.add(f"{name}.pdf", figures[name])
    output.add("changes.csv", outcome.table.reset_index())
    output.add("biomass.csv", outcome.courses.reset_index())
    if "catch" in figures:
        output.add("catch.csv", outcome.catches.reset_index())
        output.add("gears.csv", outcome.gears.reset_index())
    output.add("extinctions.csv", outcome.extinctions.stack().rename("share").reset_index())
    output.add("comparison.nc", result_bytes(outcome))


def run(arguments: Namespace) -> int:
    """Compare, write the files and print the finding. Return 1 if a run stopped early."""
    passed_on = ("by", "noise", "replicates", "seed", "settle", "workers")
    with command_folder(arguments, _FOLDER, _FILES) as output:
        model, subject = load_model_or_fit(arguments)
        drivers = load_drivers(
            arguments, model, arguments.years, default_years=USUAL_YEARS, halfway=False
        )
        # Without drivers of its own, the command leaves the years to the tables in the file.
        dates = drivers if arguments.fishing or arguments.forcing else vars(arguments)
        outcome = compare(
            subject,
            _scenarios(arguments, drivers),
            dates["years"],
            first_year=dates["first_year"],
            progress=shows_progress(arguments),
            **{name: getattr(arguments, name) for name in passed_on} | solver(arguments),
        )
        _write(outcome, output, arguments.pdf)
    if not arguments.quiet:
        print(f"{outcome}\n\n{written(output)}")
    return int(outcome.series["mean_biomass"].isnull().any())
