"""A series with its linear trend."""

from atnx._common.errors import InputError
from atnx._math.trends import Trend
from atnx.plots.style import BLACK, LENS, Figure, panels


def trend(line: Trend) -> Figure:
    """Draw the values that a trend was fitted to, and its line."""
    if line.observed is None:
        raise InputError("This trend has no values to draw. Get one from atnx.measures.trend.")
    years, values = line.observed
    figure, ((axes,),) = panels(size=(5.6, 3.4))
    axes.plot(years, values, "o", color=LENS["data"], ms=4)
    axes.plot(years, line.predict(years), color=BLACK, lw=1.2)
    axes.set(xlabel="Year", ylabel="Value")
    axes.set_title(line._headline(), loc="left", fontsize=10)
    return figure
