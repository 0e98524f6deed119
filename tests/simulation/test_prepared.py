import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from small_models import alga, grazed, sea

import atnx
from atnx.fishing import from_catches

LAKE = atnx.load("demo")
NET, COD = atnx.Gillnet(30, 4), atnx.Mortality({"cod": 1})
TARGETS = ["metabolic_rate:Cisco", "temperature", "half_saturation:Zander", "biomass:Zander"]


def assert_equals_run(batch, row, run):
    assert batch.years.tolist() == run.year.values.tolist()
    for name in ("mean_biomass", "end_biomass", "catch", "next_biomass"):
        assert_allclose(getattr(batch, name)[row], run[name], rtol=1e-4)
    if "gear" in run.dims:
        assert_allclose(batch.discards[row], run.gear_discards.sum("gear"), rtol=1e-4)
        assert_allclose(batch.shortfall[row], run.shortfall.sum("gear"), rtol=1e-4)


@pytest.mark.parametrize(
    ("model", "targets", "options"),
    [
        (LAKE, TARGETS, {"fishing": atnx.Fishing(NET, 0.4, (2, 3)), "noise": 0.1, "seed": 3}),
        (LAKE, ["hill_exponent"], {"forcing": {"stocking:Cisco0": {1990: 99, 1992: 5}}}),
        (grazed(), ["season_days", "attack_rate", "self_competition"], {}),
        (sea(), ["vulnerability", "effort:trawlers", "landing_rate:cod"], {}),
        (sea(), ["growth_rate"], {"method": "stiff"}),
        (sea(), ["effort", "mortality:cod"], {"forcing": {"effort:trawlers": {2: 3}}}),
        (sea(), ["vulnerability:cod"], {"fishing": from_catches({"cod": {2: 0.9}}, discards=0.1)}),
    ],
)
def test_each_set_equals_a_run_of_the_edited_model(model, targets, options):
    ready = atnx.prepare(model, targets, 3, **options)
    factors = np.random.default_rng(0).uniform(0.85, 1.15, (5, len(targets)))
    batch = ready.run(factors=factors)
    for row in (0, 3, 4):
        edited = ready.targets.edit(factors=factors[row])
        assert_equals_run(batch, row, atnx.simulate(edited, 3, **options))


def test_a_gear_s_effort_keeps_its_course_through_the_years():
    start = atnx.simulate(LAKE, 2)
    ready = atnx.prepare(LAKE, "effort:gillnet", 2, atnx.Fishing(NET, [0.2, 0.4]), start=start)
    run = atnx.simulate(LAKE, 2, atnx.Fishing(NET, [0.4, 0.8]), start=start)
    assert_equals_run(ready.run([0.1, 0.8]), 1, run)
    assert_equals_run(ready.run(factors=2), 0, run)


@pytest.mark.filterwarnings("ignore:.*fell short")
def test_each_set_may_have_its_own_fishing():
    each = [
        None,
        atnx.Fishing(COD, 0.2, discards=0.5),
        [atnx.Fishing(COD, catch=5, max_effort=1), atnx.Fishing(COD, 0.1, (2, 2))],
        atnx.Fishing(COD, catch=0.3, replaces_fleets=True),
        atnx.Fishing(COD, [0.1, 0.3]),
    ]
    batch = atnx.prepare(sea(), years=2).run(fishing=each)
    for row, fishing in enumerate(each):
        assert_equals_run(batch, row, atnx.simulate(sea(), 2, fishing))
    assert batch.shortfall[2].all()


def test_a_set_does_not_depend_on_its_neighbours_or_the_workers():
    ready = pickle.loads(pickle.dumps(atnx.prepare(grazed(), ["attack_rate", "growth_rate"], 2)))
    factors = np.random.default_rng(1).uniform(0.5, 2, (271, 2))
    factors[[3, 130], 0] = -1
    batch = ready.run(factors=factors)
    assert_array_equal(ready.run(factors=factors, workers=2).end_biomass, batch.end_biomass)
    assert_array_equal(ready.run(factors=factors[::-1]).end_biomass[::-1], batch.end_biomass)
    assert_array_equal(ready.run(factors=factors[7]).end_biomass[0], batch.end_biomass[7])


