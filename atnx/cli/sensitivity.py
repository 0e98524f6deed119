"""Find which parameters a measure of a run, or of a scenario, depends on."""

from argparse import ArgumentParser, Namespace
from typing import Any

from atnx._common.errors import InputError, suggest
from atnx.calibration.indices import METHODS
from atnx.calibration.sensitive import sensitivity
from atnx.cli._fishing import add_fishing_arguments, load_drivers
from atnx.cli._fit import load_model_or_fit
from atnx.cli._model import add_model_arguments
from atnx.cli._output import add_output_arguments, command_folder, shows_progress, written
from atnx.cli._settings import MANY, add_solver_arguments, solver
from atnx.experiments.comparing import USUAL_YEARS
from atnx.experiments.scenario import Scenario
from atnx.experiments.scenario_files import read_scenarios
from atnx.io.results import result_bytes
from atnx.plots.sensitivity import indices

_FOLDER = "atnx-sensitivity"
_FILES = ("indices.csv", "runs.csv", "indices.png", "sensitivity.nc")


def add_arguments(parser: ArgumentParser) -> None:
    """Add the options of ``atnx sensitivity``."""
    add_model_arguments(parser)
    add = parser.add_argument_group("what is measured").add_argument
    add(
        "--measure",
        default="mean",
        metavar="QUANTITY[:NAME]",
        help="mean (the default), cv, catch, catch_cv or web_cv; with _change, as in "
        "cv_change:Cisco, the change that the fishing, forcing or scenario makes",
    )
    add("--remove", metavar="NAME", help="a scenario: species or groups that die out", **MANY)
    add("--scenarios", metavar="FILE", help="or a TOML file, as for atnx compare")
    add("--scenario", metavar="NAME", help="which of them, if the file holds several")
    add("--years", type=int, metavar="N", help="after settling; half are measured (default: 160)")
    add("--settle", type=int, metavar="N", help="years to run first (default: until settled)")
    add(
        "--noise", type=float, default=0.0, metavar="CV", help="weather: K, or else growth, by year"
    )

    add = parser.add_argument_group("what is varied").add_argument
    add("--vary", metavar="TARGET[=LOW:HIGH]", help="(default: up to 12 usual ones)", **MANY)
    add("--spread", type=float, default=0.2, metavar="SHARE", help="either way (default: 0.2)")
    add("--values", action="store_true", help="LOW and HIGH are values, not factors")
    add("--indices", type=str.lower, choices=METHODS, default="morris", help="(default: morris)")
    add("--samples", type=int, metavar="N", help="(default: 12 for morris, 256 for sobol)")
    add("--seed", type=int, default=0, help="of the samples and the weather (default: 0)")
    add("--workers", type=int, metavar="N", help="threads (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="of a Dask cluster")
    add_fishing_arguments(parser)

    add_output_arguments(parser, _FOLDER)
    add_solver_arguments(parser)


def _parameters(typed: list[str]) -> Any:
    if not any("=" in entry for entry in typed):
        return typed or None
    ranges: dict[str, Any] = {}
    for entry in typed:
        name, equals, ends = entry.partition("=")
        try:
            low, high = map(float, ends.split(":")) if equals else (None, None)
        except ValueError:
            raise InputError(
                f"--vary takes TARGET or TARGET=LOW:HIGH, as in temperature=0.9:1.1, not {entry!r}."
            ) from None
        if name.strip() in ranges:
            raise InputError(f"--vary names {name.strip()!r} twice.")
        ranges[name.strip()] = (low, high) if equals else None
    return ranges


def _question(arguments: Namespace, drivers: dict[str, Any]) -> dict[str, Any]:
    """Return the scenario, and what drives the control."""
    if not (arguments.fishing or arguments.forcing):  # a scenario's own tables set the years
        drivers = {"years": arguments.years, "first_year": arguments.first_year}
    if arguments.scenarios is None:
        if arguments.scenario is not None:
            raise InputError("--scenario names one of those in a file. Give --scenarios too.")
        if arguments.remove:
            return drivers | {"scenario": Scenario(remove=arguments.remove)}
        if "_change" in arguments.measure.partition(":")[0].lower() and "fishing" in drivers:
            fishing, forcing = drivers.pop("fishing") or None, drivers.pop("forcing")
            return drivers | {"scenario": Scenario(fishing, forcing=forcing)}
        return drivers
    if arguments.remove:
        raise InputError("Give one scenario: by --remove, or in the file of --scenarios.")
    named = read_scenarios(arguments.scenarios, encoding=arguments.encoding)
    if "control" in named:
        raise InputError("Leave [control] out of the file, and give its fishing as options.")
    name = (
        next(iter(named)) if arguments.scenario is None and len(named) == 1 else arguments.scenario
    )
    if name not in named:
        raise InputError(
            f"Choose one of the file's scenarios with --scenario. {suggest(name or '', named)}"
        )
    return drivers | {"scenario": named[name]}


def run(arguments: Namespace) -> int:
    """Analyse, write the files and print the finding."""
    names = ("samples", "spread", "values", "settle", "noise", "seed", "workers", "scheduler")
    options = {name: getattr(arguments, name) for name in names}
    options |= {"indices": arguments.indices} | solver(arguments)
    with command_folder(arguments, _FOLDER, _FILES) as output:
        model, _ = load_model_or_fit(arguments)
        drivers = load_drivers(
            arguments, model, arguments.years, default_years=USUAL_YEARS, halfway=False
        )
        found = sensitivity(
            model,
            arguments.measure,
            _parameters(arguments.vary),
            progress=shows_progress(arguments),
            **options | _question(arguments, drivers),
        )
        output.add("indices.csv", found.table.reset_index())
        output.add("runs.csv", found.sets.join(found.runs).reset_index())
        output.add("indices.png", indices(found))
        output.add("sensitivity.nc", result_bytes(found))
    if not arguments.quiet:
        print(f"{found}\n\n{written(output)}")
    return 0
