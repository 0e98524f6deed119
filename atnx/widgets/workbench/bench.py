"""The four steps as tabs."""

from pathlib import Path
from typing import Any

import ipywidgets

from atnx._common.errors import InputError
from atnx._common.typing import PathLike
from atnx._common.writing import write_file
from atnx.io.sources import open_file
from atnx.widgets.workbench import work_file
from atnx.widgets.workbench.fit_step import FitStep
from atnx.widgets.workbench.lake_step import LakeStep
from atnx.widgets.workbench.report_step import ReportStep
from atnx.widgets.workbench.scenario_step import ScenarioStep
from atnx.widgets.workbench.step import Bench


class Workbench:
    """From a food web's file to a report. Show it as the last line of a notebook cell.

    Parameters
    ----------
    lake : Model, anything that `atnx.load` takes, the path of saved work, or None
        None starts from nothing.

    Attributes
    ----------
    lake, fit, scenarios, report : Explorer
        The four steps.
    widget : ipywidgets.Tab

    Examples
    --------
    >>> bench = Workbench("demo")
    >>> bench.lake.edit("guilds", "Zander4", "catchable", "no")
    >>> bool(bench.lake.model.guilds.catchable["Zander4"])
    False
    """

    def __init__(self, lake: Any = "demo") -> None:
        self._bench = bench = Bench()
        self.lake = LakeStep(bench, self.load)
        self.fit = FitStep(bench)
        self.scenarios = ScenarioStep(bench, self.fit)
        self.report = ReportStep(bench, self.fit, self.scenarios, self._packed)
        titles = [f"{number}. {step.title}" for number, step in enumerate(bench.steps, 1)]
        self.widget = ipywidgets.Tab([step.widget for step in bench.steps], titles=titles)
        self.widget.add_class("atnx-app").observe(self._turned, "selected_index")
        if not (isinstance(lake, str) and lake == "demo"):
            self.load(lake)
        self._turned()

    def load(self, lake: Any) -> None:
        """Open another lake, or work that `save` wrote: a path, or ``{name: content}``."""
        if isinstance(lake, str | Path) and Path(lake).suffix.lower() == work_file.SUFFIX:
            lake = {Path(lake).name: open_file(lake).content}
        names = list(lake) if isinstance(lake, dict) else []
        if not any(name.lower().endswith(work_file.SUFFIX) for name in names):
            return self.lake.load(lake)
        if len(names) > 1:
            raise InputError("Saved work holds all its files. Upload it alone.")
        states, results = work_file.unpack(names[0], lake[names[0]])
        self._bench.memory.kept |= results
        for name, step in zip(work_file.STEPS, self._bench.steps, strict=True):
            if states[name]:
                with step._together():
                    step._generation = self._bench.generation
                    step._restore(states[name])
        return None

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the lake, the uploads, the scenarios and the results as one ``.atnx`` file."""
        if Path(path).suffix.lower() != work_file.SUFFIX:
            raise InputError(f"Give the file a name that ends in {work_file.SUFFIX}.")
        write_file(self._packed(), path, overwrite=overwrite)

    def _packed(self) -> bytes:
        # A step that has not been opened for this lake has nothing to keep.
        states = {
            name: step._state() if step._generation == self._bench.generation else {}
            for name, step in zip(work_file.STEPS, self._bench.steps, strict=True)
        }
        return work_file.pack(states, dict(self._bench.memory.kept))

    def _turned(self, _: object = None) -> None:
        for index, step in enumerate(self._bench.steps):
            step._show(index == self.widget.selected_index)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return self.widget._repr_mimebundle_(**options) | {"text/plain": "<Workbench>"}
