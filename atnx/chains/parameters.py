"""Check the parameters of a food chain, which may be given once or level by level."""

from typing import Any

import numpy as np

from atnx._common.checks import require_number
from atnx._common.errors import InputError
from atnx._common.labels import aligned, aligned_table, as_names, labelled
from atnx._common.typing import FloatArray

#: Parameters that the resource lacks.
PER_CONSUMER = ("attack", "conversion", "mortality", "handling")
PER_LEVEL = (*PER_CONSUMER, "noise")


def checked_per_level(name: str, value: Any, levels: int) -> float | tuple[float | None, ...]:
    """Return one float, or a tuple with an entry for each level, None where none applies."""
    above = name in ("attack", "conversion")
    if type(value) is float or (values := _as_list(name, value, levels)) is None:
        return require_number(name, _item(value), above=above)
    first = 2 if name in PER_CONSUMER else 1
    count = levels - first + 1
    if len(values) not in (count, levels):
        choices = f" or {count} (one a consumer)" if first == 2 else ""
        raise InputError(
            f"{name} has {len(values)} values, but a chain of {levels} levels takes one number, "
            f"or {levels} (one a level){choices}."
        )
    numbers = [
        require_number(f"{name} of level {level}", entry, above=above)
        for level, entry in enumerate(values[len(values) - count :], first)
    ]
    return (None, *numbers) if first == 2 else tuple(numbers)


def spread(value: Any, count: int) -> tuple[float, ...]:
    """Return a checked parameter's values for the top `count` levels."""
    return value[len(value) - count :] if type(value) is tuple else (value,) * count


def checked_correlation(value: Any, levels: int) -> float | tuple[tuple[float, ...], ...]:
    """Return one correlation for all pairs of levels, or a valid matrix as tuples."""
    if type(value) is float or not np.iterable(value) or isinstance(value, str):
        # Below this, no set of variables can all be so opposed to each other.
        return require_number("correlation", _item(value), -1 / max(levels - 1, 1), 1)
    if hasattr(value, "columns") or hasattr(value, "dims"):
        sources = ["influx"] * (len(np.asarray(value)) > levels) + list(range(1, levels + 1))
        value = aligned_table("correlation", value, sources, sources)
    try:
        matrix = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError("correlation must be a number or a square matrix of numbers.") from None
    if matrix.shape not in ((levels, levels), (levels + 1, levels + 1)):
        raise InputError(
            f"correlation has shape {matrix.shape}. Give one number, a {levels} by {levels} "
            "matrix for the levels, or one with a first row and column for the influx."
        )
    if not (np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)):
        raise InputError("correlation must be finite and symmetric, with ones on its diagonal.")
    if (lowest := np.linalg.eigvalsh(matrix)[0]) < -1e-10:
        raise InputError(
            "These correlations contradict each other: the matrix must be positive "
            f"semi-definite, but has an eigenvalue of {lowest:.3g}."
        )
    return tuple(map(tuple, ((matrix + matrix.T) / 2).tolist()))


def correlation_matrix(value: Any, levels: int) -> FloatArray:
    """Return a checked correlation as a matrix over the influx and the levels."""
    first = levels + 1 - len(value) if type(value) is tuple else 1
    matrix = np.zeros((levels + 1, levels + 1))
    matrix[first:, first:] = value
    matrix.flat[:: levels + 2] = 1
    return matrix


def checked_biomass(name: str, value: Any, levels: int) -> list[float]:
    """Return a biomass for each level."""
    values = _as_list(name, value, levels)
    if values is None or len(values) != levels:
        raise InputError(f"{name} must have a value for each of the {levels} levels.")
    return [
        require_number(f"{name} of level {level}", entry) for level, entry in enumerate(values, 1)
    ]


def shortened(name: str, value: Any, levels: int, new_levels: int) -> Any:
    """Return a checked parameter for a chain of another length."""
    if type(value) is not tuple:
        return value
    if new_levels > levels:
        raise InputError(
            f"{name} is given for {levels} levels, so a chain of {new_levels} needs it anew. "
            "Or start from the longest chain: a shorter one keeps its lowest levels."
        )
    kept = len(value) - (levels - new_levels)
    return tuple(row[:kept] for row in value[:kept]) if name == "correlation" else value[:kept]


def _item(value: Any) -> Any:
    return value.item() if getattr(value, "shape", None) == () else value


def _as_list(name: str, value: Any, levels: int) -> list[Any] | None:
    """Return the entries of a sequence or of values by level, or None for a single value."""
    if isinstance(value, str) or not np.iterable(value):
        return None
    if isinstance(value, set):
        raise InputError(f"{name} must be a number, values by level, or a list in order of level.")
    if (given := labelled(value)) is not None:
        consumers = name in PER_CONSUMER and "1" not in as_names(given[0])
        value = aligned(f"{name}, by level,", value, range(2 if consumers else 1, levels + 1))
    return [_item(entry) for entry in value]
