"""What the workbench's four steps share."""

from collections.abc import Mapping
from typing import Any

from atnx._common.errors import InputError
from atnx.model import Model
from atnx.widgets.explorer import Explorer
from atnx.widgets.memory import Memory
from atnx.widgets.origins import Origin
from atnx.widgets.script import Script

#: The results that take long. They are kept, and saved with the work.
LASTING = ("fit", "comparison", "front")


class Bench:
    """The steps, and the lake that they work on.

    Attributes
    ----------
    origin : callable
        Gives the lake as it stands.
    generation : int
        Counts the lakes that have been opened. An edit leaves it as it is.
    files : dict of bytes
        What was uploaded as the lake.
    """

    origin: Origin

    def __init__(self) -> None:
        self.memory, self.generation = Memory(LASTING), 0
        self.steps: list[Step] = []
        self.files: Mapping[str, bytes] = {}

    def lake(self, script: Script | None = None) -> Model:
        """Return the lake, as the variable `lake` of a script."""
        try:
            return self.origin(script or Script(self.memory))
        except InputError as error:
            raise InputError(f"Mend the lake first, in step 1. {error}") from error


class Step(Explorer):
    """A page of the workbench. It computes only while it is on show, or when it is read."""

    def __init__(self, bench: Bench) -> None:
        self._bench, self._on_show, self._stale = bench, False, True
        self._generation = bench.generation
        self._earlier = list(bench.steps)
        super().__init__()
        bench.steps.append(self)

    def _new_memory(self) -> Memory:
        return self._bench.memory

    def _state(self) -> dict[str, Any]:
        """Return what the work's file holds of this step: plain values, and bytes."""
        return {"settings": self.settings}

    def _restore(self, state: dict[str, Any]) -> None:
        """Take up what `_state` returned."""
        known = {name: value for name, value in state["settings"].items() if name in self.controls}
        self._put(known)

    def _put(self, settings: dict[str, Any]) -> None:
        """Set those controls that can still take their values."""
        for name in filter(settings.__contains__, self.controls):
            try:
                self._move(**{name: settings[name]})
            except InputError:
                continue

    def _forget(self) -> None:
        """Drop what belonged to the lake before."""

    def _catch_up(self) -> None:
        """Fit the controls of this step and those before it to the lake, and compute nothing."""
        for step in (*self._earlier, self):
            with step._together(refresh=False):
                if step._generation != self._bench.generation:
                    step._forget()
                    step._start_afresh()
                    step._generation = self._bench.generation
                step._prepare()

    def _show(self, shown: bool) -> None:
        self._on_show = shown
        if shown and self._stale:
            self._renew_now()

    def _renew_now(self) -> None:
        self._stale = False
        try:
            self._catch_up()
        except InputError as error:
            self._background.cancel()
            self._publish(Script(), "", str(error))
        else:
            super()._begin()

    def _outdate_later(self) -> None:
        for step in self._bench.steps:
            step._stale |= self in step._earlier

    def _begin(self) -> None:
        self._stale = True
        self._outdate_later()
        if self._on_show:
            self._renew_now()

    def _made(self) -> Script:
        if self._stale:
            self._renew_now()
        return super()._made()

    def set(self, **settings: Any) -> None:
        """Move several controls, and renew the results once."""
        self._catch_up()
        super().set(**settings)
