"""Step 4: the report, and all that it was made from."""

from collections.abc import Callable
from html import escape
from typing import Any, ClassVar

import ipywidgets

import atnx
from atnx.widgets import changes, controls, export
from atnx.widgets.display import DRAWING
from atnx.widgets.explorer import Settings
from atnx.widgets.script import Script
from atnx.widgets.workbench.fit_step import FitStep
from atnx.widgets.workbench.scenario_step import ScenarioStep
from atnx.widgets.workbench.step import Bench, Step
from atnx.widgets.workbench.work_file import SUFFIX

_REPORT = "report.html"


class ReportStep(Step):
    """One page to send to a colleague, with the figures, tables and code behind it.

    Attributes
    ----------
    html : str
        The report.
    """

    title = "Report"
    lead = "One page for a colleague: the scenarios, and the fit and the search if you ran them."
    views: ClassVar = {"report": "The report"}

    def __init__(
        self, bench: Bench, fit: FitStep, scenarios: ScenarioStep, packed: Callable[[], bytes]
    ) -> None:
        self._fit, self._scenarios, self._packed = fit, scenarios, packed
        self._html, self._preview = "", ipywidgets.HTML()
        super().__init__(bench)

    @property
    def html(self) -> str:
        """The report."""
        self._made()
        return self._html

    def _build(self) -> list[Any]:
        self._results.own.children = [self._preview]
        self._results.plain = True
        return [
            controls.heading("The report"),
            self._add("title", ipywidgets.Text(description="Title", continuous_update=False)),
            *self._downloader("Download the report", lambda: {_REPORT: self._report()}),
            controls.heading("For a paper"),
            *self._downloader("Figures, tables and repeat.py", self._archive),
            controls.heading("For another day"),
            *self._downloader("Save the work", lambda: {f"work{SUFFIX}": self._packed()}),
            ipywidgets.HTML("Upload that file in step 1 to go on.").add_class("atnx-note"),
        ]

    def _report(self) -> bytes:
        self._require_result()
        return self._html.encode()

    def _archive(self) -> dict[str, bytes]:
        self._require_result()
        return {"atnx-report.zip": export.zipped(self._files(self._script))}

    def _files(self, script: Script) -> dict[str, bytes]:
        return {_REPORT: self._html.encode()} | super()._files(script)

    def _doing(self) -> str:
        return "Writing the report"

    def _compute(self, script: Script, settings: Settings) -> str:
        plan, self._html, self._preview.value = self._scenarios.plan, "", ""
        lake = self._bench.lake(script)
        fit = self._fit.plan.result(script, lake)
        model = plan.model(lake, fit)
        outcome = plan.comparison(script, lake, model)
        changes.show_effects(script, outcome)
        if outcome.catches.catch.any():
            changes.show_catch(script, outcome)
        further = {"fit": fit, "front": plan.front(script, model), "lake": lake}
        further = {name: result for name, result in further.items() if result is not None}
        for name, result in further.items():
            script.call(f"{name}_figure", atnx.plot, result)
            script.table(f"{name}_table", atnx.summary, result)
        options = {"title": settings["title"]} if settings["title"].strip() else {}
        with DRAWING:
            html = script.call("report", atnx.report, outcome, *further.values(), **options)
        script.write('with atnx.output_folder(None, "repeated") as output:')
        script.write(f"    output.add({_REPORT!r}, report)")
        script.job.check()
        self._html = html
        self._preview.value = (
            f'<iframe class="atnx-report" sandbox srcdoc="{escape(html)}"></iframe>'
        )
        return "The report is ready. Download it at the left."
