"""Long work shows that it is busy, and can be cancelled."""

from threading import Event

import pytest
from widget_tools import page

from atnx.chains import FoodChain
from atnx.widgets import ChainExplorer, background


@pytest.fixture
def held(monkeypatch, undrawn):
    """Return an explorer whose next calculations wait for the event."""
    explorer, go, table = ChainExplorer(view="equations", levels=2), Event(), FoodChain.table
    explorer.wait()

    def slow(self):
        go.wait(60)
        return table(self)

    monkeypatch.setattr(background, "PATIENCE", 0.01)
    monkeypatch.setattr(FoodChain, "table", slow)
    yield explorer, go
    go.set()


def test_a_control_returns_while_the_work_goes_on_and_the_last_move_wins(held):
    explorer, go = held
    for levels in (3, 4, 5):
        explorer.controls["levels"].value = levels
    assert explorer._background.widget.layout.display is None
    go.set()
    assert "levels=5" in explorer.code
    assert explorer._background.widget.layout.display == "none"


def test_cancelled_work_is_never_shown(held):
    explorer, go = held
    explorer.controls["levels"].value = 3
    explorer.cancel()
    assert "Cancelled" in page(explorer)
    go.set()
    explorer._background._thread.join()
    assert explorer.tables == {}
    explorer.set(levels=4)
    assert explorer.error == ""
