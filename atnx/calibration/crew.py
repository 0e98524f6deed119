"""Share out rounds of runs among threads or a cluster, under one progress bar."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from threading import Event
from typing import Any

from atnx import ensemble
from atnx._common.errors import InputError
from atnx._common.progress import Reporter, Watcher, check_cancel, tracking
from atnx._common.warned import collected
from atnx.ensemble.backends import check_choice
from atnx.experiments.scenario import Branch
from atnx.experiments.settling import LIMIT
from atnx.experiments.starts import Start, starting_point


@dataclass(frozen=True)
class _Quietly:
    """A task whose cases report their own troubles, each in its status."""

    task: Callable[[Any], Any]

    def __call__(self, cases: Any, _seed: int) -> Any:
        with collected():
            try:
                return self.task(cases)
            except InputError as error:
                return error


class Crew:
    """Where the work runs, and how much of it is done."""

    def __init__(self, workers: int | None, scheduler: Any, cancel: Event | None) -> None:
        check_choice(workers, False, scheduler)
        self._where = {"workers": workers, "scheduler": scheduler, "threads": scheduler is None}
        self._cancel, self.done = cancel, 0
        self.report: Reporter = lambda *_: None

    def settled(
        self, branch: Branch, settle: Any, options: dict[str, Any], progress: Watcher
    ) -> Start:
        """Settle a lake as `compare` does, with a bar of its own: a callback counts only runs."""
        with tracking(not callable(progress) and progress, LIMIT, "year") as report:

            def heartbeat(years: int) -> None:
                check_cancel(self._cancel)
                report(years)

            return starting_point(branch, settle, heartbeat, options)

    def run(self, task: Callable[[Any], Any], cases: Sequence[Any] | Any, size: int) -> list[Any]:
        """Return what `task` makes of each `size` of the cases."""
        chunks = [cases[first : first + size] for first in range(0, len(cases), size)]
        check_cancel(self._cancel)
        with collected():
            results = ensemble.run(
                _Quietly(task),
                chunks,
                progress=lambda state: self.report(self.done + min(state.done * size, len(cases))),
                cancel=self._cancel,
                **self._where,
            )
        check_cancel(self._cancel)
        for value in results.values:
            if isinstance(value, InputError):
                raise value
        for reason in results.failures.values():
            raise RuntimeError(f"A worker could not do its runs: {reason}")
        self.done += len(cases)
        return results.values
