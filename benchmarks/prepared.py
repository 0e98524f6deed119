"""What a set of parameter values costs in a prepared run, beyond its integration.

python benchmarks/prepared.py [MODEL ...]

The integration is the time inside the compiled year loop, clocked during the same call. All the
rest counts as overhead: checking the values, packing them, and gathering the results.
"""

import argparse
import time
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
from lakes import scattered_lake
from timing import best_times, report

import atnx
from atnx._ext.years import Years
from atnx.simulation import PreparedRun

SETS, YEARS, EDITED = 128, 40, 4


class Clocked:
    """The compiled year loop, adding up the time that it runs."""

    seconds = 0.0

    def __init__(self, *arguments: Any) -> None:
        self.core = Years(*arguments)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.core, name)

    def run(self, *arguments: Any) -> int:
        start = time.process_time()
        status = self.core.run(*arguments)
        Clocked.seconds += time.process_time() - start
        return status


def split(ready: PreparedRun, **sets: Any) -> tuple[float, float]:
    """Return the least milliseconds a set inside the year loop, and outside it."""
    rounds = []
    with mock.patch("atnx.simulation.seasons.Years", Clocked):
        for _ in range(5):
            Clocked.seconds, start = 0.0, time.process_time()
            batch = ready.run(**sets)
            rounds.append((Clocked.seconds, time.process_time() - start - Clocked.seconds))
    if not (batch.ok.all() and Clocked.seconds):
        raise RuntimeError("A set failed, or the year loop was not clocked.")
    inside, outside = 1e3 * np.min(rounds, axis=0) / len(batch)
    return inside, outside


def one_by_one(ready: PreparedRun, factors: Any, options: dict[str, Any]) -> None:
    for row in factors:
        atnx.simulate(ready.targets.edit(factors=row), YEARS, **options)


def measure(model: atnx.Model) -> None:
    """Print the costs for four targets: unforced, then forced and fished, then a gear a set."""
    rates = ["mortality", "vulnerability"] if model.is_balanced else ["activity", "max_feeding"]
    targets = ["growth_rate", "efficiency", *rates]
    factors = np.random.default_rng(0).uniform(0.95, 1, (SETS, len(targets)))
    gear = atnx.Mortality({model.names[int(np.argmax(model.trophic_levels()))]: 1})
    warm = {"temperature": dict(enumerate(np.linspace(20, 21, YEARS), start=1))}
    driven: dict[str, Any] = {"fishing": atnx.Fishing(gear, 0.1), "forcing": warm}
    print(f"\n{model!r}, {YEARS} years")
    for label, options in {"plain": {}, "forced and fished": driven}.items():
        ready = atnx.prepare(model, targets, YEARS, **options)
        inside, outside = split(ready, factors=factors)
        edited = best_times({"": partial(one_by_one, ready, factors[:EDITED], options)})[""]
        report(f"{label}: ms a set beyond {inside:.2f} of integration", outside, 0.2, at_most=True)
        print(
            f"  {1e3 * edited / EDITED / (inside + outside):.1f} times as fast as edit and simulate"
        )
        print(f"  {split(ready, factors=factors[:1])[1]:.2f} ms beyond it in a call with one set")
    each = [atnx.Fishing(gear, effort) for effort in np.linspace(0, 0.2, SETS)]
    inside, outside = split(atnx.prepare(model, years=YEARS), fishing=each)
    report(f"own fishing: ms a set beyond {inside:.2f} of integration", outside, 0.2, at_most=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", help="more models, as for atnx.load")
    for name in ["demo", None, *parser.parse_args().models]:
        measure(atnx.load(name) if name else scattered_lake(60, 540))
