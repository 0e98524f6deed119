"""Good and bad years in webs that have no carrying capacity."""

import numpy as np
import pandas as pd
import pytest
from balanced_models import bay, pond
from numpy.testing import assert_allclose

import atnx
from atnx.stability import linearize

WEBS = {"pond": lambda: atnx.balance(pond()), "bay": bay}


@pytest.fixture(scope="module", params=WEBS)
def web(request):
    return WEBS[request.param]()


def litter(**values):
    """Leaves that fall into a stream, and a shredder that eats them."""
    guilds = [
        {"guild": "leaves", "kind": "detritus", "biomass": 50.0, **values},
        {"guild": "shredder", "kind": "consumer", "biomass": 5.0, "metabolic_rate": 0.02},
    ]
    link = {"consumer": "shredder", "resource": "leaves", "half_saturation": 99, "interference": 0}
    return atnx.Model(pd.DataFrame(guilds), pd.DataFrame([link]))


def forced_alike(model, run, column, guild):
    values = model.guilds[column][guild] * run.capacity_factor.to_series()
    forcing = {f"{column}:{guild}": values.to_dict()}
    return atnx.simulate(model, run.sizes["year"], forcing=forcing, rtol=1e-9)


def test_it_acts_on_the_growth_of_producers(web):
    run = atnx.simulate(web, 6, noise=0.1, seed=2, rtol=1e-9)
    (alga,) = web.guilds.index[web.guilds.kind == "producer"]
    forced = forced_alike(web, run, "growth_rate", alga)
    assert run.mean_biomass.sel(guild=alga).std() > 0.01 * web.guilds.biomass[alga]
    assert_allclose(run.mean_biomass, forced.mean_biomass, rtol=1e-7)


def test_without_producers_it_acts_on_the_inflow():
    stream = litter(inflow=2.0)
    run = atnx.simulate(stream, 6, noise=0.2, seed=2, rtol=1e-9)
    assert_allclose(run.mean_biomass, forced_alike(stream, run, "inflow", "leaves").mean_biomass)
    assert not np.allclose(run.mean_biomass, atnx.simulate(stream, 6).mean_biomass, rtol=0.01)


def test_a_web_with_no_supply_has_no_weather():
    with pytest.raises(atnx.InputError, match="neither producers nor an inflow"):
        atnx.simulate(litter(), 2, noise=0.1)


def test_replicates_and_prepared_runs_have_the_same_weather(web):
    alone = atnx.simulate(web, 5, noise=0.1, seed=3).mean_biomass
    many = atnx.simulate_replicates(web, 5, noise=0.1, seeds=range(5))
    assert_allclose(many.mean_biomass.sel(seed=3), alone, rtol=1e-4)
    prepared = atnx.prepare(web, ["growth_rate"], 5, noise=0.1, seed=3)
    batch = prepared.run(factors=np.ones((5, 1)))
    assert_allclose(batch.mean_biomass, np.broadcast_to(alone, (5, *alone.shape)), rtol=1e-4)


def test_a_run_has_the_variance_of_the_theory():
    runs = atnx.simulate_replicates(bay(), 400, noise=0.02, seeds=range(4))
    logs = np.log(runs.mean_biomass.sel(year=slice(30, None)))
    expected = linearize(bay()).covariance(0.02, census="mean")
    assert_allclose(logs.var(["seed", "year"]).sel(guild=expected.index), np.diag(expected), 0.2)


def test_a_comparison_pairs_its_weathers():
    nothing = atnx.compare(bay(), {"same": atnx.Scenario()}, years=20, noise=0.1, replicates=4)
    assert (nothing.table.cv_control > 0.03).all()
    assert_allclose(nothing.table.mean_change, 0, atol=1e-9)
