"""The MATLAB lake files of Kuparinen's group: one struct, ``Data``."""

import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.errors import InputError
from atnx._common.typing import FloatArray
from atnx.io import matlab_binary, matlab_text
from atnx.io.parts import Parts
from atnx.io.request import Request
from atnx.io.sources import File

_GUILD_FIELDS = {
    "label": "guild",
    "type": "kind",
    "binit": "biomass",
    "bodymass": "body_mass",
    "igr": "growth_rate",
    "s": "exudation",
    "mbr": "metabolic_rate",
    "f_m": "maintenance",
    "f_a": "activity",
    "age": "stage",
    "avgl": "length",
    "Pmat": "maturity",
    "invest": "investment",
    "hatchery": "stocking",
    "catchable": "catchable",
    "name": "description",
    "lw_a": "weight_coefficient",
    "lw_b": "weight_exponent",
}
_LINK_FIELDS = {"y": "max_feeding", "e": "efficiency", "B0": "half_saturation", "d": "interference"}
_DAMAGE = (
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    ArithmeticError,
    RecursionError,
    struct.error,
    zlib.error,
)
_GROUPS = {"producer": "phytoplankton", "consumer": "zooplankton"}


def _variable(file: File) -> Any:
    if file.content.startswith((b"MATLAB 7.3", b"\x89HDF", b"Octave-1-", b"\x1f\x8b")):
        raise InputError(
            f"{file.name} is in MATLAB's format 7.3, or one of Octave's own binary formats. Save "
            "it with -v7: save('lake.mat', '-v7', 'Data')."
        )
    try:
        if matlab_text.is_octave_text(file.content):
            return matlab_text.variable(file.content, "Data")
        if not matlab_binary.byte_order(file.content):
            raise ValueError("not a level 5 file")
        return matlab_binary.variable(file.content, "Data")
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from error
    except _DAMAGE as error:
        raise InputError(
            f"{file.name} is not a MATLAB file, or it is damaged. Download or save it again."
        ) from error


def _struct(file: File) -> dict[str, Any]:
    data = _variable(file)
    needed = ["Guilds", "adjacencyMatrix", "K", "q", *_LINK_FIELDS]
    if missing := [name for name in needed if not isinstance(data, dict) or name not in data]:
        raise InputError(
            f"{file.name} is not a lake file: it needs a struct Data with {', '.join(missing)}. "
            "Export your own model as tables instead."
        )
    return data


def _matrix(data: dict[str, Any], field: str, count: int) -> FloatArray:
    value = data[field]
    if np.shape(value) not in ((), (count, count)):
        raise ValueError(f"Data.{field} is {np.shape(value)}, but there are {count} guilds")
    if hasattr(value, "toarray"):
        value = value.tocsc()
        value.check_format(full_check=True)
        value = value.toarray()
    return np.broadcast_to(np.asarray(value, dtype=float), (count, count))


def _one_value(values: Any, what: str) -> float | None:
    distinct = set(pd.Series(values, dtype=float).dropna())
    if len(distinct) > 1:
        raise ValueError(f"{what} must be the same for all, not {sorted(distinct)[:4]}")
    return distinct.pop() if distinct else None


def _number_stages(guilds: pd.DataFrame) -> str:
    """Name each fish's species, count its stages from 0, and say where that changes an age."""
    fish = guilds[guilds.kind == "fish"]
    guilds["species"] = fish.guild.astype(str).str.replace(r"\d+\+?$", "", regex=True)
    youngest = fish.stage.astype(float).groupby(guilds.species).min()
    guilds["stage"] = fish.stage.astype(float) - guilds.species.map(youngest).astype(float)
    return " ".join(
        f"{species} starts at age {age:g} in the file; that is its stage 0, and takes its spawn."
        for species, age in youngest[youngest > 0].items()
    )


def _given(value: Any) -> bool:
    return bool(value) if isinstance(value, list) else bool(np.size(value))


def _parts(data: dict[str, Any]) -> dict[str, Any]:
    records = data["Guilds"] if isinstance(data["Guilds"], list) else [data["Guilds"]]
    if len(records) > limits.GUILDS.most:
        raise ValueError(f"it has {len(records):,} guilds, and the limit is {limits.GUILDS.most:,}")
    raw = pd.DataFrame(
        [{key: value for key, value in record.items() if _given(value)} for record in records]
    ).reindex(columns=[*_GUILD_FIELDS, "c", "diss_rate"])
    guilds = raw[list(_GUILD_FIELDS)].rename(columns=_GUILD_FIELDS)
    guilds["kind"] = guilds.kind.astype(str).str.lower()
    guilds["group"] = guilds.kind.map(_GROUPS)
    guilds["catchable"] = guilds.catchable.where(guilds.kind != "detritus")
    description = _number_stages(guilds)

    eater, food = np.nonzero(_matrix(data, "adjacencyMatrix", len(guilds)))
    names = guilds.guild.to_numpy()
    links = pd.DataFrame({"consumer": names[eater], "resource": names[food]})
    for field, column in _LINK_FIELDS.items():
        links[column] = _matrix(data, field, len(guilds))[eater, food]
    exponents = pd.Series(_matrix(data, "q", len(guilds))[eater, food])
    hill = float(exponents.mode()[0]) if len(links) else None
    own = exponents.groupby(eater).agg(lambda values: _one_value(values, "A consumer's Data.q"))
    guilds["hill_exponent"] = own.where(own != hill)

    dissolving = raw.diss_rate.astype(float)
    return {
        "guilds": guilds.set_axis(guilds.index + 1),
        "links": links.set_axis(links.index + 1),
        "description": description or None,
        "carrying_capacity": data["K"]["mean"] if isinstance(data["K"], dict) else data["K"],
        "hill_exponent": hill,
        "cross_competition": _one_value(raw.c, "The producers' c"),
        "dissolution_rate": float(dissolving.max()) if dissolving.notna().any() else None,
    }


def read_matlab(file: File, request: Request) -> Parts:
    """Return the lake in a MATLAB file."""
    data = _struct(file)
    try:
        arguments = _parts(data) | {"name": Path(file.name).stem}
    except (ValueError, TypeError, KeyError, AttributeError, IndexError) as error:
        raise InputError(f"{file.name} is not laid out as a lake file: {error}.") from error
    request.note("layout", "A lake in the struct Data, with consumers in the rows of its matrices.")
    return Parts(arguments | request.settings, file.name, reading=request.reading)
