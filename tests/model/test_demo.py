import numpy as np
import pytest

import atnx
from atnx.measures import abundance_cascade, totals, variation_cascade


@pytest.fixture(scope="module")
def unfished():
    return atnx.simulate(atnx.load("demo"), 500)


def test_it_is_labelled_illustrative(unfished):
    assert "illustrative" in unfished.attrs["name"]


def test_every_guild_persists(unfished):
    assert unfished.sizes["year"] == 500
    assert unfished.mean_biomass.sel(year=slice(100, None)).min() > 10


def test_a_four_year_cycle_has_settled_after_a_century(unfished):
    early, late = (totals(unfished, "species", (end - 39, end)).values for end in (140, 500))
    assert (late.std(axis=0) > 0.03 * late.mean(axis=0)).all()
    np.testing.assert_allclose(early.std(axis=0), late.std(axis=0), rtol=0.05)
    assert (np.abs(np.fft.rfft(late, axis=0))[1:].argmax(axis=0) + 1 == 40 / 4).all()


@pytest.mark.parametrize(
    ("net", "depleted", "direction"), [((30, 4), "Cisco", 1), ((20, 3), "Zander", -1)]
)
def test_the_large_mesh_widens_the_cycle_and_the_small_damps_it(unfished, net, depleted, direction):
    nets = atnx.Fishing(atnx.Gillnet(*net), 0.75)
    fished = atnx.simulate(atnx.load("demo"), 100, nets, start=unfished)
    periods = {"before": unfished.sel(year=slice(401, None)), "after": (541, 600)}
    assert abundance_cascade(fished, **periods).change_percent[depleted] < -10
    assert direction * variation_cascade(fished, **periods).change_percent["Cisco"] > 50
    assert fished.mean_biomass.min() > 1
