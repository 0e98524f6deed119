"""Read named scenarios from a TOML file."""

import inspect
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from atnx._common import limits
from atnx._common.errors import InputError, listing, suggest
from atnx.experiments.scenario import Scenario
from atnx.fishing import Fishing, Gear, Gillnet, Logistic, Mortality, StageSelective
from atnx.io.fishing import read_effort, read_mortality
from atnx.io.forcing import read_forcing
from atnx.io.sources import File, Source, decode, open_file
from atnx.model import Model

_GEARS: dict[str, Any] = {
    "gillnet": Gillnet,
    "logistic": Logistic,
    "stage_selective": StageSelective,
    "mortality": Mortality,
}
_OF_A_GEAR = ("effort", "years", "catch", "max_effort", "discards", "name")
_CHANGES = ("fishing", "effort", "remove", "add", "stocking", "settings", "forcing")
_EDITS = ("guilds", "links")


@dataclass(frozen=True)
class _Edits:
    """New values by guild, and by consumer and resource."""

    guilds: dict[str, dict[str, Any]]
    links: dict[tuple[str, str], dict[str, Any]]

    def __call__(self, model: Model) -> Model:
        for name, values in self.guilds.items():
            model = model.edit_guild(name, **values)
        for (consumer, resource), values in self.links.items():
            model = model.edit_link(consumer, resource, **values)
        return model

    def describe(self) -> str:
        rows = self.guilds | {" on ".join(pair): values for pair, values in self.links.items()}
        return "; ".join(
            f"{column} of {name} = {value}"
            for name, values in rows.items()
            for column, value in values.items()
        )


def _tables(what: str, value: Any, example: str) -> dict[str, dict[str, Any]]:
    if not isinstance(value, dict) or not all(isinstance(row, dict) for row in value.values()):
        raise InputError(f"Write {what} as in {example}.")
    return value


def _keyed(table: Any, known: Iterable[str]) -> dict[str, Any]:
    """Return a table under its usual keys, whatever their letter case and dashes."""
    if not isinstance(table, dict):
        raise InputError(f"Expected a table such as {{gillnet = [30, 4]}}, not {table!r}.")
    found, known = {}, list(dict.fromkeys(known))
    for typed, value in table.items():
        if (key := re.sub(r"[-\s]+", "_", typed.strip().lower())) not in known:
            raise InputError(f"There is no key {typed!r}. {suggest(key, known)}")
        if key in found:
            raise InputError(f"{key} is there twice. Keep one.")
        found[key] = value
    return found


def _beside(folder: Path | None, name: str) -> Path:
    if folder is None:
        raise InputError(f"An uploaded file cannot name another ({name}). Give the values in it.")
    return folder / name


def _by_year(values: Any) -> Any:
    """Return a table by year with numbers for its keys, which TOML keeps as text."""
    if not isinstance(values, dict):
        return values
    if wrong := [key for key in values if not key.isdecimal()]:
        raise InputError(f"Expected values by year, as in {{1 = 0.5, 2 = 1}}, not by {wrong[0]!r}.")
    return {int(year): value for year, value in values.items()}


def _gear(kind: str, value: Any, folder: Path | None) -> Gear:
    if kind == "mortality":
        return (
            read_mortality(_beside(folder, value)) if isinstance(value, str) else Mortality(value)
        )
    signature = inspect.signature(_GEARS[kind])
    named = _keyed(value, signature.parameters) if isinstance(value, dict) else {}
    listed: Any = value if isinstance(value, list) else [] if named or value in (True, {}) else None
    try:
        signature.bind(*listed, **named)
    except TypeError:
        wanted = f"[{', '.join(signature.parameters)}]"
        raise InputError(f"Write {kind} = {wanted}, not {value!r}.") from None
    return _GEARS[kind](*listed, **named)


