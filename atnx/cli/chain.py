"""Stability of a linear food chain: print its table and draw its cascade."""

import argparse
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import atnx
from atnx._common import limits
from atnx._common.checks import require_count, require_number
from atnx._common.errors import InputError
from atnx._common.provenance import provenance
from atnx._common.writing import output_folder
from atnx.chains import FoodChain, simulate, sweep

# Defaults live in FoodChain and simulate, so options that are left out are not passed on.
_SINGLE = {
    "influx": "supply of the resource, I",
    "loss": "loss rate of the resource, l",
    "influx_noise": "variance of the noise on the influx (default: the resource's noise)",
    "density_dependence": "d of an extra mortality d B^2 at the top level",
    "correlation": "correlation of the noise between levels",
}
_PER_LEVEL = {
    "attack": "attack rate, a",
    "conversion": "conversion efficiency, b",
    "mortality": "mortality, m",
    "handling": "handling time, h; above 0 the response is of type II",
    "noise": "variance of the noise on growth",
}
_RUN_TIMES = {
    "duration": "time measured in each replicate",
    "burn_in": "time run before that",
    "step": "time step",
}
_RUN_OPTIONS = ("replicates", "seed", "method", *_RUN_TIMES)
_SWEEP_POINTS = 60
_SWEEP_ROWS = 15


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.epilog = (
        "Example: atnx chain --levels 4 --attack 0.2 0.1 0.1 --sweep influx 1 1000 --log. "
        "The values in use are printed above the table."
    )
    model = parser.add_argument_group("the chain")
    model.add_argument(
        "--levels", type=int, default=5, metavar="N", help="counting the resource (default: 5)"
    )
    for name, text in _SINGLE.items():
        model.add_argument(_flag(name), type=float, metavar="X", help=text)
    levels = parser.add_argument_group("one value for all levels, or one each from the lowest up")
    for name, text in _PER_LEVEL.items():
        levels.add_argument(_flag(name), type=float, nargs="+", metavar="X", help=text)

    swept = parser.add_argument_group("sweep")
    swept.add_argument(
        "--sweep",
        nargs=3,
        metavar=("NAME", "FROM", "TO"),
        help="vary a parameter, such as influx or attack_2",
    )
    swept.add_argument("--points", type=int, metavar="N", help=f"(default: {_SWEEP_POINTS})")
    swept.add_argument("--log", action="store_true", help="space the values by equal ratios")

    runs = parser.add_argument_group("simulation (times are chosen to suit the chain)")
    runs.add_argument("--simulate", action="store_true", help="also run the nonlinear chain")
    runs.add_argument("--replicates", type=int, metavar="N", help="number of runs")
    runs.add_argument("--seed", type=int, metavar="N", help="seed of the noise")
    runs.add_argument("--method", choices=["euler", "heun"], help="heun takes far longer steps")
    for name, text in _RUN_TIMES.items():
        runs.add_argument(_flag(name), type=float, metavar="T", help=text)

    output = parser.add_argument_group("output")
    output.add_argument("--out", metavar="DIR", help="folder (default: a new one, atnx-chain)")
    output.add_argument("--overwrite", action="store_true", help="replace existing results")


def run(arguments: argparse.Namespace) -> int:
    """Analyse the chain, print the results and write them to a folder."""
    settings = _given(arguments, [*_SINGLE, *_PER_LEVEL])
    single = {name: value[0] for name in _PER_LEVEL if len(value := settings.get(name, ())) == 1}
    chain = FoodChain(arguments.levels, **settings | single)
    options = _given(arguments, _RUN_OPTIONS)
    simulated = arguments.simulate or bool(options)
    if arguments.sweep:
        if simulated:
            raise InputError("A sweep is analytic. Run --sweep and --simulate one at a time.")
        names = ["sweep.csv", "sweep.png"]
    elif arguments.log or arguments.points is not None:
        raise InputError("--points and --log belong to --sweep NAME FROM TO.")
    else:
        names = ["chain.csv", "chain.png", "cascade.csv", "cascade.png"]
    names.append("settings.json")
    record = provenance("chain report", chain=chain.settings())
    with output_folder(arguments.out, "atnx-chain", names, arguments.overwrite) as output:
        if arguments.sweep:
            results = _sweep(chain, arguments, record)
        else:
            results = _analyse(chain, options if simulated else None, record)
        for name, content in zip(names, [*results, record], strict=True):
            output.add(name, content)
    print(f"\nWrote {', '.join(names)} in {output.folder}")
    return 0


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _given(arguments: argparse.Namespace, names: Any) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _analyse(chain: FoodChain, options: dict[str, Any] | None, record: dict[str, Any]) -> list[Any]:
    """Print a chain's table and its cascade; return them with their figures."""

    simulation = None
    if options is not None:
        simulation = simulate(chain, progress=True, **options)
        record["simulation"] = {
            name: simulation.attrs[name] for name in (*_RUN_OPTIONS[1:], "extinction_threshold")
        } | {"replicates": simulation.sizes["replicate"]}
    shown = chain if simulation is None else simulation
    chain.equilibrium()  # refuses a chain that has none, and says why
    table = atnx.summary(shown)
    print(_describe(chain.settings()), _text(table.reset_index()), sep="\n\n")
    print(f"\nResilience {chain.resilience():.4g}, reactivity {chain.reactivity():.4g}")
    if simulation is not None:
        lost = int((~simulation["survived"]).sum())
        print(
            f"Simulated: {_describe(record['simulation'])}\nReplicates with an extinction: {lost}"
        )
    lengths = sweep(chain, levels=range(1, chain.levels + 1))
    print(
        "\nInvariability of each level, as levels are added:",
        _text(_wide(lengths), ".2f"),
        sep="\n",
    )
    return [
        table.reset_index(),
        atnx.plot(shown),
        atnx.summary(lengths),
        atnx.plot(lengths),
    ]


