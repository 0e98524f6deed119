import numpy as np
import pytest
from numpy.testing import assert_allclose
from small_models import idle_fish

import atnx


def test_curves_by_length_and_bars_by_guild():
    gears = {"$net": atnx.Fishing(atnx.Gillnet(20, 10)), "lines": atnx.Mortality({"cod2": 0.3})}
    figure = atnx.plots.gears.selectivity(idle_fish(), gears)
    curves, bars = figure.axes
    marks = np.c_[[10, 20, 30], np.exp([-0.5, 0, -0.5])]
    assert_allclose(curves.collections[0].get_offsets(), marks)
    assert [bar.get_width() for bar in bars.patches] == [0.3]
    assert [text.get_text() for text in figure.legends[0].texts] == [r"\$net", "lines"]
    with pytest.raises(atnx.InputError, match="by name"):
        atnx.plots.gears.selectivity(idle_fish(), [atnx.Gillnet(20, 10)])