def test_failed_sets_are_flagged_and_spare_the_others():
    seen = []
    ready = atnx.prepare(alga(explosion_threshold=1e3), "carrying_capacity", 2)
    batch = ready.run([50, 1e6, -1, np.nan, 70, 80], progress=seen.append)
    assert batch.status.tolist() == ["ok", "exploded", "out_of_range", "out_of_range", "ok", "ok"]
    assert_allclose(batch.end_biomass[:, -1, 0], [50, np.nan, np.nan, np.nan, 70, 80], rtol=1e-5)
    assert np.isnan(batch.catch[~batch.ok]).all()
    assert (seen[-1].done, seen[-1].failed) == (6, 3)


def test_sets_are_matched_by_name():
    ready = atnx.prepare(grazed(), ["attack_rate", "growth_rate"], 1)
    table = pd.DataFrame({"growth_rate": [2.0], "attack_rate": [0.02]})
    array = xr.DataArray(table.to_numpy().T, {"target": table.columns}, ("target", "set"))
    for sets in (table, table.iloc[0], table.to_dict("list"), table.to_dict("records"), array):
        assert ready.run(sets).sets.tolist() == [[0.02, 2]]


def test_a_batch_is_shown_and_stored(tmp_path):
    batch = atnx.prepare(sea(), "effort:trawlers", 4).run([0, 1, -1])
    atnx.save_result(batch, tmp_path / "batch.nc")
    stored = atnx.load_result(tmp_path / "batch.nc")
    xr.testing.assert_identical(stored.to_dataset(), batch.to_dataset())
    assert_allclose(atnx.summary(stored).catch, [0, 0.6, np.nan], rtol=1e-6)
    assert atnx.model_of(stored) == sea()
    assert "2 of 3 sets" in atnx.plot(stored).get_suptitle()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either values or factors"),
        ({"values": [1, 2, 3]}, "each of 2 targets"),
        ({"values": {"stocking": 1, "temprature": 2}}, "Did you mean 'temperature'"),
        ({"values": [["a", "b"]]}, "table of numbers"),
        ({"factors": [1, 1]}, "a factor on it changes nothing"),
        ({"values": [1, 1], "workers": 10**6}, "workers must be"),
        ({"values": [1, 1], "fishing": [None, None]}, "1 sets of values, but 2 of fishing"),
    ],
)
def test_bad_sets(arguments, message):
    with pytest.raises(atnx.InputError, match=message):
        atnx.prepare(alga(), ["temperature", "stocking"], 1).run(**arguments)


def test_a_target_that_the_forcing_always_overrules_is_refused():
    forcing = {"mortality": {1: 0.1, 2: 0.2}}
    with pytest.raises(atnx.InputError, match="gives mortality:flea in every year"):
        atnx.prepare(grazed(), "mortality:flea", 2, forcing=forcing)
    ends = atnx.prepare(grazed(), "mortality:flea", 3, forcing=forcing).run([0, 1]).end_biomass
    assert_array_equal(ends[0, :2], ends[1, :2])
    assert ends[0, 2, 1] > ends[1, 2, 1]


def test_each_set_goes_on_from_its_own_biomasses():
    rates = [0.01, 0.012, -1, 0.014, 0.016, 0.018]
    ready, whole = (atnx.prepare(grazed(), "attack_rate", years) for years in (1, 2))
    first = ready.run(rates)
    later = ready.run(np.abs(rates) / [1, 1, 100, 1, 1, 1], start=first)
    assert later.ok.tolist() == first.ok.tolist()
    assert_allclose(later.next_biomass, whole.run(rates).next_biomass, rtol=1e-5)
    by_name = ready.run(0.01, start={"flea": 0, "alga": 3})
    assert_allclose(by_name.next_biomass, [[100, 0]], rtol=1e-5)
    with pytest.raises(atnx.InputError, match="start has 6"):
        ready.run(0.01, start=first)
