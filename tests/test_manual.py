"""The manual leaves nothing out: no public name, command, page or figure."""

import inspect
import re
from functools import cached_property
from importlib import import_module
from pathlib import Path

import pytest

DOCS = Path(__file__).resolve().parents[1] / "docs"


@pytest.fixture
def site(monkeypatch):
    monkeypatch.syspath_prepend(DOCS / "_site")
    return import_module("manual_pages")


def text_of(page):
    return (DOCS / page).read_text(encoding="utf-8")


def is_described(value):
    """A dataclass or a named tuple with no docstring gets its signature as one."""
    text = value.__doc__ if inspect.isclass(value) else inspect.getdoc(value)
    return bool(text) and not text.startswith(f"{getattr(value, '__name__', '')}(")


def test_every_public_name_and_method_is_described(site):
    bare = []
    for path in set(site.homes().values()):
        value = site.value_of(path)
        if not (inspect.isclass(value) or inspect.isroutine(value)):
            bare += [] if site.describe_constant(path) else [path]
            continue
        bare += [] if is_described(value) else [path]
        for name, member in inspect.getmembers(value) if inspect.isclass(value) else []:
            written = inspect.isroutine(member) or isinstance(member, property | cached_property)
            if written and name[0] != "_" and not is_described(member):
                bare.append(f"{path}.{name}")
    assert sorted(bare) == []


def test_the_api_reference_has_one_entry_for_every_public_name(site):
    pages, entries = site.api_pages(), []
    for section in "".join(pages.values()).split(".. automodule:: ")[1:]:
        names = re.findall(r"^\.\. (?:auto\w+|py:data):: (\w+)$", section, re.MULTILINE)
        entries += [getattr(import_module(section.split()[0]), name) for name in names]
    described = [id(value) for value in entries]
    assert len(set(described)) == len(described)

    packages = [import_module(name.removesuffix(".rst")) for name in pages]
    on_disk = {path.parent.name for path in DOCS.parent.glob("atnx/[a-z]*/__init__.py")}
    assert on_disk - {package.__name__.removeprefix("atnx.") for package in packages} == {"io"}
    for package in packages:
        assert f"\n| `{package.__name__}` |" in text_of("api.md")
        names = getattr(package, "__all__", [])
        assert [name for name in names if id(getattr(package, name)) not in described] == []
    for path in ("plots.web.draw_web", "stability.lyapunov.invariability", "cli.guarded"):
        assert id(site.value_of(f"atnx.{path}")) in described


def test_every_command_has_a_section(site):
    assert sorted(re.findall(r"^## atnx (\S+)$", text_of("command-line.md"), re.M)) == sorted(
        site.commands()
    )


def test_the_front_page_lists_every_page():
    listed = re.findall(r"^\| \[[^]]+\]\(([\w-]+\.md)\)", text_of("index.md"), re.MULTILINE)
    assert sorted([*listed, "index.md"]) == sorted(page.name for page in DOCS.glob("*.md"))


def test_every_image_is_shown_and_small():
    text = "".join(text_of(page) for page in DOCS.rglob("*.md"))
    for image in (DOCS / "images").iterdir():
        assert f"images/{image.name})" in text
        assert image.stat().st_size < 300_000, image.name
