"""Tell the user, or a widget, how far a run has come."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from tqdm import tqdm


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


@contextmanager
def tracking(
    progress: bool | Callable[[Progress], object], done: int, total: int, failed: int
) -> Iterator[Callable[[int, int], None]]:
    """Yield a function to call with each batch's numbers of finished and of failed members."""
    began, resumed = time.monotonic(), done
    shown = not callable(progress) and progress and done < total
    # The mean pace is the best guess, since a few members take far longer than the rest.
    bar = tqdm(total=total, initial=done, unit="run", smoothing=0, mininterval=1) if shown else None

    def advance(finished: int, failures: int) -> None:
        nonlocal done, failed
        done, failed = done + finished, failed + failures
        if callable(progress):
            pace = (time.monotonic() - began) / (done - resumed) if done > resumed else math.nan
            progress(Progress(done, total, failed, pace * (total - done) if done < total else 0.0))
        elif bar is not None:
            if failed:
                bar.set_postfix(failed=failed, refresh=False)
            bar.update(finished)

    try:
        advance(0, 0)
        yield advance
    finally:
        if bar is not None:
            bar.close()
