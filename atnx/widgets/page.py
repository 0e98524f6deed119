"""All the widgets on one page."""

from typing import Any

import ipywidgets

from atnx.widgets.answers import AnswersExplorer
from atnx.widgets.chain import ChainExplorer
from atnx.widgets.explorer import Explorer
from atnx.widgets.lake import LakeExplorer
from atnx.widgets.series import SeriesExplorer
from atnx.widgets.webs import WebsExplorer

_EXPLORERS: tuple[type[Explorer], ...] = (
    ChainExplorer,
    LakeExplorer,
    WebsExplorer,
    SeriesExplorer,
    AnswersExplorer,
)

_STYLE = """<style>
.atnx-app { width: 100%; max-width: 1400px; margin: 0 auto; }
.atnx-app > .lm-TabBar .lm-TabBar-tab { flex: 0 1 auto !important; font-size: 14px; }
.atnx-app > .widget-tab-contents { padding: 4px; }
</style>"""


def app() -> Any:
    """Return the five widgets as tabs. Each is built when it is first opened."""
    pages = [ipywidgets.VBox([ipywidgets.HTML("Working…")]) for _ in _EXPLORERS]
    titles = [f"{number}. {kind.title}" for number, kind in enumerate(_EXPLORERS, 1)]
    tabs = ipywidgets.Tab(pages, titles=titles).add_class("atnx-app")
    opened: dict[int, Explorer] = {}

    def open_page(_: object = None) -> None:
        if (index := tabs.selected_index) is not None and index not in opened:
            opened[index] = _EXPLORERS[index]()
            pages[index].children = [opened[index].widget]

    tabs.observe(open_page, "selected_index")
    open_page()
    return ipywidgets.VBox([ipywidgets.HTML(_STYLE, layout={"display": "none"}), tabs])
