"""What every kind of result can do: give its usual table, show itself, and be stored."""

import dataclasses
from abc import ABC, abstractmethod
from html import escape
from typing import Any, ClassVar, Self

import pandas as pd

_MOST_ROWS, _MOST_COLUMNS = 40, 16


def four_digits(number: float) -> str:
    """Return a number as a table shows it.

    >>> four_digits(123456.7), four_digits(0.0123456)
    ('123,457', '0.01235')
    """
    return f"{number:,.0f}" if 1000 <= abs(number) < 1e12 else f"{number:.4g}"


class Stored:
    """A value that `atnx.save_result` writes, alone or inside another, under a lasting name.

    Its state may hold numbers, text, None, tuples, lists, dicts, NumPy arrays, pandas and xarray
    objects, and other stored values. A field that is added later needs a default, for old files.
    """

    #: Where the class can be imported in every later release, as in "atnx.mar.Fit".
    _stored_as: ClassVar[str]

    def _state(self) -> dict[str, Any]:
        """Return what `_from_state` needs; by default, the fields of a dataclass."""
        this: Any = self
        fields = dataclasses.fields(this)
        return {field.name: getattr(self, field.name) for field in fields if field.init}

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        return cls(**state)


class Result(Stored, ABC):
    """A result, or a model: `atnx.summary`, `atnx.plot` and `atnx.save_result` take it."""

    #: The function of `atnx.plots` that draws the usual figure, as in "stability.modes".
    _figure: ClassVar[str]

    @abstractmethod
    def _summary(self) -> pd.DataFrame:
        """Return the usual table. A subclass may take the options of `atnx.summary`."""

    @abstractmethod
    def _headline(self) -> str:
        """Return the finding in a few plain lines."""

    def _repr_html_(self) -> str:
        lines = "<br>".join(map(escape, self._headline().splitlines()))
        table = self._summary().to_html(
            max_rows=_MOST_ROWS, max_cols=_MOST_COLUMNS, na_rep="", float_format=four_digits
        )
        # The classes keep MathJax off a user's dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{lines}</p>{table}</div>'