def _fishing(table: Any, folder: Path | None) -> Fishing:
    options = _keyed(table, [*_GEARS, *_OF_A_GEAR])
    if len(kinds := [kind for kind in _GEARS if kind in options]) != 1:
        raise InputError(
            f"Each entry of fishing needs one of {listing(_GEARS)}. For several gears, write "
            "fishing = [{gillnet = [30, 4], effort = 0.5}, {gillnet = [20, 3], effort = 0.2}]."
        )
    gear = _gear(kinds[0], options.pop(kinds[0]), folder)
    if isinstance(effort := options.get("effort"), str):
        if re.fullmatch(r"[\d\s.,]+", effort):
            raise InputError(f"Write the effort as a number without quotes, not {effort!r}.")
        options["effort"] = read_effort(_beside(folder, effort))
    elif "effort" in options:
        options["effort"] = _by_year(options["effort"])
    if isinstance(years := options.get("years"), list):
        options["years"] = (*years, None) if len(years) == 1 else tuple(years)
    return Fishing(gear, catch=_by_year(options.pop("catch", None)), **options)


def _forcing(value: Any, folder: Path | None) -> Any:
    if isinstance(value, str):
        return read_forcing(_beside(folder, value))
    columns = _tables("forcing", value, 'forcing = "warm.csv" or forcing.temperature = {1 = 21}')
    return {target: _by_year(values) for target, values in columns.items()}


def _edits(guilds: Any, links: Any) -> _Edits | None:
    guilds = _tables("guilds", guilds, "guilds.Perch = {metabolic_rate = 0.1}")
    example = "links.Pike.Perch = {preference = 0.5}, with the consumer first"
    pairs = {
        (consumer, resource): values
        for consumer, diet in _tables("links", links, example).items()
        for resource, values in _tables("links", diet, example).items()
    }
    return _Edits(guilds, pairs) if guilds or pairs else None


def _scenario(table: Mapping[str, Any], folder: Path | None) -> Scenario:
    options = _keyed(table, [*_CHANGES, *_EDITS, *_GEARS, *_OF_A_GEAR])
    gears = options.get("fishing", [])
    gears = list(gears) if isinstance(gears, list) else [gears]
    if options.keys() & _GEARS.keys():
        gears.append({key: options.pop(key) for key in (*_GEARS, *_OF_A_GEAR) if key in options})
    stray = [key for key in _OF_A_GEAR if key in options and key != "effort"]
    if stray or not isinstance(options.get("effort", {}), dict):
        raise InputError(
            f"{(stray or ['effort'])[0]} needs a gear beside it: {listing(_GEARS)}."
            + " For a fleet, write effort = {trawlers = 2}." * (not stray)
        )
    if gears or "fishing" in options:
        options["fishing"] = [_fishing(gear, folder) for gear in gears]
    if "forcing" in options:
        options["forcing"] = _forcing(options["forcing"], folder)
    edit = _edits(options.pop("guilds", {}), options.pop("links", {}))
    return Scenario(**options, edit=edit)


def read_scenarios(source: Source, *, encoding: str | None = None) -> dict[str, Scenario]:
    """Return the scenarios in a TOML file, which has a table for each, for `atnx.compare`.

    A table takes the arguments of `Scenario`; one gear, such as ``gillnet = [30, 4]``, with the
    arguments of `Fishing`; and new values for `guilds` and `links`.
    Paths start from its folder.
    """
    file = open_file(source)
    folder = None if isinstance(source, File) else Path(source).parent
    try:
        tables = tomllib.loads(re.sub(r"\r\n?", "\n", decode(file, encoding)).replace("\xa0", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = ' A name with spaces needs quotes: ["no zander"].' * ("Expected ']'" in str(error))
        raise InputError(f"{file.name} is not valid TOML: {error}.{hint}") from None
    if list(tables) in (["scenarios"], ["scenario"]):
        (inner,) = tables.values()
        if isinstance(inner, dict) and not inner.keys() & {*_CHANGES, *_EDITS, *_GEARS}:
            tables = inner
    loose = [name for name, table in tables.items() if not isinstance(table, dict)]
    if loose or not tables:
        problem = f"{loose[0]} is in no scenario" if loose else "there is no scenario"
        raise InputError(f'{file.name}: {problem}. Begin each with its name, as in ["no zander"].')
    limits.SCENARIOS.check(len(tables), "scenarios", "Split the file.")
    scenarios = {}
    for name, table in tables.items():
        try:
            scenarios[name] = _scenario(table, folder)
        except InputError as error:
            raise InputError(f"{file.name}, [{name}]: {error}") from error
    return scenarios
