"""The simulator against another build of atnx, such as the last release, on the same inputs.

python benchmarks/release.py FOLDER [--lakes FOLDER]

FOLDER is a checkout that was built in place. Each build runs in a process of its own, and the two
take turns. Both keep their default tolerances, and the errors are printed beside the times.
"""

import argparse
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from lakes import LAKES, largest_error, scattered_lake
from timing import report

import atnx
from atnx import sweep, webs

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


def time_lake(source: str, years: int) -> float:
    """Time a run of a lake."""
    model = model_of(source)
    return seconds(lambda: atnx.simulate(model, years))


def time_sweep(count: int) -> float:
    """Time a sweep, on the webs that every version draws alike."""
    newer = "procedure" in webs.Recipe.__dataclass_fields__
    recipe = webs.Recipe(procedure="random") if newer else webs.Recipe()
    return seconds(lambda: sweep.run(count, recipe=recipe, workers=1, progress=False))


def biomasses(source: str, options: dict[str, float]) -> Any:
    """Return a lake's last and mean biomasses in each of the years that are checked."""
    run = atnx.simulate(model_of(source), CHECKED_YEARS, **options)
    return np.array([run[name].values for name in OUTPUTS])


def serve() -> None:
    """Answer the calls of `Build`."""
    while sys.stdin.buffer.peek(1):
        name, arguments = pickle.load(sys.stdin.buffer)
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


def best_of(builds: list[Build], rounds: int, *call: Any) -> Any:
    """Return each build's least time."""
    return np.min([[build(*call) for build in builds] for _ in range(rounds)], axis=0)


def main() -> None:
    """Compare the two builds on each lake, and on the sweep."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path, help="the folder of the other build")
    parser.add_argument("--lakes", type=Path, default=LAKES, help="a folder of .mat files")
    parser.add_argument("--webs", type=int, default=40, help="for the sweep")
    options = parser.parse_args()
    builds = [Build(Path(atnx.__file__).parents[1]), Build(options.other)]

    print("Times as fast as the other build; in brackets, ms a year and error, ours first")
    files = sorted(map(str, options.lakes.resolve().glob("*.mat")))
    for source in [*files, "demo", "60", "600"]:
        years = 50 if source == "600" else 300
        # The reference is the other build's, so that it shares no fault with ours.
        reference = builds[1](biomasses, source, {"rtol": 1e-12, "atol": 1e-30})
        errors = [largest_error(build(biomasses, source, {}), reference) for build in builds]
        ours, theirs = 1e3 * best_of(builds, 7, time_lake, source, years) / years
        label = (
            f"{Path(source).stem[:21]} ({ours:.3f}, {theirs:.3f}; {errors[0]:.0e}, {errors[1]:.0e})"
        )
        report(label, theirs / ours, 2 if "Constance" in source else 0.95)
    if options.webs:
        ours, theirs = best_of(builds, 3, time_sweep, options.webs)
        report(f"Sweep of {options.webs} webs ({ours:.2f} s, {theirs:.2f} s)", theirs / ours, 0.95)
    for build in builds:
        build.process.communicate()


if __name__ == "__main__":
    main()
