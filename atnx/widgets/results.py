"""The right-hand side of a widget. Its parts are made once and then only change their values."""

from collections.abc import Callable
from html import escape
from typing import Any

import ipywidgets
from matplotlib.figure import Figure

from atnx.widgets import controls, display
from atnx.widgets.script import Script


def box(css_class: str, children: list[Any], *, column: bool = False) -> Any:
    """Return a row or a column of widgets, with a class of `display.STYLE`."""
    return (ipywidgets.VBox if column else ipywidgets.HBox)(children).add_class(css_class)


class Results:
    """The finding, messages, figures, equations, tables, downloads and code of one widget."""

    def __init__(self, views: Any, links: Callable[[], str]) -> None:
        self._views, self._view = views, views.value
        self._message, self._warnings = ipywidgets.HTML(), ipywidgets.HTML()
        self._pictures = box("atnx-figures", [])
        self._drawn: dict[int, Figure] = {}
        self.equations = ipywidgets.HTMLMath()
        self._tables, self._code, self._links = (ipywidgets.HTML() for _ in range(3))
        self._download = ipywidgets.Button(description="Download figures, tables and code")
        self._download.on_click(lambda _: setattr(self._links, "value", links()))
        parts = [
            *(views, self._message, self._pictures, self._warnings, self.equations, self._tables),
            box("atnx-row", [self._download, self._links]),
            ipywidgets.Accordion([self._code], titles=["The Python that repeats this"]),
        ]
        self.widget = box("atnx-results", parts, column=True)

    def show(self, script: Script, finding: str, error: str) -> None:
        """Show a result, or as much of it as was made before `error`."""
        # A picture that fades, and does not vanish, keeps the page still under a moving slider.
        fade = bool(error) and self._view == self._views.value
        self._view = self._views.value
        self._message.value = display.notices("error" if error else "finding", [error or finding])
        self._warnings.value = display.notices("warning", script.warnings)
        self._tables.value = display.tables_html(script.tables)
        self._code.value = f"<pre>{escape(script.source)}</pre>"
        self._links.value = ""
        self._download.disabled = bool(error) or not (script.figures or script.tables)
        for place, figure in enumerate(script.figures.values()):
            self._draw(place, figure)
        for image in self._pictures.children[len(script.figures) :]:
            if fade:
                image.add_class("atnx-stale")
            else:
                controls.show(image, False)

    def complain(self, error: str) -> None:
        """Show why an action was refused, above the result that still stands."""
        self._message.value = display.notices("error", [error])

    def _draw(self, place: int, figure: Figure) -> None:
        if place == len(self._pictures.children):
            self._pictures.children += (ipywidgets.Image(format="png"),)
        image = self._pictures.children[place]
        if self._drawn.get(place) is not figure:
            image.value = display.picture(figure)
            image.layout.width = display.page_width(figure)
            self._drawn[place] = figure
        image.remove_class("atnx-stale")
        controls.show(image, True)
