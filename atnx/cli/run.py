"""Simulate a lake, with or without fishing."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from atnx._common import limits
from atnx._common.checks import require_count
from atnx._common.errors import InputError, suggest
from atnx._common.writing import Output, output_folder
from atnx.cli._fishing import add_fishing_arguments, load_fishing
from atnx.cli._model import add_model_arguments, load_model
from atnx.io.results import load_result, result_bytes
from atnx.model import Model
from atnx.model.settings import FIELDS
from atnx.simulation.runs import simulate
from atnx.simulation.solver import ATOL, MAX_STEPS, METHODS, RTOL

_RESULT = "result.nc"
_FIGURES = ("biomass.png", "biomass.pdf")
_FILES = (_RESULT, "biomass.csv", "daily.csv", "flows.csv", *_FIGURES)
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def add_arguments(parser: ArgumentParser) -> None:
    """Add the options of ``atnx run``."""
    add_model_arguments(parser)
    add = parser.add_argument
    add("--years", type=int, default=200, metavar="N", help="years to run (default: 200)")
    add("--continue", dest="earlier", metavar="RESULT", help="go on from a result, or its folder")
    add_fishing_arguments(parser)

    add = parser.add_argument_group("changing the model").add_argument
    many: dict[str, Any] = {"action": "extend", "nargs": "+", "default": []}
    add("--set", metavar="NAME=VALUE", help="settings, such as hill_exponent=1.3", **many)
    add("--remove", metavar="NAME", help="guilds, species or groups to leave out", **many)
    add("--noise", type=float, default=0.0, metavar="CV", help="of K, from year to year")
    add("--seed", type=int, help="of the noise (default: a new one, which is recorded)")

    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="DIR", help="folder (default: atnx-run, then atnx-run-2, ...)")
    add("--overwrite", action="store_true", help="replace an earlier run's files")
    add("--daily", action="store_true", help="also keep each day's biomass")
    add("--flows", action="store_true", help="also keep each season's flow along each link")
    add("--quiet", action="store_true", help="show no progress bar and no summary")

    add = parser.add_argument_group("solver").add_argument
    add("--rtol", type=float, default=RTOL, help="relative tolerance (default: %(default)g)")
    add("--atol", type=float, default=ATOL, help="absolute tolerance (default: %(default)g)")
    add("--method", type=str.lower, choices=METHODS, default="auto", help="(default: auto)")
    add("--max-steps", type=int, default=MAX_STEPS, metavar="N", help="most steps in a season")


def _setting(pair: str) -> tuple[str, Any]:
    name, equals, text = (part.strip() for part in pair.partition("="))
    name = name.lower().replace("-", "_")
    if not equals:
        raise InputError(f"--set takes NAME=VALUE, as in hill_exponent=1.3, not {pair!r}.")
    if name not in FIELDS:
        raise InputError(f"There is no setting {name!r}. {suggest(name, FIELDS)}")
    kind = FIELDS[name].metadata["kind"]
    if not text or kind is str:
        return name, text or None
    try:
        return name, _TRUTH[text.lower()] if kind is bool else float(text)
    except (KeyError, ValueError):
        wanted = "true or false" if kind is bool else "a number"
        raise InputError(f"--set {name} must be {wanted}, not {text!r}.") from None


def _model(arguments: Namespace) -> Model:
    settings = dict(map(_setting, arguments.set))
    model = load_model(arguments)
    model = model.edit(**settings) if settings else model
    return model.without(arguments.remove) if arguments.remove else model


def _earlier(name: str | None) -> xr.Dataset | None:
    if name is None:
        return None
    earlier = load_result(Path(name, _RESULT) if Path(name).is_dir() else name)
    if "last_year" not in earlier.attrs:
        raise InputError(f"{name} is not a run by years, so it cannot be continued.")
    return earlier


def _tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return the tidy tables, by file name."""

    def tidy(keys: list[str], values: list[str]) -> pd.DataFrame:
        table = result[values].to_dataframe(result[values[0]].dims).reset_index()
        return table[keys + values]

    keys = ["year", "guild", "group", "kind"]
    tables = {"biomass.csv": tidy(keys, ["mean_biomass", "end_biomass", "catch"])}
    if "daily_biomass" in result:
        tables["daily.csv"] = tidy(["year", "day", "guild"], ["daily_biomass"])
    if "flow" in result:
        tables["flows.csv"] = tidy(["year", "consumer", "resource"], ["flow"])
    return tables


def _write(result: xr.Dataset, output: Output, plot: bool) -> None:
    from atnx.plots.biomass import biomass

    output.add(_RESULT, result_bytes(result))
    for name, table in _tables(result).items():
        output.add(name, table)
    if plot:
        figure = biomass(result)
        for name in _FIGURES:
            output.add(name, figure)


def _simulate(arguments: Namespace) -> tuple[Model, xr.Dataset, xr.Dataset | None]:
    years = require_count("--years", arguments.years, limit=limits.YEARS)
    model, earlier = _model(arguments), _earlier(arguments.earlier)
    first = 1 if earlier is None else int(earlier.attrs["last_year"]) + 1
    fishing = load_fishing(arguments, first, years // 2 + 1 if earlier is None else first)
    passed_on = ("rtol", "atol", "method", "max_steps", "noise", "seed", "daily", "flows")
    result = simulate(
        model,
        years,
        fishing,
        start=earlier,
        progress=not arguments.quiet and sys.stderr.isatty(),
        **{name: getattr(arguments, name) for name in passed_on},
    )
    return model, result, earlier


def run(arguments: Namespace) -> int:
    """Simulate, write the files and print the summary. Return 1 if the run stopped early."""
    from atnx.cli._summary import has_series, summary

    with output_folder(arguments.out, "atnx-run", _FILES, arguments.overwrite) as output:
        model, result, earlier = _simulate(arguments)
        _write(result, output, plot=has_series(result))
    if not arguments.quiet:
        written = f"Written to {output.folder}: {', '.join(output.names)}"
        print(summary(model, result, earlier, written))
    return int(result.attrs["status"] != "ok")
