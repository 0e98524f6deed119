"""Offer a name from one module in another, and import it when it is first asked for."""

from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.util import find_spec
from typing import Any


def on_demand(package: str, homes: Mapping[str, str] | None = None) -> Callable[[str], Any]:
    """Return a package's ``__getattr__``: for its modules, and for the names in `homes`."""

    def load(name: str) -> Any:
        if homes and name in homes:
            return getattr(import_module(homes[name]), name)
        if not name.isidentifier() or name[0] == "_" or find_spec(f"{package}.{name}") is None:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return import_module(f"{package}.{name}")

    return load
