"""Ensembles: scaling over workers, the cost of generating webs, memory, and skipped years.

    python benchmarks/ensemble.py [scaling] [generation] [memory] [skipping]

The first three run by default and take about seven minutes. Scaling needs two idle cores.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress

import psutil
from timing import best_times, report

from atnx import sweep, webs
from atnx.sweep.protocol import HILL_EXPONENTS
from atnx.webs.web import parameters_of


def _command(count: int, workers: int, folder: str) -> list[str]:
    options = ["--webs", str(count), "--workers", str(workers), "--out", folder, "--quiet"]
    return [sys.executable, "-m", "atnx", "sweep", *options]


def scaling(count: int = 3000) -> None:
    """Time the whole command, from start-up to its tables, on one worker and on two."""
    seconds = {}
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            subprocess.run(_command(count, workers, folder), check=True, stdout=subprocess.DEVNULL)
            seconds[workers] = time.perf_counter() - start
    print(f"{count} webs at five q: {seconds[1]:.1f} s on one worker, {seconds[2]:.1f} s on two")
    report("Two workers against one", seconds[1] / seconds[2], 1.8)


def generation(count: int = 400) -> None:
    """Time making a web and its parameters against a member, though five members share a web."""
    seconds = best_times(
        {
            "webs": lambda: [parameters_of(webs.generate(seed=n), 1.2) for n in range(count)],
            "members": lambda: sweep.run(count, workers=1, progress=False),
        },
        rounds=1,
    )
    web, member = seconds["webs"] / count, seconds["members"] / (count * len(HILL_EXPONENTS))
    print(f"A web takes {1e3 * web:.2f} ms to generate, and the mean member {1e3 * member:.1f} ms")
    report("Generating a web over the mean member", web / member, 0.2, at_most=True)


def memory(count: int = 4000) -> None:
    """Compare the peak memory of the command at 20,000 members and at 2,000."""
    small, large = _peaks(count // 10), _peaks(count)
    for name, few, many in zip(("main process", "all processes"), small, large, strict=True):
        members = count * len(HILL_EXPONENTS)
        print(f"Peak of {name}: {few:.0f} MB at {members // 10} members, {many:.0f} at {members}")
        report(f"Ten times the members, memory of {name}", many / few, 1.2, at_most=True)


def _peaks(count: int) -> tuple[float, float]:
    """Return the main process's peak resident memory in MB, and the sum of all processes' peaks."""
    peaks: dict[int, float] = {}
    with tempfile.TemporaryDirectory() as folder:
        main = psutil.Popen(_command(count, 2, folder), stdout=subprocess.DEVNULL)
        while main.poll() is None:
            with suppress(psutil.NoSuchProcess):
                for process in [main, *main.children(recursive=True)]:
                    size = process.memory_info().rss / 1e6
                    peaks[process.pid] = max(peaks.get(process.pid, 0), size)
            time.sleep(0.05)
    if main.returncode:
        raise RuntimeError(f"atnx sweep exited with {main.returncode}")
    return peaks[main.pid], sum(peaks.values())


def skipping(count: int = 2000) -> None:
    """Count the members whose class changes when years at a fixed point are skipped."""
    quick, full = (
        sweep.run(count, protocol=sweep.Protocol(skip_steady=skip), progress=False)
        for skip in (True, False)
    )
    classes = ["status", "response_fo", "response_fie", "comparison"]
    differs = (quick[classes].fillna("") != full[classes].fillna("")).any(axis=1)
    saving = full.evaluations.sum() / quick.evaluations.sum()
    print(f"{count} webs at five q: without skipping, {saving:.2f} times the derivative calls")
    report("Members whose class is changed by skipping", differs.sum(), 0, at_most=True)
    if differs.any():
        for table in (quick, full):
            print(table.loc[differs, ["web", "hill", *classes]].to_string())


def main() -> None:
    """Run the benchmarks that are named on the command line."""
    known: dict[str, Callable[..., None]] = {
        part.__name__: part for part in (scaling, generation, memory, skipping)
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=", ".join(known))
    parser.add_argument("--webs", type=int, help="use this many webs in each part")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(known):
        parser.error(f"there is no part {unknown.pop()!r}")
    for name in arguments.parts or ["scaling", "generation", "memory"]:
        known[name](*([arguments.webs] if arguments.webs else []))


if __name__ == "__main__":
    main()
