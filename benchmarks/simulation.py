"""The speed and memory of the simulator against its rivals, side by side on one core.

pip install ".[benchmark]"
python benchmarks/simulation.py [--lake 1_LakeConstance_orig.mat] [--only lakes ...]
"""

import argparse
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from unittest import mock

import pandas as pd
import rival_seasons
from lakes import LAKES, largest_error, scattered_lake
from rivals import Lake, Runner, on_cyrk, on_scipy
from timing import best_times, report, tolerance_for

import atnx
from atnx import sweep
from atnx._common.typing import FloatArray
from atnx._ext.flows import HAS_AVX2
from atnx.simulation.seasons import run_seasons
from atnx.simulation.solver import RTOL, Solver
from atnx.webs import Recipe

CONSTANCE = LAKES / "1_LakeConstance_orig.mat"
CHECKED_YEARS, SLOW_YEARS, FAST_YEARS = 10, 5, 200


def against_rivals(model: atnx.Model, over_scipy: float, over_cyrk: float) -> None:
    """Time a year of one lake on each solver, at the tolerance that gives it atnx's error."""
    forms = {
        form: Lake(model.parameters, logarithmic=form == "logs") for form in ("biomass", "logs")
    }
    reference = on_scipy(forms["biomass"], "DOP853")(CHECKED_YEARS, 1e-10)

    def error(run: Runner, tolerance: float) -> float:
        return largest_error(run(CHECKED_YEARS, tolerance), reference)

    def ours(years: int, tolerance: float) -> FloatArray:
        return atnx.simulate(model, years, rtol=tolerance).end_biomass.values

    rivals = {f"CyRK, Numba, {form}": on_cyrk(lake) for form, lake in forms.items()}
    for method, (form, lake) in product(("RK45", "LSODA"), forms.items()):
        rivals[f"SciPy {method}, {form}"] = on_scipy(lake, method)
    target, runners = error(ours, RTOL), {"atnx": ours} | rivals
    tolerance = {name: tolerance_for(partial(error, run), target) for name, run in rivals.items()}
    tolerance["atnx"] = RTOL
    years = {name: SLOW_YEARS if "SciPy" in name else FAST_YEARS for name in runners}
    times = best_times(
        {name: partial(run, years[name], tolerance[name]) for name, run in runners.items()}, 5
    )
    year = {name: 1e3 * times[name] / years[name] for name in runners}
    print(f"\n{model!r}, to an error of {target:.1e}")
    for name, time_taken in year.items():
        ratio = time_taken / year["atnx"]
        print(f"  {name:<22} {time_taken:8.3f} ms a year {ratio:7.1f} x  at {tolerance[name]:.1e}")
    for rival, goal in (("SciPy RK45", over_scipy), ("CyRK, Numba", over_cyrk)):
        best = min(year[f"{rival}, {form}"] for form in forms)
        report(f"  times as fast as {rival}, in its better form", best / year["atnx"], goal)


def lakes(options: argparse.Namespace) -> None:
    """Single runs of the real lake and of the 60-guild one."""
    against_rivals(options.model, 100, 7)
    against_rivals(scattered_lake(60, 540), 60, 5)


def portable(options: argparse.Namespace) -> None:
    """The path with 128-bit vectors against that with AVX2."""
    print("\nTime on the portable path over that on AVX2")
    for model in (options.model, scattered_lake(60, 540)) if HAS_AVX2 else ():
        run = partial(run_seasons, model.parameters, 100)
        solvers = {"avx2": Solver(vector=True), "portable": Solver(vector=False)}
        times = best_times({name: partial(run, solver=way) for name, way in solvers.items()}, 9)
        report(f"  {model.settings.name}", times["portable"] / times["avx2"], 2, at_most=True)


def replicates(options: argparse.Namespace) -> None:
    """Noisy replicates in vector lanes against the same replicates one by one."""
    print("\nReplicates under 10% noise, times as fast as single runs")
    for model in (options.model, scattered_lake(60, 540)):
        together = partial(atnx.simulate_replicates, model, 100, noise=0.1, seeds=range(8))
        one = partial(atnx.simulate, model, 100, noise=0.1)
        times = best_times(
            {"lanes": together, "single": lambda one=one: [one(seed=n) for n in range(8)]},
            3,
        )
        reference = one(seed=0, rtol=1e-11, atol=1e-14).end_biomass.values[CHECKED_YEARS]
        errors = [
            largest_error(run.end_biomass.values[CHECKED_YEARS], reference)
            for run in (together().isel(seed=0), one(seed=0))
        ]
        label = f"  {model.settings.name} (errors {errors[0]:.0e} and {errors[1]:.0e})"
        report(label, times["single"] / times["lanes"], 1.5)


