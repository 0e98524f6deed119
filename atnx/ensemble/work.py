"""What a worker does: run a batch of members, and catch their failures."""

import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event
from typing import Any, NamedTuple

import cloudpickle

from atnx._common.errors import InputError
from atnx._common.version import __version__
from atnx.ensemble.members import member_seed

Task = Callable[[Any, int], Any]
#: Pairs of a member's number and the member.
Batch = Sequence[tuple[int, Any]]

# A batch that meets slow members hands the rest back, so that results are saved and shared out.
BATCH_LIMIT_SECONDS = 0.5


class Outcome(NamedTuple):
    """What became of one member. `failure` is None if it succeeded."""

    number: int
    value: Any
    failure: str | None


class Report(NamedTuple):
    """The outcomes of a batch's first members, and the time that they took."""

    outcomes: list[Outcome]
    seconds: float


def run_batch(task: Task, seed: int, batch: Batch, stop: Event | None = None) -> Report:
    """Run members in order, at least one, until time is up or `stop` is set."""
    began = time.perf_counter()
    outcomes = []
    for number, member in batch:
        outcomes.append(_run_member(task, number, member, member_seed(seed, number)))
        if time.perf_counter() - began > BATCH_LIMIT_SECONDS or (stop and stop.is_set()):
            break
    return Report(outcomes, time.perf_counter() - began)


def run_packed_batch(packed_task: bytes, version: str, seed: int, batch: Batch) -> Report:
    """Do `run_batch` in another process, for a caller that has atnx `version`."""
    if version != __version__:
        raise InputError(
            f"A worker has atnx {__version__}, but this is {version}. "
            "Install the same version on every machine."
        )
    return run_batch(_unpack(packed_task), seed, batch)


def run_job(job: bytes) -> bytes:
    """Do `run_packed_batch` from bytes to bytes, which a scheduler without atnx can pass on."""
    task, version, seed, batch = pickle.loads(job)
    return cloudpickle.dumps(run_packed_batch(task, version, seed, pickle.loads(batch)))


def run_job_apart(job: bytes) -> bytes | None:
    """Do `run_job` in a process of its own, and return None if that dies."""
    with TemporaryDirectory() as folder:
        (path := Path(folder, "job")).write_bytes(job)
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        done = subprocess.run([sys.executable, "-c", _APART, path], env=environment, check=False)
        answer = path.with_name("answer")
        return answer.read_bytes() if done.returncode == 0 and answer.exists() else None


_APART = """
import pathlib, sys
from atnx.ensemble.work import run_job
job = pathlib.Path(sys.argv[1])
job.with_name("answer").write_bytes(run_job(job.read_bytes()))
"""


@lru_cache(maxsize=1)
def _unpack(packed_task: bytes) -> Task:
    try:
        return pickle.loads(packed_task)
    except ImportError as error:
        raise InputError(
            f"A worker cannot load the task: {error}. Install that module where the workers run."
        ) from error


def _run_member(task: Task, number: int, member: Any, seed: int) -> Outcome:
    try:
        value = task(member, seed)
    except Exception as error:
        return Outcome(number, None, f"{type(error).__name__}: {error}".removesuffix(": "))
    failure = value.get("failure") if type(value) is dict else None
    return Outcome(number, value, str(failure) if failure else None)
