"""The arguments of a command that fishes, or forces a model by year."""

import re
from argparse import Action, ArgumentParser, Namespace
from typing import Any

import pandas as pd

from atnx._common import limits
from atnx._common.checks import require_count, require_number
from atnx._common.errors import InputError
from atnx.cli._model import TABLE_OPTIONS
from atnx.cli._settings import named_numbers
from atnx.fishing import Fishing, Gear, Gillnet, Logistic, Mortality, StageSelective, from_catches
from atnx.io.fishing import read_catches, read_effort, read_mortality, read_quota
from atnx.io.forcing import read_forcing
from atnx.model import Model
from atnx.simulation.dating import Period, period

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
#: These say themselves how hard they fish.
_WHOLE: dict[str, dict[str, Any]] = {
    "--catches": {
        "metavar": "FILE",
        "help": "take these catches, from a table: year, and a column for each name",
    },
    "--fleet": {
        "nargs": "+",
        "metavar": "NAME=EFFORT",
        "help": "effort of the model's own fleets; --effort with no gear sets them all",
    },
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
    "--quota": {
        "nargs": "+",
        "type": float,
        "metavar": "C",
        "help": "in place of effort: the catch to take each season, or one for each fished year",
    },
    "--quota-table": {"metavar": "FILE", "help": "the same by year, from a table: year, catch"},
    "--max-effort": {
        "type": float,
        "metavar": "E",
        "help": f"the most effort to spend on a given catch (default: {Fishing.max_effort:g})",
    },
    "--discards": {
        "type": float,
        "metavar": "SHARE",
        "help": "share of the catch thrown back dead",
    },
    "--gear-name": {"metavar": "NAME", "help": "for the results, and for forcing effort:NAME"},
    "--fished": {
        "metavar": "FIRST-LAST",
        "help": "fished years, such as 501-660 or 501- or all (default: the second half of a "
        "new run, and all of a continued one)",
    },
}
_TAKERS = {
    "--period": ["--mortality-table"],
    "--fished": [*_GEARS, "--fleet"],
    "--discards": [*_GEARS, "--catches"],
    "--max-effort": [*_GEARS, "--catches"],
}


class _InOrder(Action):
    """Collects the options as they were typed, since each qualifies the gears before it."""

    def __call__(self, parser: Any, namespace: Namespace, values: Any, flag: Any = None) -> None:
        namespace.fishing = [*namespace.fishing, (self.option_strings[0], values)]


def add_fishing_arguments(parser: ArgumentParser) -> None:
    """Add the gears, and the options that say when and how hard they are used."""
    group = parser.add_argument_group(
        "fishing",
        "Gears add up. --effort and the options below it hold for every gear before them that "
        "has none yet.",
    )
    for flag, options in (_GEARS | _WHOLE | _QUALIFIERS).items():
        group.add_argument(flag, action=_InOrder, dest="fishing", default=[], **options)
    add = parser.add_argument_group("forcing").add_argument
    add("--forcing", metavar="FILE", help="a table: year, and targets such as temperature")
    add("--first-year", type=int, metavar="YEAR", help="(default: 1, or a calendar table's first)")


def _by_table(gear: dict[str, Any]) -> bool:
    """Return whether a table gives the gear its years."""
    return gear["gear"] == "--catches" or gear.get("amount", [""])[0].endswith("-table")


def _grouped(typed: list[tuple[str, Any]], fleets: list[str]) -> list[dict[str, Any]]:
    """Return the options of each gear."""
    gears: list[dict[str, Any]] = []
    for flag, values in typed:
        if flag == "--effort" and fleets and not gears:
            if len(values) > 1:
                raise InputError("The fleets take one --effort. Use --forcing for one a year.")
            flag, values = "--fleet", [f"{name}={values[0]!r}" for name in fleets]
        if flag in _GEARS or flag in _WHOLE:
            gears.append({"gear": flag, "values": values})
            continue
        amount = flag.removesuffix("-table") in ("--effort", "--quota")
        role, takers = "amount" if amount else flag, _TAKERS.get(flag, list(_GEARS))
        waiting = [gear for gear in gears if role not in gear and gear["gear"] in takers]
        if flag == "--fished":
            waiting = [gear for gear in waiting if not _by_table(gear)]
        if not waiting:
            raise InputError(f"{flag} must follow a gear that still needs it: {', '.join(takers)}.")
        for gear in waiting[-1:] if flag == "--gear-name" else waiting:
            gear[role] = (flag, values) if amount else values
    return gears


