import numpy as np
import pytest
from numpy.testing import assert_allclose

from atnx import InputError
from atnx.chains import FoodChain, simulate, sweep
from atnx.plots import chains as plots
from atnx.plots.style import panels


def test_cascade_draws_each_level_and_rings_the_tops():
    *levels, tops = plots.cascade(sweep(FoodChain(), levels=[3, 1, 2])).axes[1].lines
    assert_allclose(levels[0].get_ydata(), [14.07, 4.26, 13.93], atol=0.005)
    assert_allclose(tops.get_xydata(), [[3, 17.04], [1, 14.07], [2, 14.06]], atol=0.005)


def test_shading_covers_the_infeasible_and_unstable_ranges():
    chain, axes = FoodChain(3, handling=0.1), panels()[1][0, 0]
    plots.draw_sweep(axes, sweep(chain, influx=np.geomspace(0.01, 100, 200)))
    boxes = {p.get_label(): p.get_path().get_extents(p.get_patch_transform()) for p in axes.patches}
    spans = {label: box.intervalx for label, box in boxes.items()}
    assert_allclose([spans["Infeasible"][1], spans["Unstable"][0]], chain.stable_influx()[0], 0.03)
    assert axes.get_xscale() == "log"


@pytest.mark.parametrize(
    "values", [{"influx": [0.01]}, {"influx": [0.01, 0.02]}, {"noise": [0, 1]}]
)
def test_sweeps_with_little_to_show_still_draw(values):
    axes = panels()[1][0, 0]
    plots.draw_sweep(axes, sweep(FoodChain(), **values))
    assert axes.figure._repr_png_().startswith(b"\x89PNG")


def test_profile_and_series_show_the_run():
    chain = FoodChain(3, influx=5)
    run = simulate(chain, replicates=2, duration=20, interval=1)
    axes = plots.profile(chain, run).axes[2]
    assert_allclose([bar.get_width() for bar in axes.patches], chain.invariability())
    assert_allclose(axes.lines[0].get_xdata().astype(float), run.invariability)
    assert_allclose(plots.series(run, 1).axes[0].lines[2].get_ydata(), run.biomass[1, :, 2])
    with pytest.raises(InputError, match="from 0 to 1"):
        plots.series(run, 2)


def test_the_wrong_result_is_refused():
    with pytest.raises(InputError, match="one swept parameter"):
        plots.sweep(sweep(FoodChain(), influx=[5], loss=[0.1]))
    with pytest.raises(InputError, match="sweep over levels"):
        plots.cascade(sweep(FoodChain(), influx=[5]))
