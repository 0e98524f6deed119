import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from small_models import alga, idle_fish, sea, starver

import atnx
from atnx.model import Targets

LAKE = atnx.load("demo")
NET = atnx.Gillnet(30, 4)
WARM = pd.DataFrame({"temperature": [19.0, 20.5, np.nan, 22.0]}, index=range(1985, 1989))


def chained(model, table, fishing=None, **options):
    """Run each year alone, on the model edited to that year's values."""
    runs = [None]
    for _, values in table.iterrows():
        edited = Targets(model, table.columns).edit(values.dropna())
        runs.append(atnx.simulate(edited, 1, fishing, start=runs[-1], **options))
    return runs[1:]


def assert_equals_chain(model, table, fishing=None, **options):
    run = atnx.simulate(model, fishing=fishing, forcing=table, **options)
    chain = chained(model, table, fishing, **options)
    for name in ("mean_biomass", "end_biomass", "catch"):
        assert_allclose(run[name], np.vstack([year[name] for year in chain]), rtol=1e-6)
    assert_allclose(run.next_biomass, chain[-1].next_biomass, rtol=1e-6)
    assert not np.allclose(run.next_biomass, atnx.simulate(model, len(table), fishing).next_biomass)


@pytest.mark.parametrize("method", ["auto", "stiff"])
def test_a_forced_lake_equals_a_chain_of_edited_years(method):
    table = pd.DataFrame(
        {
            "temperature": [18, np.nan, 23],
            "carrying_capacity": LAKE.settings.carrying_capacity * np.array([1.3, 0.6, np.nan]),
            "stocking:Cisco0": [np.nan, 300, 0],
            "mortality:Zander": [0.002, 0, np.nan],
            "hill_exponent:Cisco": [1.5, np.nan, 1.1],
            "max_feeding:Zander": [np.nan, 3, 5],
            "spawning_success:Cisco": [0.2, np.nan, 0.7],
        },
        index=[1, 2, 3],
    )
    assert_equals_chain(LAKE, table, atnx.Fishing(NET, 0.4), method=method)


def test_a_forced_balanced_web_equals_a_chain_of_edited_years():
    columns = {"effort:trawlers": [2, 0, np.nan], "vulnerability:cod": [np.nan, 5, 1.5]}
    columns |= {"growth_rate:plankton": [6, 4, 5], "discard_rate:trawlers": [0.3, np.nan, 0]}
    assert_equals_chain(sea(), pd.DataFrame(columns, index=[1, 2, 3]))


def test_warming_goes_on_top_of_a_forced_temperature():
    table = pd.DataFrame({"temperature": [18, np.nan, 23]}, index=[1, 2, 3])
    assert_equals_chain(starver(0.01, warming=0.5), table)


@given(st.lists(st.none() | st.floats(0, 0.05), min_size=1, max_size=6).filter(any))
def test_forced_mortality_has_its_closed_form(rates):
    table = {"mortality:flea": dict(enumerate(rates, start=1))}
    run = atnx.simulate(starver(0.01), forcing=table)
    expected = np.exp(-90 * np.cumsum([0.01 + (rate or 0) for rate in rates]))
    assert_allclose(run.end_biomass[:, 0], expected, rtol=1e-6)


def test_a_nutrient_follows_its_supply():
    nutrient = {"guild": "P", "kind": "nutrient", "biomass": 1, "supply": 1, "turnover": 0.5}
    pond = atnx.Model([alga().given()["guilds"].iloc[0].to_dict(), nutrient], carrying_capacity=9)
    run = atnx.simulate(pond, 4, forcing={"supply:P": {2: 5, 3: 0.25}})
    assert_allclose(run.end_biomass.sel(guild="P"), [1, 5, 0.25, 1], rtol=1e-5)


