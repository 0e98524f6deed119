import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from small_models import idle_fish, sea

import atnx
from atnx.fishing import from_catches, steady_rates

LAKE = atnx.load("demo")
NET, COD = atnx.Gillnet(30, 4), atnx.Mortality({"cod": 1})


def stock():
    """Ten of a cod that only fishing changes, over mud that only discards change."""
    cod = {"guild": "cod", "kind": "consumer", "biomass": 10, "metabolic_rate": 0}
    return atnx.Model([cod, {"guild": "mud", "kind": "detritus", "biomass": 1}])


def test_gears_share_the_catch_by_their_mortality_and_discards_reach_detritus():
    gears = [atnx.Fishing(COD, 0.3, name="lines"), atnx.Fishing(COD, 0.6, discards=0.25)]
    run = atnx.simulate(stock(), 1, gears).sel(year=1)
    dead = 10 * (1 - np.exp(-0.9))
    assert run.gear.values.tolist() == ["lines", "mortality"]
    assert_allclose(run.gear_catch.sel(guild="cod"), [dead / 3, 2 * dead / 3], rtol=1e-6)
    assert_allclose(run.gear_discards.sel(guild="cod"), [0, dead / 6], rtol=1e-6)
    assert_allclose(run.end_biomass, [10 - dead, 1 + dead / 6], rtol=1e-6)
    assert_allclose(run.gear_catch.sum("gear"), run.catch)


@given(st.lists(st.floats(0, 3), min_size=1, max_size=3), st.sampled_from(["auto", "stiff"]))
def test_a_given_catch_is_taken_with_the_effort_of_the_closed_form(catches, method):
    run = atnx.simulate(
        stock(), len(catches), atnx.Fishing(COD, catch=catches, discards=0.5), method=method
    )
    left = 10 - np.cumsum([0, *catches])
    assert_allclose(run.catch.sel(guild="cod"), catches, rtol=2e-6, atol=1e-12)
    assert_allclose(run.effort[:, 0], -np.diff(np.log(left)), rtol=1e-4, atol=1e-12)
    assert_allclose(run.end_biomass.sel(guild="mud"), 1 + (10 - left[1:]) / 2, rtol=1e-5)
    assert not run.shortfall.any()


def test_a_stock_that_cannot_give_the_catch_leaves_a_shortfall():
    with pytest.warns(atnx.AtnxWarning, match="fell short .* in 1 of 2 years, first in year 2"):
        run = atnx.simulate(stock(), 2, atnx.Fishing(COD, catch=6, max_effort=2))
    assert_allclose(run.shortfall[:, 0], [0, 6 - 4 * (1 - np.exp(-2))], rtol=1e-5)
    assert run.effort[1, 0] == 2


def test_the_catches_of_a_run_give_back_its_efforts():
    gears = [atnx.Fishing(NET, [0.2, 0.6, 0.1]), atnx.Fishing(atnx.Logistic(20, 0.5), 0.3)]
    run = atnx.simulate(LAKE, 3, gears, by_gear=True)
    taken = run.gear_catch.sum("guild")
    quotas = [atnx.Fishing(entry.gear, catch=taken[:, n]) for n, entry in enumerate(gears)]
    again = atnx.simulate(LAKE, 3, quotas)
    assert_allclose(again.effort, run.effort, rtol=1e-4)
    rest = atnx.simulate(LAKE, 2, quotas, start=atnx.simulate(LAKE, 1, quotas))
    assert_array_equal(rest.mean_biomass, again.mean_biomass[1:])


def test_fleets_are_reported_as_gears():
    run = atnx.simulate(sea(), 3, forcing={"effort:trawlers": {3: 2}})
    cod = run.sel(guild="cod", gear="trawlers")
    assert_allclose(cod.gear_catch[:2], 0.6, rtol=1e-6)
    assert_allclose(cod.catch, cod.mean_biomass * [0.3, 0.3, 0.6])
    assert_allclose(cod.gear_discards, cod.catch / 3)
    assert cod.effort.values.tolist() == [1, 1, 2]
    assert run.fished.values.tolist() == [False, False, True]


def test_a_record_of_catches_takes_the_place_of_the_fleets():
    record = pd.DataFrame({"cod": [0.6, 0.6]}, index=[1991, 1992])
    run = atnx.simulate(sea(), 4, from_catches(record), first_year=1990).sel(guild="cod")
    assert_allclose(run.mean_biomass, 2, rtol=1e-5)
    assert_allclose(run.gear_catch, [[0.6, 0], [0, 0.6], [0, 0.6], [0.6, 0]], rtol=1e-5)
    both = atnx.simulate(sea(), fishing=from_catches(record, replaces_fleets=False))
    assert both.year.values.tolist() == [1991, 1992]
    assert (both.catch.sel(guild="cod") > 1).all()
    with pytest.raises(atnx.InputError, match="Only a run"):
        steady_rates(sea(), atnx.Fishing(COD, replaces_fleets=True))