def peak_memory(action: Callable[[], object]) -> int:
    """Return the most bytes that `action` held, those of the compiled core included."""
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def size(options: argparse.Namespace) -> None:
    """Time and memory against the number of links and the output."""
    print("\nCost of a link in one call of the derivative, with the stepper's share")
    shapes = {"60": (60, 540, 600), "600": (600, 5400, 60), "600, dense": (600, 54_000, 6)}
    runs = {
        name: partial(atnx.simulate, scattered_lake(guilds, links), years)
        for name, (guilds, links, years) in shapes.items()
    }
    calls = {name: run().attrs["evaluations"] for name, run in runs.items()}
    times = best_times(runs, 5)
    cost = {name: 1e9 * times[name] / calls[name] / shapes[name][1] for name in runs}
    held = {
        name: peak_memory(partial(atnx.simulate, run.args[0], 1)) / shapes[name][1]
        for name, run in runs.items()
    }
    for name, (guilds, links, _) in shapes.items():
        print(f"  {guilds:4} guilds {links:6} links {cost[name]:6.2f} ns {held[name]:6.0f} bytes")
    report(
        "  time per link, 600 guilds over 60, at 9 links a guild",
        cost["600"] / cost["60"],
        1,
        at_most=True,
    )
    report("  the same at equal connectance", cost["600, dense"] / cost["60"], 1, at_most=True)
    report("  memory per link, 600 guilds over 60", held["600"] / held["60"], 1, at_most=True)

    print("\nPeak memory over the size of the result")
    model = runs["60"].args[0]
    for label, run in {
        "2,000 years": partial(atnx.simulate, model, 2000),
        "the same with 6 times the steps": partial(atnx.simulate, model, 2000, rtol=1e-12),
        "200 years with daily values and flows": partial(
            atnx.simulate, model, 200, daily=True, flows=True
        ),
    }.items():
        report(f"  {label}", peak_memory(run) / run().nbytes, 1.5, at_most=True)


def timed_sweep(webs: int) -> tuple[float, pd.DataFrame]:
    """Return the processor time and the table of a sweep in this process."""
    start = time.process_time()
    table = sweep.run(webs, recipe=Recipe(procedure="random"), workers=1, progress=False)
    if table.failure.notna().any():
        raise RuntimeError(f"a member failed: {table.failure.dropna().iloc[0]}")
    return time.process_time() - start, table


def differing(first: pd.DataFrame, second: pd.DataFrame) -> int:
    """Return how many members two sweeps classify differently."""
    columns = ["status", "response_fo", "response_fie", "comparison"]
    return int((first[columns].fillna("") != second[columns].fillna("")).any(axis=1).sum())


def protocol(options: argparse.Namespace) -> None:
    """The synthetic-web protocol, generation included, on our year loop and on SciPy's."""
    print(f"\nThe synthetic-web protocol on {options.webs} webs at five q")
    ours, table = timed_sweep(options.webs)
    with mock.patch("atnx.sweep.experiment.run_seasons", rival_seasons.run_seasons):
        theirs, other = timed_sweep(options.webs)
    ours = min(ours, timed_sweep(options.webs)[0])
    print(f"  {1e3 * ours / len(table):.1f} ms a member against {1e3 * theirs / len(table):.0f} ms")
    print(f"  {differing(table, other)} of {len(table)} members are classified differently")
    report("  times as fast as NumPy and SciPy", theirs / ours, 150)


PARTS = {part.__name__: part for part in (lakes, portable, replicates, size, protocol)}


def main() -> None:
    """Run the benchmarks that were asked for."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--lake", type=Path, default=CONSTANCE, help="the Lake Constance file")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--webs", type=int, default=2, help="for the protocol")
    options = parser.parse_args()
    stand_in = options.lake == CONSTANCE and not CONSTANCE.exists()
    if stand_in:
        print("Without --lake, the demo lake stands in for Lake Constance.")
    options.model = atnx.load("demo" if stand_in else options.lake)
    for name in options.only:
        PARTS[name](options)


if __name__ == "__main__":
    main()
