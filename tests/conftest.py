import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "atnx",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("atnx")

ROOT = Path(__file__).resolve().parents[1]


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
