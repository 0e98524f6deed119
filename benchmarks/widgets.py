"""The cost of moving a slider, against that of redrawing the same figures.

A move is all that Python does for it: calculate, build the figures, draw and encode them, and
write the tables and the code. The bare redraw only draws and encodes figures that exist.
"""

from itertools import count

from timing import best_times, report

from atnx.widgets import AnswersExplorer, ChainExplorer, Explorer, LakeExplorer, SeriesExplorer
from atnx.widgets.display import picture

TARGET = 2.0
ROUNDS = 5
#: A widget, its view, a slider, and that slider's first value and step.
MOVES: list[tuple[type[Explorer], str, str, float, float]] = [
    (ChainExplorer, "simulation", "influx", 100, 5),
    (ChainExplorer, "length", "influx", 100, 5),
    (ChainExplorer, "enrichment", "attack", 0.2, 0.02),
    (LakeExplorer, "cascades", "effort", 0.75, 0.05),
    (LakeExplorer, "cascades", "hill_exponent", 1.2, 0.01),
    (LakeExplorer, "web", "hill_exponent", 1.2, 0.01),
    (LakeExplorer, "stability", "effort", 0.75, 0.05),
    (SeriesExplorer, "trends", "window", 1, 1),
    (AnswersExplorer, "verdicts", "years", 50, 10),
    (AnswersExplorer, "verdicts", "shocks", 0.05, 0.01),
]


def measure(kind: type[Explorer], view: str, slider: str, first: float, step: float) -> None:
    """Print one move's ratio. Each move is to a new value, so that none is remembered."""
    explorer, values = kind(view=view), count(first + step, step)

    def move() -> None:
        explorer.controls[slider].value = next(values)
        if explorer.error:
            raise RuntimeError(explorer.error)

    def redraw() -> None:
        for figure in explorer.figures.values():
            picture(figure)

    times = best_times({"move": move, "redraw": redraw}, ROUNDS)
    label = f"{kind.__name__}, {view}: {slider} ({1000 * times['move']:.0f} ms)"
    report(label, times["move"] / times["redraw"], TARGET, at_most=True)


if __name__ == "__main__":
    for entry in MOVES:
        measure(*entry)
