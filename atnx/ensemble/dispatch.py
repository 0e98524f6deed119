"""Share members out in batches, and survive the death of workers."""

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue
from threading import Event
from typing import Any

from atnx.ensemble.backends import Backend
from atnx.ensemble.work import Outcome

# Long enough to hide the cost of sending and saving a batch, short enough to lose little.
BATCH_SECONDS = 0.15
LARGEST_BATCH = 250
# One death may be an accident, such as another program's hunger for memory.
DEATHS_TO_BLAME = 2
WORKER_DIED = "its worker died each time that it ran (a crash, or too little memory)"


class Dispatcher:
    """Runs the `count` members whose numbers `numbers` yields."""

    def __init__(
        self, backend: Backend, members: Sequence[Any], numbers: Iterator[int], count: int
    ) -> None:
        self._backend, self._members = backend, members
        self._fresh, self._unfinished = numbers, count
        self._handed_back: deque[list[int]] = deque()
        # Batches that were under way when a worker died. Each runs alone, and is halved if its
        # worker dies again, until the culprit is found.
        self._suspects: deque[list[int]] = deque()
        self._on_trial = False
        self._deaths: Counter[int] = Counter()
        self._running: dict[Any, list[int]] = {}
        self._ready: SimpleQueue[Any] = SimpleQueue()
        backend.wake = partial(self._ready.put, None)
        self._timed_members, self._timed_seconds = 0, 0.0

    def outcomes(self, cancel: Event) -> Iterator[list[Outcome]]:
        """Yield each batch's outcomes as it finishes, until all are in or `cancel` is set."""
        while self._unfinished and not cancel.is_set():
            self._fill()
            future = None
            # The time-out lets `cancel`, and Ctrl-C on Windows, be noticed.
            with suppress(Empty):
                future = self._ready.get(timeout=0.1)
            if future is not None and (outcomes := self._receive(future)):
                self._unfinished -= len(outcomes)
                yield outcomes

    def _fill(self) -> None:
        slots = self._backend.slots()
        if self._suspects or self._on_trial:
            if slots and not self._running:
                self._on_trial = True
                self._submit(self._suspects.popleft())
            return
        while len(self._running) < slots and (numbers := self._next_batch(slots)):
            self._submit(numbers)

    def _next_batch(self, slots: int) -> list[int]:
        pace = self._timed_members / max(self._timed_seconds, 1e-9)
        # Batches shrink towards the end, so that the workers finish together.
        share = self._unfinished / (2 * slots)
        size = max(1, int(min(BATCH_SECONDS * pace, 2 * self._timed_members, share, LARGEST_BATCH)))
        if not self._handed_back:
            return list(islice(self._fresh, size))
        numbers = self._handed_back.popleft()
        if numbers[size:]:
            self._handed_back.appendleft(numbers[size:])
        return numbers[:size]

    def _submit(self, numbers: list[int]) -> None:
        future = self._backend.submit(
            [(number, self._members[number]) for number in numbers], self._on_trial
        )
        self._running[future] = numbers
        future.add_done_callback(self._ready.put)

    def _receive(self, future: Any) -> list[Outcome]:
        numbers = self._running.pop(future)
        on_trial, self._on_trial = self._on_trial, False
        report = self._backend.collect(future)
        if report is None:
            if on_trial and len(numbers) == 1:
                self._deaths[numbers[0]] += 1
                if self._deaths[numbers[0]] == DEATHS_TO_BLAME:
                    return [Outcome(numbers[0], None, WORKER_DIED)]
            half = len(numbers) // 2 if on_trial else 0
            self._suspects.extend(part for part in (numbers[:half], numbers[half:]) if part)
            return []
        self._timed_members += len(report.outcomes)
        self._timed_seconds += report.seconds
        if rest := numbers[len(report.outcomes) :]:
            (self._suspects if on_trial else self._handed_back).append(rest)
        return report.outcomes
