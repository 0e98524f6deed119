import pytest

from atnx.widgets import display


@pytest.fixture
def undrawn(monkeypatch):
    """Build figures but skip their pixels, which take most of the time."""
    monkeypatch.setattr(display, "picture", lambda figure: b"")
