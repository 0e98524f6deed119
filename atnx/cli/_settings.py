"""The arguments that give numbers by name, a model's settings, and the solver's."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from typing import Any

from atnx._common.errors import InputError, suggest
from atnx.model.settings import FIELDS
from atnx.simulation.solver import ATOL, MAX_STEPS, METHODS, RTOL

#: For an option that takes several values, and may be repeated.
MANY: dict[str, Any] = {"action": "extend", "nargs": "+", "default": []}
SOLVER = {"rtol": RTOL, "atol": ATOL, "method": "auto", "max_steps": MAX_STEPS}
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def given(arguments: Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Return those of some options that were typed."""
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def add_solver_arguments(parser: ArgumentParser, rtol: float = RTOL) -> None:
    """Add the solver's options."""
    add = parser.add_argument_group("solver").add_argument
    add("--rtol", type=float, help=f"relative tolerance (default: {rtol:g})")
    add("--atol", type=float, help=f"absolute tolerance (default: {ATOL:g})")
    add("--method", type=str.lower, choices=METHODS, help="(default: auto)")
    add("--max-steps", type=int, metavar="N", help="most steps in a season")


def solver(arguments: Namespace) -> dict[str, Any]:
    """Return the solver's options that were typed."""
    return given(arguments, SOLVER)


def _setting(pair: str) -> tuple[str, Any]:
    name, equals, text = (part.strip() for part in pair.partition("="))
    name = name.lower().replace("-", "_")
    if not equals:
        raise InputError(f"--set takes NAME=VALUE, as in hill_exponent=1.3, not {pair!r}.")
    if name not in FIELDS:
        raise InputError(f"There is no setting {name!r}. {suggest(name, FIELDS)}")
    kind = FIELDS[name].metadata["kind"]
    if not text or kind is str:
        return name, text or None
    try:
        return name, _TRUTH[text.lower()] if kind is bool else float(text)
    except (KeyError, ValueError):
        wanted = "true or false" if kind is bool else "a number"
        raise InputError(f"--set {name} must be {wanted}, not {text!r}.") from None


def settings(arguments: Namespace) -> dict[str, Any]:
    """Return the settings that ``--set`` gives."""
    return dict(map(_setting, arguments.set))


def named_numbers(pairs: list[str], usage: str, *, once: bool = True) -> dict[str, float]:
    """Return the numbers that were typed as NAME=NUMBER. `usage` opens a refusal.

    Without `once`, a name may come again, and its last number holds.
    """
    numbers: dict[str, float] = {}
    for pair in pairs:
        name, _, number = pair.rpartition("=")
        if once and name.strip() in numbers:
            raise InputError(f"{usage}, and has {name.strip()!r} twice. Keep one.")
        try:
            numbers[name.strip()] = float(number if name else "")
        except ValueError:
            raise InputError(f"{usage}, not {pair!r}.") from None
    return numbers