def test_stocking_brings_back_a_guild_that_was_absent():
    absent = alga(biomass=0.0)
    run = atnx.simulate(absent, 4, forcing={"stocking:alga": {2: 1}})
    assert_allclose(run.end_biomass[:, 0], [0, 0, 100, 100], rtol=1e-5)
    assert np.isnan(run.extinction_year).all()
    later = atnx.simulate(
        absent, 3, forcing={"stocking:alga": {2: 1}}, start=atnx.simulate(absent, 1)
    )
    assert_array_equal(later.end_biomass, run.end_biomass[1:])
    assert np.isnan(later.extinction_year).all()


def test_a_gear_s_effort_is_forced_by_its_name():
    nets = atnx.Fishing(NET, 0.2, (1, 3), name="nets")
    run = atnx.simulate(LAKE, 4, nets, forcing={"effort:nets": {2: 0.7, 4: 0.1}})
    listed = atnx.simulate(LAKE, 4, atnx.Fishing(NET, [0.2, 0.7, 0.2, 0.1]))
    assert_array_equal(run.catch, listed.catch)
    assert run.effort.sel(gear="nets").values.tolist() == [0.2, 0.7, 0.2, 0.1]


def test_calendar_years_label_the_run_and_a_continued_run_equals_an_unbroken_one():
    nets = atnx.Fishing(NET, 0.5, (1986, 1987))
    whole = atnx.simulate(LAKE, fishing=nets, forcing=WARM)
    assert whole.year.values.tolist() == [1985, 1986, 1987, 1988]
    assert whole.fished.values.tolist() == [False, True, True, False]
    first = atnx.simulate(LAKE, 2, nets, forcing=WARM)
    rest = atnx.simulate(LAKE, fishing=nets, forcing=WARM, start=first)
    xr.testing.assert_equal(rest.mean_biomass, whole.mean_biomass[2:])
    assert atnx.simulate(LAKE, 1, nets, forcing=WARM, start=rest).year == 1989


def test_extinctions_are_dated_by_the_calendar():
    assert atnx.simulate(starver(extinction_threshold=1e-6), forcing=WARM).extinction_year == 1986
    for start in (None, atnx.simulate(alga(0.0), 2)):
        assert atnx.simulate(alga(0.0), forcing=WARM, start=start).extinction_year == 0


def test_a_history_follows_a_settled_run_of_any_length():
    for years in (5, 1986):
        run = atnx.simulate(alga(), 4, forcing=WARM, start=atnx.simulate(alga(), years))
        assert run.year.values.tolist() == [1985, 1986, 1987, 1988]
    assert atnx.simulate(alga(), forcing=WARM, first_year=1980).sizes["year"] == 9


@pytest.mark.parametrize(
    "table",
    [
        WARM[::-1],
        WARM.rename_axis("Year").reset_index(),
        WARM.temperature,
        WARM.set_axis(pd.to_datetime([f"{year}-07-01" for year in WARM.index])),
        WARM.set_axis(WARM.index.astype(str)).rename(columns=str.title),
        WARM.rename_axis("year").to_xarray(),
        WARM.astype("Float64"),
        {"temperature": {1988: 22, 1985: 19, 1986: 20.5}},
    ],
)
def test_tables_are_matched_by_their_years(table):
    run, expected = (atnx.simulate(starver(0.01), forcing=entry) for entry in (table, WARM))
    xr.testing.assert_equal(run.mean_biomass, expected.mean_biomass)


def test_the_result_records_its_forcing(tmp_path):
    run = atnx.simulate(LAKE, forcing=WARM)
    atnx.save_result(run, tmp_path / "run.nc")
    stored = atnx.load_result(tmp_path / "run.nc")
    pd.testing.assert_frame_equal(atnx.forcing_of(stored), WARM.rename_axis("year"))
    again = atnx.simulate(atnx.model_of(stored), forcing=atnx.forcing_of(stored))
    assert_array_equal(again.mean_biomass, run.mean_biomass)
    assert atnx.forcing_of(atnx.simulate(alga(), 1)) is None


