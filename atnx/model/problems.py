"""What can be wrong with a model, gathered so that a user sees it all at once."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from atnx._common.errors import InputError

_MOST_SHOWN = 5


@dataclass(frozen=True)
class Problem:
    """One fault and its remedy.

    Attributes
    ----------
    table : str
        The table at fault, or "settings".
    text : str
        What is wrong and what to do.
    row : hashable, optional
        The row's label in the index of the table that was passed in.
    column : str, optional
        The column, or the setting.
    key : tuple of str
        The names in that row: its guild, or its pair, such as consumer and resource.
    source : str, optional
        The file or sheet from which the table was read.
    """

    table: str
    text: str
    row: Hashable | None = None
    column: str | None = None
    key: tuple[str | None, ...] = ()
    source: str | None = None

    def __str__(self) -> str:
        cell = [] if self.row is None else [f"row {self.row}"]
        cell += [f"column {self.column}"] if cell and self.column is not None else []
        return f"{', '.join([self.source or self.table, *cell])}: {self.text}"


class ModelError(InputError):
    """A model that cannot be built.

    Attributes
    ----------
    problems : list of Problem
        Every fault that was found.
    table, row, column
        Where the first one is.
    """

    def __init__(self, problems: Sequence[Problem]) -> None:
        super().__init__(problems)
        self.problems = list(problems)
        first = self.problems[0] if self.problems else Problem("", "")
        self.table, self.row, self.column = first.table, first.row, first.column

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems[:_MOST_SHOWN]]
        if (rest := len(self.problems) - _MOST_SHOWN) > 0:
            lines.append(f"... and {rest} more; `atnx check` lists them all.")
        return "\n".join(lines)
