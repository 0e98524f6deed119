"""The simulator against another build of atnx, such as the last release, on the same inputs.

python benchmarks/release.py FOLDER [--lakes FOLDER]

FOLDER is a checkout that was built in place. Each build runs in a process of its own, and the two
take turns. The other keeps its default tolerances, and ours are set to give no larger an error.
"""

import argparse
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from lakes import LAKES, largest_error, scattered_lake
from timing import report, tolerance_for

import atnx
from atnx import sweep, webs
from atnx.simulation.solver import RTOL

CHECKED_YEARS = 20
OUTPUTS = ("end_biomass", "mean_biomass")


@cache
def model_of(source: str) -> atnx.Model:
    """Return a lake from its file, or a scattered one from its number of guilds."""
    return scattered_lake(int(source), 9 * int(source)) if source.isdigit() else atnx.load(source)


def seconds(action: Callable[[], object]) -> float:
    """Return the processor time of a call."""
    start = time.process_time()
    action()
    return time.process_time() - start


def time_lake(source: str, years: int, rtol: float) -> float:
    """Time a run of a lake."""
    model = model_of(source)
    return seconds(lambda: atnx.simulate(model, years, rtol=rtol))


def time_sweep(count: int) -> float:
    """Time a sweep, on the webs that every version draws alike."""
    newer = "procedure" in webs.Recipe.__dataclass_fields__
    recipe = webs.Recipe(procedure="random") if newer else webs.Recipe()
    return seconds(lambda: sweep.run(count, recipe=recipe, workers=1, progress=False))


def biomasses(source: str, options: dict[str, Any]) -> Any:
    """Return a lake's last and mean biomasses in each of the years that are checked."""
    run = atnx.simulate(model_of(source), CHECKED_YEARS, **options)
    return np.array([run[name].values for name in OUTPUTS])


def serve() -> None:
    """Answer the calls of `Build`."""
    calls: Any = sys.stdin.buffer
    while calls.peek(1):
        name, arguments = pickle.load(calls)
        pickle.dump(globals()[name](*arguments), sys.stdout.buffer)
        sys.stdout.flush()


class Build:
    """A process that has imported atnx from one folder."""

    def __init__(self, folder: Path) -> None:
        paths = os.pathsep.join(map(str, (folder.resolve(), Path(__file__).parent)))
        self.process: Any = subprocess.Popen(
            [sys.executable, "-c", "import release; release.serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=Path(__file__).parent,
            env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
        )

    def __call__(self, function: Callable[..., Any], *arguments: Any) -> Any:
        pickle.dump((function.__name__, arguments), self.process.stdin)
        self.process.stdin.flush()
        return pickle.load(self.process.stdout)


def compare(
    label: str, ours: Callable[[], float], theirs: Callable[[], float], goal: float
) -> None:
    """Report the median ratio of times that were taken in turns."""
    times = np.array([[ours(), theirs()] for _ in range(5 if "Sweep" in label else 15)])
    report(label, float(np.median(times[:, 1] / times[:, 0])), goal)


def compare_on_lake(ours: Build, theirs: Build, source: str) -> None:
    """Time a lake at equal error, and at the default tolerances."""
    # The reference is the other build's, so that it shares no fault with ours.
    reference = theirs(biomasses, source, {"rtol": 1e-12, "atol": 1e-30})

    def error(build: Build, rtol: float) -> float:
        return largest_error(build(biomasses, source, {"rtol": rtol}), reference)

    target, years = error(theirs, RTOL), 30 if source == "600" else 200
    print(f"{Path(source).stem}: our error is {error(ours, RTOL):.1e}, and theirs {target:.1e}")
    other = partial(theirs, time_lake, source, years, RTOL)
    equal = tolerance_for(partial(error, ours), target)
    goal = 2 if source.endswith("Constance_orig.mat") else 0.95
    for label, rtol in (("the default rtol", RTOL), (f"equal error, rtol {equal:.1e}", equal)):
        compare(f"  at {label}", partial(ours, time_lake, source, years, rtol), other, goal)


def main() -> None:
    """Compare the two builds on each lake, and on the sweep."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path, help="the folder of the other build")
    parser.add_argument("--lakes", type=Path, default=LAKES, help="a folder of .mat files")
    parser.add_argument("--webs", type=int, default=20, help="for the sweep")
    options = parser.parse_args()
    builds = [Build(Path(atnx.__file__).parents[1]), Build(options.other)]

    print("Times as fast as the other build")
    for source in [*sorted(map(str, options.lakes.resolve().glob("*.mat"))), "demo", "60", "600"]:
        compare_on_lake(builds[0], builds[1], source)
    if options.webs:
        ours, theirs = (partial(build, time_sweep, options.webs) for build in builds)
        compare(f"Sweep of {options.webs} webs", ours, theirs, 0.95)
    for build in builds:
        build.process.communicate()


if __name__ == "__main__":
    main()
