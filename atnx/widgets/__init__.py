"""Widgets for notebooks. Each shows itself as the last line of a cell."""

from atnx.widgets.answers import AnswersExplorer
from atnx.widgets.chain import ChainExplorer
from atnx.widgets.explorer import Explorer
from atnx.widgets.lake import LakeExplorer
from atnx.widgets.page import app
from atnx.widgets.series import SeriesExplorer
from atnx.widgets.webs import WebsExplorer
from atnx.widgets.workbench.bench import Workbench

__all__ = [
    "AnswersExplorer",
    "ChainExplorer",
    "Explorer",
    "LakeExplorer",
    "SeriesExplorer",
    "WebsExplorer",
    "Workbench",
    "app",
]
