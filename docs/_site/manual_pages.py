"""A Sphinx extension that lets the pages stay plain Markdown.

It writes the pages that come from elsewhere into docs/generated: the API reference, the commands'
help, and the Markdown files of the checkout's root. It also makes the site's contents from links.
"""

import inspect
import io
import re
from contextlib import redirect_stdout, suppress
from importlib import import_module
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

from public_names import homes, value_of

import atnx.cli

if TYPE_CHECKING:
    from sphinx.application import Sphinx

DOCS = Path(__file__).resolve().parents[1]
ROOT_PAGES = ("CHANGELOG.md", "CONTRIBUTING.md")
#: The pages that stand under another in the contents. A folder stands under the page of its name.
_BELOW = {"api": "generated/atnx*", "command-line": "generated/options"}


def _heading(text: str, line: str) -> str:
    return f"{text}\n{line * len(text)}\n"


def _first_line(value: Any) -> str:
    return (inspect.getdoc(value) or "").partition("\n")[0] if _has_docstring(value) else ""


def _has_docstring(value: Any) -> bool:
    return inspect.isclass(value) or inspect.isroutine(value) or inspect.ismodule(value)


def _entry(path: str) -> str:
    value, name = value_of(path), path.rpartition(".")[2]
    if not _has_docstring(value):
        return f".. py:data:: {name}\n\n   {describe_constant(path)}\n"
    if not inspect.isclass(value):
        return f".. autofunction:: {name}\n"
    if issubclass(value, BaseException):
        return f".. autoexception:: {name}\n   :members:\n   :show-inheritance:\n"
    return f".. autoclass:: {name}\n   :members:\n   :inherited-members: tuple\n"


def describe_constant(path: str) -> str:
    """Return the ``#:`` comment above the assignment of a public constant, or ""."""
    name = path.rpartition(".")[2]
    pattern = re.compile(rf"((?:^#: .*\n)+){name}\b[^=\n]*=", re.MULTILINE)
    folder = Path(inspect.getfile(import_module(path.rpartition(".")[0]))).parent
    for file in sorted(folder.rglob("*.py")):
        if found := pattern.search(file.read_text(encoding="utf-8")):
            return " ".join(line[3:] for line in found[1].splitlines())
    return ""


def _module_section(module: str, home_of: dict[str, str]) -> str:
    """Return a module's heading, a table of its names, and the entries of those at home there."""
    rows = [
        f"   * - :py:obj:`~{home}`\n     - {_first_line(value_of(path)) or describe_constant(path)}"
        for path, home in home_of.items()
    ]
    return "\n".join(
        [
            _heading(module, "=" if module.count(".") < 2 else "-"),
            f".. automodule:: {module}\n",
            ".. list-table::\n   :widths: 30 70\n",
            *rows,
            "",
            *(_entry(path) for path, home in home_of.items() if path == home),
        ]
    )


def api_pages() -> dict[str, str]:
    """Return a page for `atnx` and for each of its packages, by file name."""
    pages = {"atnx.plots.rst": _heading("atnx.plots", "=") + "\n.. automodule:: atnx.plots\n\n"}
    for module, names in groupby(homes().items(), key=lambda pair: pair[0].rpartition(".")[0]):
        file = ".".join([*module.split(".")[:2], "rst"])
        pages[file] = pages.get(file, "") + _module_section(module, dict(names)) + "\n"
    return pages


def commands() -> list[str]:
    """Return the names of the commands."""
    files = sorted(Path(atnx.cli.__file__).parent.glob("[a-z]*.py"))
    return [file.stem.replace("_", "-") for file in files]


def _options_page() -> str:
    parts = ["# Every option\n\nThis is what `atnx COMMAND --help` prints.\n"]
    for command in commands():
        with redirect_stdout(io.StringIO()) as printed, suppress(SystemExit):
            atnx.cli.build_parser().parse_args([command, "--help"])
        parts.append(f"## atnx {command}\n\n```text\n{printed.getvalue()}```\n")
    return "\n".join(parts)


def _write_pages(app: "Sphinx") -> None:
    pages = api_pages() | {"options.md": _options_page()}
    for name in ROOT_PAGES:
        pages[name] = (DOCS.parent / name).read_text(encoding="utf-8").replace("](docs/", "](../")
    folder = DOCS / "generated"
    folder.mkdir(exist_ok=True)
    for old in folder.iterdir():
        if pages.get(old.name) != old.read_text(encoding="utf-8"):
            old.unlink()
    for name, text in pages.items():
        if not (folder / name).exists():  # Sphinx reads again whatever was touched
            (folder / name).write_text(text, encoding="utf-8")


def _toctree(entries: list[str], *options: str) -> str:
    return "\n".join(["\n```{toctree}", ":hidden:", *options, "", *entries, "```\n"])


def _add_contents(app: "Sphinx", page: str, source: list[str]) -> None:
    """Give the front page a toctree for each section, of the links that begin its table's rows."""
    text = source[0]
    for name in ROOT_PAGES:
        text = text.replace(f"../{name}", f"generated/{name}")
    if page == "index":
        contents = ""
        for section in text.split("\n## ")[1:]:
            if links := re.findall(r"^\| \[([^]]+)\]\(([^)#]+)\.md\)", section, re.MULTILINE):
                entries = [f"{title} <{name}>" for title, name in links]
                contents += _toctree(entries, f":caption: {section.splitlines()[0]}")
        text = text.replace("\n## ", f"{contents}\n## ", 1)
    elif page == "api":
        text = re.sub(r"^\| `(atnx[.\w]*)`", r"| [`\1`](generated/\1.rst)", text, flags=re.M)
    if page in _BELOW or (DOCS / page).is_dir():
        below = _BELOW.get(page, f"{page}/*")
        text = text.replace("\n", "\n" + _toctree([below], ":glob:"), 1)
    source[0] = text


def _skip_member(app: "Sphinx", what: str, name: str, value: Any, *_: Any) -> bool | None:
    """Leave out the fields of named tuples, which the class's own docstring describes."""
    return True if type(value).__name__ == "_tuplegetter" else None


def _set_dashes(app: "Sphinx", what: str, name: str, value: Any, options: Any, lines: list) -> None:
    """Set the dash that Napoleon puts after a parameter, since smart quotes are off."""
    lines[:] = [line.replace(" -- ", " – ") for line in lines]


def setup(app: "Sphinx") -> dict[str, bool]:
    """Connect the extension."""
    app.connect("builder-inited", _write_pages)
    app.connect("source-read", _add_contents)
    app.connect("autodoc-skip-member", _skip_member)
    app.connect("autodoc-process-docstring", _set_dashes, priority=600)
    return {"parallel_read_safe": True}