def test_the_result_records_every_detail(tmp_path):
    fishing = atnx.Fishing(
        COD, catch={3: 0.1}, max_effort=2, discards={"cod": 0.1}, name="α", replaces_fleets=True
    )
    run = atnx.simulate(sea(), 3, fishing)
    atnx.save_result(run, tmp_path / "run.nc")
    stored = atnx.load_result(tmp_path / "run.nc")
    assert atnx.fishing_of(stored) == (fishing,)
    xr.testing.assert_equal(stored, run)


def test_a_list_of_efforts_counts_from_the_first_year_of_its_run():
    def efforts(years, listed, start=None):
        run = atnx.simulate(stock(), years, atnx.Fishing(COD, listed), start=start, by_gear=True)
        return run, run.effort.values.ravel().tolist()

    settled = atnx.simulate(stock(), 10)
    assert efforts(3, [0.2, 0.4, 0.6], settled)[1] == [0.2, 0.4, 0.6]
    begun, _ = efforts(1, [0.2, 0.4, 0.6], settled)
    assert efforts(3, [0.2, 0.4, 0.6], begun)[1] == [0.4, 0.6, 0]  # the same list goes on
    assert efforts(2, [0.1, 0.3], begun)[1] == [0.1, 0.3]


def test_efforts_in_a_long_run_are_not_taken_for_a_calendar():
    settled = atnx.simulate(stock(), 1600)
    run = atnx.simulate(stock(), 3, atnx.Fishing(COD, {1603: 1, 1604: 1}), start=settled)
    assert run.year[run.fished].values.tolist() == [1603]


@pytest.mark.parametrize(
    ("model", "fishing", "message"),
    [
        (LAKE, atnx.Fishing(atnx.Gillnet(300, 40)), "Give its sizes in cm"),
        (LAKE, atnx.Fishing(atnx.Logistic(250, 0.5)), "Give its sizes in cm"),
        (LAKE, atnx.Fishing(NET, 1, (1985, 1990)), "give the run its first_year"),
        (idle_fish((1.0,)), atnx.Fishing(atnx.StageSelective()), "no catchable fish has more"),
        (stock().edit_guild("cod", biomass=0), atnx.Fishing(COD), "gone when the run starts"),
    ],
)
def test_a_fishery_that_can_catch_nothing_is_pointed_out(model, fishing, message):
    with pytest.warns(atnx.AtnxWarning, match=f"catches nothing.*{message}"):
        atnx.simulate(model, 1, fishing)


def test_fishing_that_is_over_or_a_fleet_without_catches_is_pointed_out():
    with pytest.warns(atnx.AtnxWarning, match="ends in year 2, but the run covers years 4 to 4"):
        atnx.simulate(stock(), 1, atnx.Fishing(COD, 1, (1, 2)), start=atnx.simulate(stock(), 3))
    moored = atnx.Model(**sea().given() | {"fleets": {"fleet": ["trawlers", "yachts"]}})
    with pytest.warns(atnx.AtnxWarning, match="effort:yachts catches nothing"):
        atnx.simulate(moored, forcing={"effort:yachts": {1: 2}})


@pytest.mark.filterwarnings("ignore::atnx.AtnxWarning")
def test_a_survey_s_web_is_never_fished_in_vain_without_a_word(shared):
    web = atnx.load(shared / "data/webs/TL84")
    with pytest.raises(atnx.InputError, match="--mortality"):
        atnx.simulate(web, 1, atnx.Fishing(NET))
    with pytest.warns(atnx.AtnxWarning, match="catches nothing.*--mortality"):
        atnx.simulate(web, 1, atnx.Fishing(atnx.StageSelective()))
    assert atnx.simulate(web, 1, atnx.Fishing(atnx.Mortality({"fish": 0.3}))).catch.sum() > 0


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: atnx.Fishing(COD, 0.5, catch=3), "not both"),
        (lambda: atnx.Fishing(COD, catch=-3), "catch must be"),
        (lambda: atnx.Fishing(COD, discards=20), "no more than 1"),
        (lambda: atnx.Fishing(COD, max_effort=2), "Give catch too"),
        (lambda: atnx.Fishing(COD, {1: 1, 9_000_000: 1}), "the limit is"),
        (lambda: atnx.simulate(sea(), 1, atnx.Fishing(COD, name="trawlers")), "two gears or"),
        (lambda: atnx.simulate(sea(), 1, from_catches({"kod": {1: 2}})), "Did you mean 'cod'"),
    ],
)
def test_bad_catches(action, message):
    with pytest.raises(atnx.InputError, match=message):
        action()
