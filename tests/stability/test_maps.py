import numpy as np
import pytest
from small_models import grazed

import atnx
from atnx import AtnxWarning, Fishing, Gillnet, InputError, Mortality
from atnx.plots import stability as plots
from atnx.stability import linearize, stability_map


@pytest.fixture(scope="module")
def enriched():
    """Rosenzweig and MacArthur's model, which cycles unless the grazer is culled."""
    given = grazed(season_days=10).given()
    given["guilds"].loc[1, ["response", "body_mass", "hill_exponent"]] = "attack", 1.0, 1.0
    given["links"] = given["links"].assign(attack_rate=0.05, handling_time=1.0, interference=0.0)
    return atnx.Model(**given)


def test_boundary_is_the_hopf_bifurcation(enriched):
    done = []
    gears = {share: Mortality({"flea": share}) for share in (1, 2)}
    found = stability_map(enriched, gears, [2.8, 1, 2], progress=done.append)
    # The cycle is born with the alga at (K - 20) / 2 = 40, where the grazer gains 1/3 a day.
    np.testing.assert_allclose(found.boundary.effort, np.array([7 / 3, 7 / 6]), rtol=2e-3)
    np.testing.assert_allclose(found.boundary.period, 2 * np.pi / 15**-0.5 / 10, rtol=5e-3)
    assert found.boundary[["above", "kind"]].drop_duplicates().values.tolist() == [
        ["stable", "cycle"]
    ]
    assert found.table.extinct.tolist() == [0, 0, 0, 0, 1, 1]
    assert done == [1, 2]
    axes = plots.stability_map(found, "$ share").axes[0]
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), found.boundary.effort)
    axes.figure.canvas.draw()


def test_cells_are_those_of_linearize_and_simulate():
    lake, gear = atnx.load("demo"), Gillnet(30, 4)
    found = stability_map(lake, gear, [0, 1.5])
    cell, nets = found.table.iloc[1], Fishing(gear, 1.5)
    assert cell.modulus == pytest.approx(linearize(lake, nets).modulus, abs=1e-5)
    assert found.table.catch[0] == 0
    catch = atnx.simulate(lake, 400, nets).catch.values[-40:].sum() / 40
    assert cell.catch == pytest.approx(catch, 0.02)
    assert repr(gear) in repr(found)
    curve = plots.stability_map(found).axes[0].lines[0]
    np.testing.assert_array_equal(curve.get_ydata(), found.table.modulus)


def test_the_small_mesh_calms_lake_constance(shared):
    lake = atnx.load(shared / "data/lakes/1_LakeConstance_orig.mat")
    found = stability_map(lake, {"small": Gillnet(20, 3), "large": Gillnet(30, 4)}, [0.5, 0.75])
    ((gear, effort, above, kind, period),) = found.boundary.values
    assert (gear, above, kind, round(period, 1)) == ("small", "stable", "cycle", 4.0)
    assert linearize(lake, Fishing(Gillnet(20, 3), effort)).modulus == pytest.approx(1, abs=1e-4)


def test_a_failed_cell_spoils_no_other():
    with pytest.warns(AtnxWarning, match="1 of 2 cases"):
        found = stability_map(grazed(), Mortality({"alga": 1}), [0, 200])
    assert found.table.status.tolist() == ["stable", "failed"]


@pytest.mark.parametrize(
    ("gears", "efforts", "text"),
    [([], [1], "at least one"), (Mortality({}), [-1], "effort"), ([3], [1], "no gear")],
)
def test_bad_input(gears, efforts, text):
    with pytest.raises(InputError, match=text):
        stability_map(grazed(), gears, efforts)
