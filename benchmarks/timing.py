"""Time rivals side by side, and print a ratio against its target."""

import time
from collections.abc import Callable, Mapping

from threadpoolctl import threadpool_limits


def best_times(work: Mapping[str, Callable[[], object]], rounds: int = 3) -> dict[str, float]:
    """Return each entry's least processor time in seconds, on one core.

    The entries take turns, so that a change in the machine's load touches them all.
    """
    best = dict.fromkeys(work, float("inf"))
    with threadpool_limits(1):
        for _ in range(rounds):
            for name, action in work.items():
                start = time.process_time()
                action()
                best[name] = min(best[name], time.process_time() - start)
    return best


def tolerance_for(error_at: Callable[[float], float], target: float) -> float:
    """Return about the loosest tolerance at which a solver's error is no larger than `target`."""
    tolerance = 1e-6 * min(1.25 * target / error_at(1e-6), 30)
    for _ in range(8):
        if (error := error_at(tolerance)) <= target:
            return tolerance
        tolerance *= min(max(target / error, 0.1), 0.8)
    raise RuntimeError(f"no tolerance gives an error of {target:.1e}: the last gave {error:.1e}")


def report(label: str, value: float, target: float, *, at_most: bool = False) -> None:
    """Print a measured figure, its target, and whether the target is met."""
    met = value <= target if at_most else value >= target
    bound = "at most" if at_most else "at least"
    print(f"{label:<62} {value:8.2f}   {bound} {target:g}: {'met' if met else 'MISSED'}")