def test_replicates_are_forced_and_fished_by_catch():
    options = {"fishing": atnx.Fishing(NET, catch=50, discards=0.2), "forcing": WARM, "noise": 0.1}
    many = atnx.simulate_replicates(LAKE, seeds=range(5), **options)
    for seed in (2, 4):
        one = atnx.simulate(LAKE, seed=seed, **options)
        for name in ("mean_biomass", "effort", "gear_discards"):
            xr.testing.assert_allclose(many[name].sel(seed=seed, drop=True), one[name], rtol=1e-4)


@pytest.mark.parametrize(
    ("forcing", "message"),
    [
        ({"temprature": {1: 20}}, "Did you mean 'temperature'"),
        ({"stocking:Cisko0": {1: 20}}, "Did you mean 'Cisco0'"),
        ({"stocking:Cisco0": {1: 20, 2: -1}}, "stocking:Cisco0 in year 2 must be .* not -1"),
        ({"temperature": {1: 293}}, "temperature in year 1 must be .* no more than 100"),
        ({"temperature": {1: np.inf}}, "must be a finite number"),
        ({"temperature": {1: "warm"}}, "in year 1 is 'warm'"),
        ({"temperature": [20, 21]}, "has no years"),
        ({"temperature": {1.5: 20}}, "whole number"),
        ({"temperature": {10**12: 20}}, "no more than"),
        ({"effort:nets": {1: 2}}, "no gear is fished by effort"),
        ({"catch:Cisco": {1: 2}}, "--catches"),
        ({"biomass:Cisco0": {1: 2}}, "force stocking"),
        ({"season_days": {1: 80}}, "cannot be forced"),
        (pd.DataFrame({"year": [1, 1], "temperature": [20, 21]}), "twice"),
        (pd.DataFrame([[20, 21]], [1], ["temperature"] * 2), "are one"),
        (pd.Series([20], [1]), "Name the target"),
        ({}, "at least one year"),
        ("history.csv", "read_forcing"),
    ],
)
def test_bad_forcing(forcing, message):
    with pytest.raises(atnx.InputError, match=message):
        atnx.simulate(LAKE, 2, forcing=forcing)


def test_more_forced_rates_than_fit_in_memory_are_refused():
    with pytest.raises(atnx.InputError, match="Force fewer years"):
        atnx.simulate(LAKE, 3_000_000, forcing={"max_feeding": {1: 5}})


def test_years_that_do_not_meet_are_pointed_out():
    with pytest.warns(atnx.AtnxWarning, match="no value in years 4 to 5"):
        atnx.simulate(alga(), 2, forcing={"temperature": {1: 9}}, start=atnx.simulate(alga(), 3))
    with pytest.raises(atnx.InputError, match="calendar year, such as 1986"):
        atnx.simulate(idle_fish(), fishing=atnx.Fishing(NET, 1, (2, None)), forcing=WARM)


def test_warming_starts_with_the_run_that_asks_for_it():
    def last(model, start):
        return float(
            np.log(atnx.simulate(model, 1, start=start).end_biomass / start.next_biomass).sum()
        )

    cold = starver(0.001)
    settled = atnx.simulate(cold, 50)
    warmed = atnx.simulate(cold.edit(warming=1), 3, start=settled)
    assert last(cold.edit(warming=1), settled) == pytest.approx(-0.09)
    for pace in (1, 0.25):  # a change of pace makes no jump
        assert last(cold.edit(warming=pace), warmed) == pytest.approx(
            last(cold.edit(temperature=23), warmed)
        )


def test_an_unbalanced_web_that_leaves_its_observed_biomasses_says_so(shared, recwarn):
    web = atnx.load(shared / "data/webs/TL84")
    balanced = atnx.balance(web)
    recwarn.clear()
    assert "drift" not in atnx.simulate(balanced, 2).attrs
    assert not recwarn
    run = atnx.simulate(web, 2)
    assert [str(entry.message) for entry in recwarn] == [run.attrs["drift"]]
    assert "--balance" in run.attrs["drift"]