def _sweep(chain: FoodChain, arguments: argparse.Namespace, record: dict[str, Any]) -> list[Any]:
    """Print a sweep; return its table and figure."""

    name, values = _swept_values(arguments)
    result = sweep(chain, **{name: values})
    record["sweep"] = {name: values}
    others = {key: value for key, value in chain.settings().items() if key != name}
    status = result["status"].values
    starts = np.r_[True, status[1:] != status[:-1]].nonzero()[0]
    ends = np.r_[starts[1:], status.size] - 1
    shown = np.unique(np.linspace(0, status.size - 1, _SWEEP_ROWS).round().astype(int))
    print(_describe(others), f"\nInvariability at {shown.size} of {status.size} points:", sep="\n")
    print(_text(_wide(result).iloc[shown], ".2f"), end="\n\n")
    for first, last in zip(starts, ends, strict=True):
        print(f"{status[first].capitalize()} at {name} {values[first]:.4g} to {values[last]:.4g}")
    return [atnx.summary(result), atnx.plot(result)]


def _swept_values(arguments: argparse.Namespace) -> tuple[str, list[Any]]:
    name, *texts = arguments.sweep
    name = name.lower().replace("-", "_")
    try:
        ends = [float(text) for text in texts]
    except ValueError:
        raise InputError(f"--sweep takes a name and two numbers, not {' '.join(texts)}.") from None
    if name == "levels":
        if arguments.log or arguments.points is not None:
            raise InputError("A sweep over levels takes every length: drop --points and --log.")
        first, last = sorted(require_count("levels", end, limit=limits.LEVELS) for end in ends)
        return name, list(range(first, last + 1))
    points = require_count(
        "--points",
        _given(arguments, ["points"]).get("points", _SWEEP_POINTS),
        2,
        limit=limits.POINTS,
    )
    label, least = ("a sweep with --log", 0) if arguments.log else ("a sweep", -np.inf)
    low, high = (require_number(f"Each end of {label}", end, least, above=True) for end in ends)
    return name, (np.geomspace if arguments.log else np.linspace)(low, high, points).tolist()


def _wide(result: xr.Dataset) -> pd.DataFrame:
    """Return a sweep's invariability, with a row for each point and a column for each level."""
    table = result["invariability"].to_pandas().add_prefix("level ").rename_axis(columns=None)
    table = table.assign(total=result["total_invariability"].values, status=result["status"].values)
    return table.reset_index()


def _describe(settings: dict[str, Any]) -> str:
    def shown(value: Any) -> str:
        if isinstance(value, tuple):
            return f"({', '.join(shown(entry) for entry in value if entry is not None)})"
        return f"{value:.6g}" if isinstance(value, float) else str(value)

    given = ((name, value) for name, value in settings.items() if value is not None)
    return ", ".join(f"{name.replace('_', ' ')} {shown(value)}" for name, value in given)


def _text(table: pd.DataFrame, number: str = ".4g") -> str:
    first = {
        table.columns[0]: lambda value: f"{value:.4g}" if isinstance(value, float) else str(value)
    }
    return table.to_string(
        index=False, na_rep="", float_format=lambda value: f"{value:{number}}", formatters=first
    )
