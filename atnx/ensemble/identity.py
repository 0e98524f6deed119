"""Describe a task and its members, so that a folder is resumed only by the run that made it."""

import dataclasses
import hashlib
import inspect
import json
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from atnx.ensemble.members import Grid
from atnx.ensemble.work import Task
from atnx.model import Model


def describe(task: Task, members: Sequence[Any]) -> dict[str, str]:
    """Return a line on the task and one on the members. Each changes when its subject does."""
    inner = task.func if isinstance(task, partial) else task
    name = getattr(inner, "__name__", type(inner).__name__)
    content = members.axes if isinstance(members, Grid) else members
    return {
        "task": f"{name} (checksum {_checksum(task)})",
        "members": f"{len(members)} (checksum {_checksum(content)})",
    }


def _checksum(content: Any) -> str:
    text = json.dumps(content, default=_content, skipkeys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _content(thing: Any) -> Any:
    """Return what JSON cannot hold as something that it can, the same in every process."""
    if isinstance(thing, np.ndarray | np.generic):
        return thing.tolist()
    if isinstance(thing, pd.DataFrame | pd.Series):
        return thing.to_csv()
    if isinstance(thing, Model):
        return thing.to_json()
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    if inspect.isfunction(thing):
        with suppress(OSError):
            return inspect.getsource(thing)
        return thing.__name__
    if isinstance(thing, set | frozenset):
        return sorted(map(repr, thing))
    if dataclasses.is_dataclass(thing):
        fields = (field.name for field in dataclasses.fields(thing) if field.compare)
        return [type(thing).__name__, {name: getattr(thing, name) for name in fields}]
    # The default representation holds an address, which differs between processes.
    text = repr(thing)
    return type(thing).__name__ if " at 0x" in text else text
