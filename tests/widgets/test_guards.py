"""The app keeps its kernels few."""

import asyncio
import importlib
from datetime import UTC, datetime, timedelta

import pytest
from tornado.web import HTTPError

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


@pytest.fixture
def kernels(monkeypatch):
    """Return the app's manager of kernels, over made-up kernels."""
    guards, running = importlib.import_module("atnx.widgets.guards"), {}

    async def start(self, **_):
        await asyncio.sleep(0)
        running[name := str(len(running))] = {}
        return name

    async def end(self, name, **_):
        del running[name]

    base = guards.AsyncMappingKernelManager
    monkeypatch.setattr(base, "start_kernel", start)
    monkeypatch.setattr(base, "shutdown_kernel", end)
    monkeypatch.setattr(base, "list_kernel_ids", lambda self: list(running))
    monkeypatch.setattr(base, "kernel_model", lambda self, name: running[name])
    return guards.FewKernels(), running


def test_no_more_than_six_start_even_at_once(kernels):
    manager, running = kernels

    async def rush():
        starts = (manager.start_kernel() for _ in range(9))
        return await asyncio.gather(*starts, return_exceptions=True)

    refused = [found for found in asyncio.run(rush()) if isinstance(found, HTTPError)]
    assert (len(running), len(refused)) == (6, 3)


@pytest.mark.parametrize(
    ("pages", "minutes", "ended"), [(0, 1, False), (0, 3, True), (1, 230, False), (1, 250, True)]
)
def test_a_kernel_ends_soon_without_a_page_and_late_with_one(kernels, pages, minutes, ended):
    manager, running = kernels
    last = (datetime.now(UTC) - timedelta(minutes=minutes)).isoformat().replace("+00:00", "Z")
    running["a"] = {"last_activity": last, "connections": pages, "execution_state": "idle"}
    asyncio.run(manager.cull_kernel_if_idle("a"))
    assert (not running) == ended
