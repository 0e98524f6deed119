"""Pointing at a figure, and zooming into it."""

import numpy as np
import pytest

from atnx.plots.style import name_parts, panels, plain
from atnx.widgets import display, pointing
from atnx.widgets.picture import Picture


def place(axes, x, y):
    return tuple((axes.transData - axes.figure.transFigure).transform((x, y)))


@pytest.fixture
def figure():
    figure, ((lines, bars, cells),) = panels(1, 3)
    lines.plot([0, 10], [1, 100], label=plain("$cod$"))
    lines.plot([0, 5, 10], [50, 5, 2], gid="perch")
    name_parts(lines.scatter([2, 8], [80, 10]), ["pike", "roach"])
    lines.axhline(30)
    lines.set(yscale="log", xlabel="Year", ylabel="Biomass")
    bars.barh([0, 1], [3, -4], label="nets")
    bars.set_yticks([0, 1], ["algae", "fleas"])
    cells.imshow([[1.5, 2.5], [3.5, 4.5]])
    cells.set_xticks([0, 1], ["a", "b"])
    cells.set_yticks([0, 1], ["c", "d"])
    display.picture(figure)
    return figure


@pytest.mark.parametrize(
    ("panel", "x", "y", "name", "values"),
    [
        (0, 7.5, 10**1.5, "$cod$", "Year: 10\nBiomass: 100"),
        (0, 10, 2, "perch", "Year: 10\nBiomass: 2"),
        (0, 8, 10, "roach", "Year: 8\nBiomass: 10"),
        (1, -1, 1.2, "fleas, nets", "-4"),
        (2, 0.1, 0.9, "3.5", "a\nd"),
    ],
)
def test_the_part_under_the_pointer_is_named(figure, panel, x, y, name, values):
    assert pointing.find(figure, place(figure.axes[panel], x, y))[1:] == (name, values)


def test_empty_space_and_guides_have_no_name(figure):
    assert pointing.find(figure, place(figure.axes[0], 4, 30)) is None
    assert pointing.find(figure, (0, 0)) is None


def test_a_zoom_changes_the_picture_and_not_the_figure(figure):
    clicks, axes = [], figure.axes[0]
    picture = Picture(clicks.append)
    picture.show(figure)
    whole, limits, middle = picture.value, axes.viewLim.frozen(), place(axes, 5, 10)
    picture.receive("zoom", place(axes, 9, 20), place(axes, 7, 5))
    assert picture.zoomed
    assert picture.value != whole
    np.testing.assert_array_equal(axes.viewLim, limits)
    # The box was centred on the roach, which is now in the middle of the panel.
    picture.receive("click", middle)
    picture.receive("whole")
    picture.receive("click", place(axes, 2, 80))
    assert clicks == ["roach", "pike"]
    assert not picture.zoomed
