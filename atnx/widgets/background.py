"""Do a widget's work off the page's thread, with a sign that it is busy and a way to stop it."""

import math
from collections.abc import Callable
from html import escape
from threading import Event, Thread, current_thread

import ipywidgets

from atnx._common.progress import Cancelled, Progress, check_cancel
from atnx.widgets import controls

#: Work that ends within these seconds shows no sign, and a slider that moves on does not stop it.
PATIENCE = 0.6


class Job:
    """What a piece of work knows of the page: whether it is still wanted, and where to report."""

    def __init__(self, tell: Callable[[Progress], object] = lambda _: None) -> None:
        self.cancel, self._tell = Event(), tell

    def check(self) -> None:
        """Raise `Cancelled` if the work was cancelled."""
        check_cancel(self.cancel)

    def progress(self, state: Progress | int) -> None:
        """Take a report of the package's `progress` argument."""
        self.check()
        if isinstance(state, Progress):
            self._tell(state)


class Background:
    """Runs one piece of work at a time. A new one cancels the one before.

    Parameters
    ----------
    cancelled : callable
        Called when the user has pressed Cancel.
    """

    def __init__(self, cancelled: Callable[[], object]) -> None:
        self._job, self._cancelled, self.doing = Job(), cancelled, ""
        self._thread: Thread | None = None
        self._bar, self._status = ipywidgets.IntProgress(), ipywidgets.HTML()
        button = ipywidgets.Button(description="Cancel")
        button.on_click(lambda _: self.cancel())
        self.widget = controls.box("atnx-busy", [self._status, self._bar, button])
        controls.show(self.widget, False)

    @property
    def busy(self) -> bool:
        """Whether work that is still wanted is running."""
        return not self._job.cancel.is_set() and bool(self._thread and self._thread.is_alive())

    @property
    def is_current_thread(self) -> bool:
        """Whether this is asked by the work itself."""
        return getattr(current_thread(), "owner", None) is self

    def start(self, work: Callable[[Job], object], doing: str = "Working") -> None:
        """Start some work, and return when it is done or has proved to be long."""
        self._job.cancel.set()
        job, earlier, done = Job(self._advance), self._thread, Event()

        def run() -> None:
            try:
                if earlier is not None:
                    earlier.join()
                job.check()
                work(job)
            except Cancelled:
                pass
            finally:
                done.set()
                if job is self._job:
                    controls.show(self.widget, False)

        self._job, self.doing = job, doing
        self._status.value = escape(f"{doing}…")
        controls.show(self._bar, False)
        self._thread = Thread(target=run, name="atnx widget")
        self._thread.owner = self  # type: ignore[attr-defined]
        self._thread.start()
        if not done.wait(PATIENCE):
            controls.show(self.widget, True)
            if done.is_set():  # in the instant between the two lines above
                controls.show(self.widget, False)

    def cancel(self) -> None:
        """Give up the work. A step that cannot be stopped runs on, and its result is dropped."""
        if self.busy:
            self._job.cancel.set()
            controls.show(self.widget, False)
            self._cancelled()

    def wait(self) -> None:
        """Return when no work that is still wanted is running."""
        try:
            while self.busy and (thread := self._thread) and not self.is_current_thread:
                thread.join(0.1)
        except KeyboardInterrupt:
            self.cancel()
            raise

    def _advance(self, state: Progress) -> None:
        self._bar.max, self._bar.value = state.total, state.done
        controls.show(self._bar, True)
        left = f", about {math.ceil(state.seconds_left)} s left" if state.seconds_left > 0 else ""
        self._status.value = escape(f"{self.doing}{left}…")
