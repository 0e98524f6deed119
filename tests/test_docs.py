"""Run the examples of the manual and of the docstrings.

A page's blocks run in order, in one empty folder: `python` blocks as code, `pycon` blocks as
doctests, and the `atnx` lines of `sh` blocks as commands. A block that needs a cluster, a user's
own file or minutes of work has `<!-- not run: reason -->` on the line above; its `atnx` lines
are still parsed.
"""

import doctest
import re
import runpy
import shlex
from importlib import import_module
from pathlib import Path

import pytest

from atnx.cli import build_parser, main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [
    *sorted(ROOT.glob("*.md")),
    *sorted(page for page in (ROOT / "docs").rglob("*.md") if page.parent.name != "generated"),
]
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in sorted((ROOT / "atnx").rglob("*.py"))
    if ">>>" in path.read_text(encoding="utf-8")
]
BLOCK = re.compile(r"^(<!-- not run: [^\n]+-->\n)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def commands(block):
    for line in block.replace("\\\n", " ").splitlines():
        if line.startswith("atnx "):
            yield shlex.split(line, comments=True)[1:]


@pytest.mark.filterwarnings("default::atnx.AtnxWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for skipped, language, block in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "sh":
            for words in commands(block):
                build_parser().parse_args(words)
                assert skipped or main(words) == 0, words
        elif language == "python":
            code = compile(block, page.name, "exec")
            if not skipped:
                exec(code, names)
        elif language == "pycon" and not skipped:
            example = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            runner = doctest.DocTestRunner(optionflags=FLAGS)
            assert runner.run(example, clear_globs=False).failed == 0
            names.update(example.globs)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", MODULES)
def test_docstring_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert doctest.testmod(import_module(name), optionflags=FLAGS).failed == 0


def test_the_page_of_defaults_is_what_the_code_says():
    script = runpy.run_path(str(ROOT / "docs" / "write_defaults.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"]()
