"""The workbench and the five explorers on one page."""

from typing import Any

import ipywidgets

from atnx._common.errors import InputError
from atnx.widgets import display
from atnx.widgets.answers import AnswersExplorer
from atnx.widgets.chain import ChainExplorer
from atnx.widgets.explorer import Explorer
from atnx.widgets.fished_lake import FishedLake
from atnx.widgets.lake import LakeExplorer
from atnx.widgets.script import Script
from atnx.widgets.series import SeriesExplorer
from atnx.widgets.webs import WebsExplorer
from atnx.widgets.workbench.bench import Workbench

_EXPLORERS: tuple[type[Explorer], ...] = (
    ChainExplorer,
    LakeExplorer,
    WebsExplorer,
    SeriesExplorer,
    AnswersExplorer,
)


class _Page:
    """Builds each explorer when it is first opened, and hands it the workbench's lake."""

    def __init__(self, lake: Any) -> None:
        self._workbench = Workbench(lake)
        self.tabs, self._opened = self._workbench.widget, dict[int, Explorer]()
        self._first, titles = len(self.tabs.children), self.tabs.titles
        self.tabs.children += tuple(ipywidgets.VBox() for _ in _EXPLORERS)
        self.tabs.titles = (*titles, *(kind.title for kind in _EXPLORERS))
        self.tabs.observe(self._open, "selected_index")

    def _open(self, _: object = None) -> None:
        if (index := self.tabs.selected_index) is None or index < self._first:
            return
        kind, page = _EXPLORERS[index - self._first], self.tabs.children[index]
        try:
            if issubclass(kind, FishedLake):
                self._share_lake(index, kind)
            elif index not in self._opened:
                self._opened[index] = kind()
            page.children = [self._opened[index].widget]
        except InputError as error:
            page.children = [ipywidgets.HTML(display.notices("error", [str(error)]))]

    def _share_lake(self, index: int, kind: type[FishedLake]) -> None:
        bench, explorer = self._workbench._bench, self._opened.get(index)
        lake = bench.lake()
        if not isinstance(explorer, FishedLake):
            explorer = self._opened[index] = kind(bench.origin)
            explorer._take = self._upload
        elif explorer._lake != lake:
            explorer.load(bench.origin)

    def _upload(self, files: dict[str, bytes]) -> None:
        """Give an explorer's upload to the workbench, and go there if it needs attention."""
        self._workbench.load(files)
        try:
            self._workbench._bench.origin(Script(self._workbench._bench.memory))
        except InputError:
            self.tabs.selected_index = 0
        self._open()


def app(lake: Any = "demo") -> Any:
    """Return the page of `atnx app`: a `Workbench`, and then the five explorers, as tabs."""
    return ipywidgets.VBox([_Page(lake).tabs])