def _gear(options: dict[str, Any], reading: dict[str, Any]) -> Gear:
    flag, values = options["gear"], options["values"]
    if flag == "--mortality-table":
        return read_mortality(values, options.get("--period"), **reading)
    if flag == "--mortality":
        usage = "--mortality takes NAME=F, as in Perch4=0.5"
        return Mortality(named_numbers(values, usage, once=False))  # as in release 0.1
    gears = {"--gillnet": Gillnet, "--logistic": Logistic, "--stage-selective": StageSelective}
    return gears[flag](*values)


def _years(text: str, first: int) -> tuple[int, int | None]:
    if text.strip().lower() == "all":
        return first, None
    if not (match := re.fullmatch(r"\s*(\d+)\s*(?:([-–:])\s*(\d*))?\s*", text)):
        raise InputError(f"--fished takes years such as 501-660, 501- or all, not {text!r}.")
    start, dash, end = match.groups()
    return int(start), int(end) if end else None if dash else int(start)


def _fisheries(
    options: dict[str, Any], reading: dict[str, Any], first: int = 1, usual_start: int = 1
) -> list[Fishing]:
    """Return the fishing that one gear's options ask for, in a run that starts in year `first`."""
    flags = {"discards": "--discards", "max_effort": "--max-effort", "name": "--gear-name"}
    details = {name: options[flag] for name, flag in flags.items() if flag in options}
    if options["gear"] == "--catches":
        return from_catches(read_catches(options["values"], **reading), **details)
    flag, amounts = options.get("amount", ("--effort", [1.0]))
    if _by_table(options):
        if "--fished" in options:
            raise InputError(f"{flag} names its own years. Leave out --fished.")
        amounts = (read_effort if flag == "--effort-table" else read_quota)(amounts, **reading)
    else:
        amounts = amounts[0] if len(amounts) == 1 else amounts
        details["years"] = _years(options.get("--fished", f"{usual_start}-"), first)
    details["effort" if flag.startswith("--effort") else "catch"] = amounts
    return [Fishing(_gear(options, reading), **details)]


def _fleet_forcing(options: dict[str, Any], span: Period, usual_start: int) -> pd.DataFrame:
    efforts = named_numbers(options["values"], "--fleet takes NAME=EFFORT, as in trawlers=2")
    first, last = _years(options.get("--fished", f"{usual_start}-"), span.first)
    years = range(max(first, span.first), min(span.last, last or span.last) + 1)
    if not years:
        raise InputError(f"--fished misses the years of this run, {span.first} to {span.last}.")
    columns = {
        f"effort:{name}": require_number(f"The effort of {name!r}", effort)
        for name, effort in efforts.items()
    }
    table = pd.DataFrame(columns, pd.Index(years, name="year"))
    table.attrs["source"] = "--fleet"
    return table


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame | None:
    """Return tables of forcing as one. Where two give a value, the later holds."""
    joined = None
    for table in tables:
        joined = table if joined is None else table.combine_first(joined)
    if joined is not None:
        joined.attrs["source"] = " or ".join(dict.fromkeys(t.attrs["source"] for t in tables))
    return joined


def load_drivers(
    arguments: Namespace,
    model: Model,
    years: int | None,
    earlier: Any = None,
    *,
    default_years: int = 200,
    halfway: bool = True,
) -> dict[str, Any]:
    """Return the `years`, `fishing`, `forcing` and `first_year` of `simulate` that were typed.

    With `halfway`, fishing that names no years starts in the second half of a new run.
    """
    if years is not None:
        years = require_count("--years", years, limit=limits.YEARS)
    reading = {name: getattr(arguments, name) for name in TABLE_OPTIONS}
    gears = _grouped(arguments.fishing, model.fleet_names)
    forcing = None if arguments.forcing is None else read_forcing(arguments.forcing, **reading)
    # Tables may set the years of the run, on which those of the other gears depend.
    read = {
        n: _fisheries(options, reading) for n, options in enumerate(gears) if _by_table(options)
    }
    dated = tuple(entry for entries in read.values() for entry in entries)
    span = period(years, arguments.first_year, dated, forcing, earlier, default_years)
    usual_start = span.first + span.years // 2 * (halfway and earlier is None)
    fishing, tables = [], [] if forcing is None else [forcing]
    for place, options in enumerate(gears):
        if options["gear"] == "--fleet":
            tables.append(_fleet_forcing(options, span, usual_start))
        else:
            fishing += read.get(place) or _fisheries(options, reading, span.first, usual_start)
    drivers = {"years": span.years, "fishing": fishing, "forcing": _joined(tables)}
    return drivers | {"first_year": span.first}
