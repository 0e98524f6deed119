"""What the members of an ensemble returned."""

from collections.abc import Mapping

import numpy as np

from atnx._common.errors import InputError
from atnx.ensemble import Results
from atnx.plots.style import BLUE, Figure, panels, plain

_MOST_OUTPUTS, _MOST_INPUTS = 6, 3


def outcomes(results: Results) -> Figure:
    """Draw each number that the task returned against each input that varies, or its histogram."""
    numbers = results.table.drop(columns="member").select_dtypes(["number", "bool"]).astype(float)
    first = results.members[0]
    given = [
        name for name in (first if isinstance(first, Mapping) else ["input"]) if name in numbers
    ]
    inputs = [name for name in given if numbers[name].nunique() > 1][:_MOST_INPUTS]
    outputs = [name for name in numbers if name not in given][:_MOST_OUTPUTS]
    if not outputs:
        raise InputError("The task returned no numbers to draw. Its values are in results.values.")
    figure, grid = panels(len(outputs), max(len(inputs), 1), sharey="row")
    for (row, column), axes in np.ndenumerate(grid):
        values = numbers[outputs[row]]
        if inputs:
            axes.plot(numbers[inputs[column]], values, "o", color=BLUE, ms=3, alpha=0.6)
            axes.set(xlabel=plain(inputs[column]), ylabel="" if column else plain(outputs[row]))
        else:
            axes.hist(values[np.isfinite(values)], bins="sturges", color=BLUE)
            axes.set(xlabel=plain(outputs[row]), ylabel="Members")
    return figure
