"""Call the package while writing down the Python that makes the same calls.

A widget computes through a `Script`, so the code that it shows cannot drift from what it did.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import pandas as pd
from matplotlib.figure import Figure

import atnx
from atnx._common.version import __version__
from atnx._common.warned import collected
from atnx.widgets.background import Job
from atnx.widgets.memory import Made, Memory, digest

T = TypeVar("T")

_LINE_LENGTH = 88
_PACKAGES = (
    "calibration",
    "chains",
    "experiments",
    "fishing",
    "mar",
    "measures",
    "model",
    "stability",
    "sweep",
    "webs",
)


class Script:
    """One pass through a widget's calculation.

    Attributes
    ----------
    figures, tables : dict
        The results that the widget shows, by the name of their variable.
    files : dict of bytes
        What the code reads, by its path.
    imports : set of str
        The modules that the code needs beside atnx.
    warnings, notes : list of str
        What needs care, and the small print.

    Examples
    --------
    >>> from atnx.chains import FoodChain
    >>> script = Script()
    >>> chain = script.call("chain", FoodChain, levels=2)
    >>> script.call("biomass", chain.equilibrium).shape
    (2,)
    >>> script.source.splitlines()[-2:]
    ['chain = atnx.chains.FoodChain(levels=2)', 'biomass = chain.equilibrium()']
    """

    def __init__(self, memory: Memory | None = None, job: Job | None = None) -> None:
        self.job = job or Job()
        self.figures: dict[str, Figure] = {}
        self.tables: dict[str, pd.DataFrame] = {}
        self.files: dict[str, bytes] = {}
        self.imports: set[str] = set()
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self._memory = Memory() if memory is None else memory
        self._lines: list[str] = []
        self._variables: dict[str, tuple[Any, str]] = {}

    @property
    def source(self) -> str:
        """The calls so far, as a program."""
        imports = [f"import {module}" for module in sorted(self.imports)]
        return "\n".join([*imports, f"import atnx  # version {__version__}", "", *self._lines, ""])

    def call(self, name: str, function: Callable[..., T], /, *arguments: Any, **options: Any) -> T:
        """Return what a public function gives, and write the call down as the variable `name`.

        An argument is a literal or an earlier result. A call that was made lately is not repeated.
        """
        line = self.spell(name, function, *arguments, **options)
        key = self._key(line, function, arguments, options)
        return self._step(name, line, key, self.watched(function, arguments, options))

    def knows(self, name: str, function: Any, /, *arguments: Any, **options: Any) -> bool:
        """Return whether `call` would have its result at once."""
        line = self.spell(name, function, *arguments, **options)
        return self._memory.recall(self._key(line, function, arguments, options)) is not None

    def copy(self) -> "Script":
        """Return a script with the same variables, for calls that are not to be written down."""
        other = Script(self._memory, self.job)
        other._variables = dict(self._variables)
        return other

    def write(self, line: str) -> None:
        """Write down a line that the widget itself does not run."""
        self._lines.append(line)

    def _key(self, line: str, function: Any, arguments: Any, options: Mapping[str, Any]) -> str:
        used = [getattr(function, "__self__", None), *arguments, *options.values()]
        used += [entry for value in used if isinstance(value, list) for entry in value]
        used += [entry for value in used if isinstance(value, dict) for entry in value.values()]
        origins = [self._variables[found][1] for value in used if (found := self._name_of(value))]
        return digest([line, *origins])

    def watched(
        self, function: Callable[..., T], arguments: Iterable[Any], options: Mapping[str, Any]
    ) -> Callable[[], T]:
        """Return a call that reports to the page and can be cancelled, if its function can."""

        def call() -> T:
            hooks = {"progress": self.job.progress, "cancel": self.job.cancel}
            taken = inspect.signature(function).parameters.keys() if _is_ours(function) else ()
            value = function(
                *arguments, **{key: hooks[key] for key in hooks if key in taken} | dict(options)
            )
            if "cancel" in taken:
                self.job.check()  # what a cancelled call returns is incomplete
            return value

        return call

    def table(
        self, name: str, function: Callable[..., pd.DataFrame], /, *arguments: Any, **options: Any
    ) -> pd.DataFrame:
        """Do `call`, and show the result as a table."""
        self.tables[name] = self.call(name, function, *arguments, **options)
        return self.tables[name]

    def define(
        self,
        name: str,
        line: str,
        make: Callable[[], T],
        files: Mapping[str, bytes] | None = None,
        identity: str = "",
    ) -> T:
        """Write down a `line` that gives the same as `make`, once `files` are on the disk.

        `identity` tells apart the results of a line that can give more than one.
        """
        self.files |= files or {}
        # A line that reads files needs no earlier result. Another may need any.
        origins = [*files, *files.values()] if files else [k for _, k in self._variables.values()]
        return self._step(name, line, digest([line, identity, *origins]), make)

    def attribute(self, name: str, owner: Any, attribute: str) -> Any:
        """Return an attribute of an earlier result, as the variable `name`."""
        variable = str(self._name_of(owner))
        line, origin = f"{name} = {variable}.{attribute}", self._variables[variable][1]
        return self._step(name, line, digest([line, origin]), lambda: getattr(owner, attribute))

    def spell(self, name: str, function: Any, /, *arguments: Any, **options: Any) -> str:
        """Return a call as source, without making it."""
        words = [self._word(value) for value in arguments]
        words += [f"{option}={self._word(value)}" for option, value in options.items()]
        start = f"{name} = {self._function_name(function)}("
        if len(line := f"{start}{', '.join(words)})") <= _LINE_LENGTH:
            return line
        if len(inner := f"    {', '.join(words)}") <= _LINE_LENGTH:
            return f"{start}\n{inner}\n)"
        return "\n".join([start, *(f"    {word}," for word in words), ")"])

    def _step(self, name: str, line: str, key: str, make: Callable[[], T]) -> T:
        self.job.check()
        self._lines.append(line)
        step = self._memory.recall(key) or _collecting(key, make)
        self._memory.store(name, step)
        self._variables[name] = (step.value, key)
        self.warnings += [text for text in step.warnings if text not in self.warnings]
        if isinstance(step.value, Figure):
            self.figures[name] = step.value
        return step.value

    def _name_of(self, value: Any) -> str | None:
        if value is None or isinstance(value, str | int | float):
            return None
        return next((name for name, (known, _) in self._variables.items() if known is value), None)

    def _word(self, value: Any) -> str:
        if name := self._name_of(value):
            return name
        if isinstance(value, list):
            return f"[{', '.join(map(self._word, value))}]"
        if isinstance(value, dict):
            entries = [f"{key!r}: {self._word(entry)}" for key, entry in value.items()]
            if len(line := ", ".join(entries)) <= _LINE_LENGTH:
                return f"{{{line}}}"
            return "\n".join(["{", *(f"        {entry}," for entry in entries), "    }"])
        return repr(value)

    def _function_name(self, function: Any) -> str:
        """Return the shortest path by which a user reaches a function."""
        name = function.__name__
        if inspect.ismethod(function):
            return f"{self._name_of(function.__self__)}.{name}"
        parts = function.__module__.split(".")
        if not _is_ours(function):
            self.imports.add(parts[0])
            return f"{parts[0]}.{name}"
        if parts[1] == "plots":
            return f"{function.__module__}.{name}"
        # Only public names are there after a bare `import atnx`.
        homes = ["", *sorted(_PACKAGES, key=lambda package: package != parts[1])]
        for home in homes:
            package = getattr(atnx, home, atnx)
            if name in package.__all__ and getattr(package, name) is function:
                return f"{package.__name__}.{name}"
        raise LookupError(f"{function.__module__}.{name} is not public.")


def _is_ours(function: Any) -> bool:
    return str(function.__module__).partition(".")[0] == "atnx"


def _collecting(key: str, make: Callable[[], Any]) -> Made:
    with collected() as caught:
        value = make()
    return Made(key, value, [str(warning) for warning in caught])
