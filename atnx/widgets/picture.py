"""A figure on the page, which zooms and names what is under the pointer."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.resources import files
from typing import Any

import anywidget
import traitlets
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from atnx.widgets import display, pointing

Limits = tuple[tuple[float, float], tuple[float, float]]


class Picture(anywidget.AnyWidget):
    """Shows any matplotlib figure as an image that shrinks with the page.

    The browser only reports the pointer. Zooming never changes the figure that is saved.

    Attributes
    ----------
    clicked : callable
        Called with the name of what the user clicks on, or with "" for a click beside it.
    """

    _esm = (files("atnx.widgets") / "picture.js").read_text(encoding="utf-8")

    value = traitlets.Bytes().tag(sync=True)
    width = traitlets.Float().tag(sync=True)
    zoomed = traitlets.Bool().tag(sync=True)

    def __init__(self, clicked: Callable[[str], object] = lambda _: None) -> None:
        super().__init__()
        self.clicked = clicked
        self.figure: Figure | None = None
        self._zooms: dict[Axes, Limits] = {}
        self.on_msg(lambda _, message, __: self.receive(**message))

    def show(self, figure: Figure) -> None:
        """Show a figure, whole, unless it is on show already."""
        if figure is not self.figure:
            self.figure, self._zooms = figure, {}
            self._draw()

    def receive(self, event: str, at: Any = None, to: Any = None) -> None:
        """Answer the pointer. Places are shares of the figure, from its lower left."""
        hit = None
        if self.figure is None:
            return
        if event in ("hover", "click"):
            with self._zoomed(self.figure):
                hit = pointing.find(self.figure, at)
        if event == "hover":
            self.send({"name": hit.name, "values": hit.values} if hit else {})
        elif event == "click":
            self.clicked(hit.name if hit else "")
        elif event == "zoom":
            self._zoom(self.figure, at, to)
        elif event == "whole":
            self._zooms = {}
            self._draw()

    def _zoom(self, figure: Figure, at: Any, to: Any) -> None:
        middle = (at[0] + to[0]) / 2, (at[1] + to[1]) / 2
        with self._zoomed(figure):
            for axes in pointing.axes_at(figure, middle):
                corners = (figure.transFigure + axes.transAxes.inverted()).transform([at, to])
                corners = corners.clip(0, 1)
                corners.sort(axis=0)
                x, y = (axes.transAxes + axes.transData.inverted()).transform(corners).T
                if x[0] != x[1] and y[0] != y[1]:
                    self._zooms.pop(axes, None)  # of axes that share a scale, the last one holds
                    self._zooms[axes] = (tuple(x), tuple(y))
        self._draw()

    def _draw(self) -> None:
        assert self.figure is not None
        with self._zoomed(self.figure), self.hold_sync():
            self.value, self.zoomed = display.picture(self.figure), bool(self._zooms)
            self.width = display.page_width(self.figure)

    @contextmanager
    def _zoomed(self, figure: Figure) -> Iterator[None]:
        if not self._zooms:
            yield
            return
        with display.DRAWING:
            whole = {axes: (axes.get_xlim(), axes.get_ylim()) for axes in figure.axes}
            texts = [text for axes in figure.axes for text in axes.texts if not text.get_clip_on()]
            engine = figure.get_layout_engine()
            figure.set_layout_engine("none")  # the panels stay where the pointer saw them
            _limit(self._zooms, texts, clip=True)
            try:
                yield
            finally:
                _limit(whole, texts, clip=False)
                figure.set_layout_engine(engine)


def _limit(limits: dict[Axes, Limits], texts: list[Any], *, clip: bool) -> None:
    for axes, (x, y) in limits.items():
        axes.set_xlim(x, auto=None)
        axes.set_ylim(y, auto=None)
    for text in texts:
        text.set_clip_on(clip)
        text.set_clip_box(text.axes.bbox)
