"""The scripts in analytics/ use only what docs/reference.md calls public."""

import ast
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def public(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs" / "_site")
    listed = import_module("public_names").public_names()
    style = [name for name in vars(import_module("atnx.plots.style")) if name.isupper()]
    listed["atnx.plots.style"] += ["Figure", *style]
    listed["atnx.plots.mar"] += ["REPORT_FILES"]
    return {f"{module}.{name}" for module, names in listed.items() for name in names}


def used_paths(tree):
    """Yield the full path of each name that is imported, or reached through an imported one."""
    imported = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            imported |= {one.asname or one.name: f"{node.module}.{one.name}" for one in node.names}
        elif isinstance(node, ast.Import):
            imported |= {one.asname or one.name: one.name for one in node.names}
    yield from imported.values()
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and re.fullmatch(r"[\w.]+", path := ast.unparse(node)):
            head, _, rest = path.partition(".")
            if head in imported:
                yield f"{imported[head]}.{rest}"


def is_module(path):
    try:
        return inspect.ismodule(import_module(path))
    except ImportError:
        return False


def private_names(source, public):
    found = set()
    for path in used_paths(ast.parse(source)):
        parts = path.split(".")
        starts = {".".join(parts[:end]) for end in range(1, len(parts) + 1)}
        if parts[0] == "atnx" and not (starts & public or is_module(path)):
            found.add(path)
    return found


def test_private_names_are_found_however_they_are_reached(public):
    source = """
import atnx
from atnx.io.tables import read_table
from atnx import mar as series
atnx.load("demo").names, atnx.Model.from_json, series.fit, series.fitting.estimate
"""
    assert private_names(source, public) == {
        "atnx.io.tables.read_table",
        "atnx.mar.fitting.estimate",
    }


def test_the_scripts_use_only_public_names(public):
    scripts = sorted((ROOT / "analytics").rglob("*.py"))
    found = [
        f"{script.relative_to(ROOT)}: {name}"
        for script in scripts
        for name in sorted(private_names(script.read_text(encoding="utf-8"), public))
    ]
    assert scripts
    assert found == []
