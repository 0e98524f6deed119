"""Tell the user, or a widget, how far some work has come, and let them stop it."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from threading import Event
from typing import Protocol


@dataclass(frozen=True)
class Progress:
    """The state of a run, as a progress callback gets it.

    Attributes
    ----------
    done, total : int
        Members finished, counting failed ones and those of an earlier run, and members in all.
    failed : int
    seconds_left : float
        At this run's mean pace; NaN until a member has finished.
    """

    done: int
    total: int
    failed: int
    seconds_left: float


#: A `progress` argument: whether to show a bar, or what to call. What that raises ends the work.
Watcher = bool | Callable[[Progress], object]
#: The same, with a function that takes only the count that is done.
CountWatcher = bool | Callable[[int], object]


class Reporter(Protocol):
    """What `tracking` yields."""

    def __call__(self, done: int, failed: int = 0, /) -> None:
        """Report how much is done so far, and how much of that has failed."""


def counting(progress: CountWatcher) -> Watcher:
    """Return a watcher that hands a function the count alone."""
    return (lambda state: progress(state.done)) if callable(progress) else progress


@contextmanager
def tracking(progress: Watcher, total: int, unit: str, *, resumed: int = 0) -> Iterator[Reporter]:
    """Yield what to report to. A bar appears after a second, and is gone once the work ends."""
    began, bar = time.monotonic(), None
    if progress and not callable(progress) and resumed < total:
        from tqdm.auto import tqdm

        # The mean pace is the best guess, since a few parts take far longer than the rest.
        options = {"smoothing": 0, "delay": 1, "leave": False, "unit_scale": total >= 1e6}
        bar = tqdm(total=total, initial=resumed, unit=unit, **options)

    def report(done: int, failed: int = 0, /) -> None:
        if callable(progress):
            pace = (time.monotonic() - began) / (done - resumed) if done > resumed else math.nan
            progress(Progress(done, total, failed, pace * (total - done) if done < total else 0.0))
        elif bar is not None:
            if failed:
                bar.set_postfix(failed=failed, refresh=False)
            bar.update(done - bar.n)

    try:
        yield report
    finally:
        if bar is not None:
            bar.close()


class Cancelled(Exception):
    """The work was stopped through its `cancel` event."""


def check_cancel(cancel: Event | None) -> None:
    """Raise `Cancelled` if the event is set."""
    if cancel is not None and cancel.is_set():
        raise Cancelled("The work was cancelled.")
