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
    """

    table: str
    text: str
    row: Hashable | None = None
    column: str | None = None

    def __str__(self) -> str:
        row = [] if self.row is None else [f"row {self.row}"]
        column = [] if self.column is None else [f"column {self.column}"]
        return f"{', '.join([self.table, *row, *column])}: {self.text}"


class ModelError(InputError):
    """A model that cannot be built. `problems` holds every fault that was found."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        super().__init__(problems)
        self.problems = list(problems)

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems[:_MOST_SHOWN]]
        if (rest := len(self.problems) - _MOST_SHOWN) > 0:
            lines.append(f"... and {rest} more; `atnx check` lists them all.")
        return "\n".join(lines)
