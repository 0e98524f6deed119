"""Simulate a lake, with or without fishing."""

import warnings
from argparse import ArgumentParser, Namespace
from typing import Any

import pandas as pd
import xarray as xr

from atnx.cli._continuing import RESULT, Setup, carried_on, earlier_run
from atnx.cli._fishing import add_fishing_arguments, load_drivers
from atnx.cli._model import add_model_arguments, load_model
from atnx.cli._output import add_output_arguments, command_folder, shows_progress, written
from atnx.cli._settings import MANY, add_solver_arguments, settings, solver
from atnx.io.fishing import catch_table
from atnx.io.results import result_bytes
from atnx.model import Model
from atnx.simulation.runs import simulate

_FIGURES = [f"{name}.{kind}" for name in ("biomass", "cascades") for kind in ("png", "pdf")]
_FOLDER = "atnx-run"
_FILES = (RESULT, "biomass.csv", "catch.csv", "daily.csv", "flows.csv", *_FIGURES)
_MOST_BARS = 24


def add_arguments(parser: ArgumentParser) -> None:
    """Add the options of ``atnx run``."""
    add_model_arguments(parser)
    add = parser.add_argument
    add("--years", type=int, metavar="N", help="years to run (default: 200, or those of a table)")
    add("--continue", dest="earlier", metavar="RESULT", help="go on from a result, or its folder")
    add("--keep", action="store_true", help="with its model, noise, gears, forcing and solver")
    add_fishing_arguments(parser)

    add = parser.add_argument_group("changing the model").add_argument
    add("--set", metavar="NAME=VALUE", help="settings, such as hill_exponent=1.3", **MANY)
    add("--remove", metavar="NAME", help="guilds, species or groups to leave out", **MANY)
    add(
        "--noise", type=float, metavar="CV", help="weather: K, or else growth, by year (default: 0)"
    )
    add("--seed", type=int, help="of the noise (default: a new one, which is recorded)")

    add = add_output_arguments(parser, _FOLDER)
    add("--daily", action="store_true", help="also keep each day's biomass")
    add("--flows", action="store_true", help="also keep each season's flow along each link")
    add_solver_arguments(parser)


def _tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return the tidy tables, by file name."""

    def tidy(keys: list[str], values: list[str]) -> pd.DataFrame:
        table = result[values].to_dataframe(result[values[0]].dims).reset_index()
        return table[keys + values]

    keys = ["year", "guild", "group", "kind"]
    tables = {"biomass.csv": tidy(keys, ["mean_biomass", "end_biomass", "catch"])}
    if (catch := catch_table(result)) is not None:
        tables["catch.csv"] = catch
    if "daily_biomass" in result:
        tables["daily.csv"] = tidy(["year", "day", "guild"], ["daily_biomass"])
    if "flow" in result:
        tables["flows.csv"] = tidy(["year", "consumer", "resource"], ["flow"])
    return tables


def _figures(result: xr.Dataset, series: xr.Dataset) -> dict[str, Any]:
    """Return the figures by name, and warn if the cascades' baseline was still changing."""
    from atnx.measures import baselines, fishing_periods, summaries
    from atnx.plots.biomass import biomass
    from atnx.plots.cascades import cascades

    figures = {"biomass": biomass(result)}
    if summaries.has_baseline(series):
        periods = fishing_periods(series)
        if text := baselines.unsettled_baseline(series, periods[0]):
            remedy = "Use atnx compare, which takes the same gears and settles the lake first."
            warnings.warn(f"{text} {remedy}", baselines.UnsettledWarning, stacklevel=1)
        if all(first < last for first, last in periods):
            with baselines.already_warned():
                figures["cascades"] = cascades(series, most=_MOST_BARS)
    return figures


def _simulate(arguments: Namespace, earlier: xr.Dataset | None) -> tuple[Model, xr.Dataset]:
    given = load_model(arguments)
    options = load_drivers(arguments, given, arguments.years, earlier) | solver(arguments)
    options |= {} if arguments.noise is None else {"noise": arguments.noise}
    setup = Setup(given, settings(arguments), arguments.remove, options)
    setup = setup if earlier is None else carried_on(setup, earlier, arguments.keep)
    model, progress = setup.edited(), shows_progress(arguments)
    passed_on = {name: getattr(arguments, name) for name in ("seed", "daily", "flows")}
    return model, simulate(model, start=earlier, progress=progress, **passed_on, **setup.options)


def run(arguments: Namespace) -> int:
    """Simulate, write the files and print the summary. Return 1 if the run stopped early."""
    from atnx.cli._summary import has_series, summary
    from atnx.measures.summaries import with_baseline

    with command_folder(arguments, _FOLDER, _FILES) as output:
        earlier = earlier_run(arguments.earlier, arguments.keep)
        model, result = _simulate(arguments, earlier)
        series = with_baseline(result, earlier)
        output.add(RESULT, result_bytes(result))
        for name, table in _tables(result).items():
            output.add(name, table)
        for name, figure in (_figures(result, series) if has_series(result) else {}).items():
            output.add(f"{name}.png", figure)
            output.add(f"{name}.pdf", figure)
    if not arguments.quiet:
        print(summary(model, result, series, written(output)))
    return int(result.attrs["status"] != "ok")
