"""The arguments of a command that fishes."""

import re
from argparse import Action, ArgumentParser, Namespace
from typing import Any

from atnx._common.errors import InputError
from atnx.fishing import Fishing, Gear, Gillnet, Logistic, Mortality, StageSelective
from atnx.io.fishing import read_effort, read_mortality

_GEARS: dict[str, dict[str, Any]] = {
    "--gillnet": {
        "nargs": 2,
        "type": float,
        "metavar": ("MODE", "SPREAD"),
        "help": "Gaussian in length, in cm",
    },
    "--logistic": {
        "nargs": 2,
        "type": float,
        "metavar": ("MIDPOINT", "SLOPE"),
        "help": "rising with length, in cm",
    },
    "--stage-selective": {"nargs": 0, "help": "rising with stage"},
    "--mortality": {
        "nargs": "+",
        "metavar": "NAME=F",
        "help": "fishing mortality per season of guilds, species or groups",
    },
    "--mortality-table": {"metavar": "FILE", "help": "the same from a table: guild, F"},
}
_QUALIFIERS: dict[str, dict[str, Any]] = {
    "--period": {"metavar": "LABEL", "help": "which period of a mortality table to use"},
    "--effort": {
        "nargs": "+",
        "type": float,
        "metavar": "E",
        "help": "one effort, or one for each fished year (default: 1)",
    },
    "--effort-table": {"metavar": "FILE", "help": "effort by year, from a table: year, effort"},
    "--fished": {
        "metavar": "FIRST-LAST",
        "help": "fished years, such as 501-660 or 501- or all (default: the second half of a "
        "new run, and all of a continued one)",
    },
}


class _InOrder(Action):
    """Collects the options as they were typed, since each qualifies the gears before it."""

    def __call__(self, parser: Any, namespace: Namespace, values: Any, flag: Any = None) -> None:
        namespace.fishing = [*namespace.fishing, (self.option_strings[0], values)]


def add_fishing_arguments(parser: ArgumentParser) -> None:
    """Add the gears, and the options that say when and how hard they are used."""
    group = parser.add_argument_group(
        "fishing",
        "Gears add up. --effort, --effort-table and --fished hold for every gear before them "
        "that has none yet.",
    )
    for flag, options in (_GEARS | _QUALIFIERS).items():
        group.add_argument(flag, action=_InOrder, dest="fishing", default=[], **options)


def _grouped(typed: list[tuple[str, Any]]) -> list[dict[str, Any]]:
    """Return the options of each gear."""
    gears: list[dict[str, Any]] = []
    for flag, values in typed:
        if flag in _GEARS:
            gears.append({"gear": flag, "values": values})
            continue
        role = flag.removesuffix("-table")
        takers = ["--mortality-table"] if flag == "--period" else list(_GEARS)
        waiting = [gear for gear in gears if role not in gear and gear["gear"] in takers]
        if flag == "--fished":  # a table of effort names its own years
            waiting = [gear for gear in waiting if not isinstance(gear.get("--effort"), str)]
        if not waiting:
            raise InputError(f"{flag} must follow a gear that still needs it: {', '.join(takers)}.")
        for gear in waiting:
            gear[role] = values
    return gears


def _rates(pairs: list[str]) -> dict[str, float]:
    rates = {}
    for pair in pairs:
        name, _, rate = pair.rpartition("=")
        try:
            rates[name.strip()] = float(rate if name else "")
        except ValueError:
            raise InputError(f"--mortality takes NAME=F, as in Perch4=0.5, not {pair!r}.") from None
    return rates


def _gear(options: dict[str, Any], reading: dict[str, Any]) -> Gear:
    flag, values = options["gear"], options["values"]
    if flag == "--mortality-table":
        return read_mortality(values, options.get("--period"), **reading)
    if flag == "--mortality":
        return Mortality(_rates(values))
    gears = {"--gillnet": Gillnet, "--logistic": Logistic, "--stage-selective": StageSelective}
    return gears[flag](*values)


def _years(text: str, first: int) -> tuple[int, int | None]:
    if text.strip().lower() == "all":
        return first, None
    if not (match := re.fullmatch(r"\s*(\d+)\s*(?:([-–:])\s*(\d*))?\s*", text)):
        raise InputError(f"--fished takes years such as 501-660, 501- or all, not {text!r}.")
    start, dash, end = match.groups()
    return int(start), int(end) if end else None if dash else int(start)


def load_fishing(arguments: Namespace, first: int, usual_start: int) -> list[Fishing]:
    """Return the fishing that the arguments ask for, in a run that starts in year `first`."""
    reading = {name: getattr(arguments, name) for name in ("encoding", "separator", "decimal")}
    fisheries = []
    for options in _grouped(arguments.fishing):
        gear, effort = _gear(options, reading), options.get("--effort", [1.0])
        if isinstance(effort, str):
            if "--fished" in options:
                raise InputError("--effort-table names its own years. Leave out --fished.")
            fisheries.append(Fishing(gear, read_effort(effort, **reading)))
        else:
            years = _years(options.get("--fished", f"{usual_start}-"), first)
            fisheries.append(Fishing(gear, effort[0] if len(effort) == 1 else effort, years))
    return fisheries
