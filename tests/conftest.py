import errno
import os
import signal
import threading
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from atnx._ext.flows import HAS_AVX2

settings.register_profile(
    "atnx",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("atnx")

# A shell's background job inherits a deaf ear for Ctrl-C, and some tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)

ROOT = Path(__file__).resolve().parents[1]


def pytest_collection_modifyitems(items):
    """Start with the browser, so that no worker is left waiting for it at the end."""
    items.sort(key=lambda item: item.path.name != "test_app.py")


@pytest.fixture(autouse=True)
def _no_work_left_over():
    """Let a widget's background work end within the test that started it."""
    yield
    for thread in threading.enumerate():
        if thread.name == "atnx widget":
            thread.join()


@pytest.fixture(scope="session")
def root():
    """The checkout."""
    return ROOT


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data and reference outputs, which is read in place."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        reason = "../shared, with the data that this project may not ship, is missing"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return folder


@pytest.fixture(params=["avx2", "portable"])
def kernels(request, monkeypatch):
    """Run a test on each path of the compiled core."""
    if request.param == "avx2" and not HAS_AVX2:
        pytest.skip("this processor has no AVX2")
    monkeypatch.setenv("ATNX_PORTABLE", str(int(request.param == "portable")))
    return request.param


@pytest.fixture
def no_locks(monkeypatch):
    """Make locks fail as they do on a cluster's file system that has none."""

    def refuse(descriptor):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr("atnx._common.locks._lock", refuse)
