"""The public names of atnx, as docs/reference.md defines them."""

import inspect
import pkgutil
from importlib import import_module
from types import ModuleType
from typing import Any

import atnx

#: Public modules that are no package.
_MODULES = ("atnx.chains.diagnosis", "atnx.stability.discrete", "atnx.stability.lyapunov")


def _children(package: ModuleType) -> list[pkgutil.ModuleInfo]:
    found = pkgutil.iter_modules(package.__path__, f"{package.__name__}.")
    return [child for child in found if "._" not in child.name]


def _defined_in(module: ModuleType) -> list[str]:
    return [
        name
        for name, value in vars(module).items()
        if name[0] != "_" and inspect.isfunction(value) and value.__module__ == module.__name__
    ]


def public_names() -> dict[str, list[str]]:
    """Return the public names of each module that has any, with `atnx` first."""
    packages = [import_module(child.name) for child in _children(atnx) if child.ispkg]
    names = {module.__name__: getattr(module, "__all__", []) for module in [atnx, *packages]}
    for path in [*_MODULES, *(child.name for child in _children(atnx.plots))]:
        module = import_module(path)
        names[path] = getattr(module, "__all__", None) or _defined_in(module)
    names["atnx.cli"] = ["guarded"]
    return {path: sorted(names[path], key=str.lower) for path in sorted(names) if names[path]}


def value_of(path: str) -> Any:
    """Return what a full name, such as "atnx.mar.fit", stands for."""
    module, _, name = path.rpartition(".")
    return getattr(import_module(module), name)


def homes() -> dict[str, str]:
    """Return, for each full public name, the one under which its object is described.

    That is its name in `atnx` if it has one, and else that in the package where it is written.
    """
    paths = [f"{module}.{name}" for module, names in public_names().items() for name in names]

    def distance(path: str) -> tuple[bool, bool]:
        module = path.rpartition(".")[0]
        return module != "atnx", not getattr(value_of(path), "__module__", "").startswith(module)

    first: dict[int, str] = {}
    for path in sorted(paths, key=distance):
        first.setdefault(id(value_of(path)), path)
    return {path: first[id(value_of(path))] for path in paths}
