"""The right-hand side of a widget. Its parts are made once and then only change their values."""

from collections.abc import Callable
from html import escape
from typing import Any

import ipywidgets

from atnx.widgets import controls, display
from atnx.widgets.picture import Picture
from atnx.widgets.script import Script


class Results:
    """The finding, messages, figures, equations, tables, downloads and code of one widget.

    Attributes
    ----------
    own : ipywidgets.Box
        A place under the finding for what only one widget has, such as an editor.
    plain : bool
        Whether to leave out the figures and tables, because `own` shows them.
    """

    def __init__(self, views: Any, busy: Any, clicked: Callable[[str], object]) -> None:
        self.plain = False
        self._views, self._view, self._clicked = views, views.value, clicked
        self._complaint, self._message, self._warnings = (ipywidgets.HTML() for _ in range(3))
        self.own, self._pictures = ipywidgets.VBox(), controls.box("atnx-figures", [])
        self.equations = ipywidgets.HTMLMath()
        self._tables, self._code, self.links = (ipywidgets.HTML() for _ in range(3))
        self.download = ipywidgets.Button(description="Download figures, tables and code")
        parts = [
            *(
                views,
                busy,
                self._complaint,
                self._message,
                self.own,
                self._pictures,
                self._warnings,
            ),
            *(self.equations, self._tables, controls.box("atnx-row", [self.download, self.links])),
            ipywidgets.Accordion([self._code], titles=["The Python that repeats this"]),
        ]
        self.widget = controls.box("atnx-results", parts, column=True)

    def show(self, script: Script, finding: str, error: str) -> None:
        """Show a result, or as much of it as was made before `error`."""
        # A picture that fades, and does not vanish, keeps the page still under a moving slider.
        fade = bool(error) and self._view == self._views.value
        self._view = self._views.value
        figures = [] if self.plain else list(script.figures.values())
        for _ in figures[len(self._pictures.children) :]:
            self._pictures.children += (Picture(self._clicked),)
        for picture, figure in zip(self._pictures.children, figures, strict=False):
            picture.show(figure)
            controls.show(picture.remove_class("atnx-stale"), True)
        for picture in self._pictures.children[len(figures) :]:
            if fade:
                picture.add_class("atnx-stale")
            else:
                controls.show(picture, False)
        # Warnings stand under the figure, where a small screen may hide them.
        message = display.notices("error" if error else "finding", [error or finding])
        self._message.value = message + display.badge(len(script.warnings))
        self._warnings.value = display.notices("warning", script.warnings) + display.notices(
            "note", [" ".join(script.notes)] * bool(script.notes)
        )
        self._tables.value = display.tables_html({} if self.plain else script.tables)
        self._code.value = f"<pre>{escape(script.source)}</pre>"
        self.links.value = ""
        self.download.disabled = bool(error) or not (script.figures or script.tables)

    def complain(self, error: str) -> None:
        """Show why an action was refused, above the result that still stands. "" clears that."""
        self._complaint.value = display.notices("error", [error] * bool(error))
