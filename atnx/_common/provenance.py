"""The one record by which a result says what it is and what made it."""

from typing import Any

from atnx._common.version import __version__

#: The layout of a result that is an xarray Dataset.
FORMAT = 1


def provenance(result: str, **settings: Any) -> dict[Any, Any]:
    """Return a result's attributes: its kind, such as "run", the version, and `settings`.

    The settings have the same names in every result: `model` and `fishing` as JSON, and `seed`.
    """
    return {**settings, "result": result, "format": FORMAT, "atnx_version": __version__}
