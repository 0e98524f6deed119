import threading
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import atnx
from atnx.calibration.frontier import pareto
from atnx.cli import main
from atnx.experiments import Cancelled

YEARS, WEATHER = 40, {"noise": 0.1, "seed": 0}
NET = atnx.Gillnet(30, 4)


@pytest.fixture(scope="module")
def lake():
    return atnx.load("demo")


@pytest.fixture(scope="module")
def start(lake):
    return atnx.settle(lake)


@pytest.fixture(scope="module")
def quick(start):
    return {"years": 20, "settle": start, "msy": False, "workers": 1}


@pytest.fixture(scope="module")
def nets(lake, start):
    return atnx.best_fishing(lake, "gillnet", years=YEARS, settle=start, workers=1)


def brute_force(lake, start, fisheries):
    ready = atnx.prepare(lake, years=YEARS, start=start, first_year=1, **WEATHER)
    batch = ready.run(fishing=[None, *fisheries])
    guilds = lake.guilds[lake.guilds.kind != "detritus"]
    late = batch.mean_biomass[:, YEARS // 2 :][..., pd.Index(lake.names).isin(guilds.index)]
    names = guilds.species.fillna(guilds.index.to_series())
    species = pd.DataFrame(late.mean(axis=1).T, guilds.index).groupby(names).sum()
    return pd.DataFrame(
        {
            "catch": batch.catch[:, YEARS // 2 :].sum(axis=2).mean(axis=1),
            "cv": late.std(axis=1, ddof=1).sum(axis=1) / late.mean(axis=1).sum(axis=1),
            "share": species.div(species[0], axis=0).min(),
        }
    )[1:]


def kelp(**columns):
    """Logistic growth at 0.9 a season, toward 100."""
    guilds = {"guild": ["Kelp"], "kind": "producer", "biomass": 50.0, "growth_rate": 0.01}
    guilds = pd.DataFrame(guilds | {"exudation": 0.0, "catchable": True} | columns)
    links = pd.DataFrame(columns=["consumer", "resource"])
    return atnx.Model(guilds, links, carrying_capacity=100, self_competition=1)


def test_the_front_agrees_with_a_grid(lake, start, nets):
    fisheries = [
        atnx.Fishing(atnx.Gillnet(size, 1 + size / 10), effort)
        for size in np.linspace(14, 47.5, 24)
        for effort in np.linspace(0.15, 3, 20)
    ]
    grid = brute_force(lake, start, fisheries).query("share >= 0.4")
    assert nets.best.landings == pytest.approx(grid.catch.max(), rel=0.03)
    assert nets.best.landings >= 0.995 * grid.catch.max()
    for point in grid[grid.catch > 0.1 * grid.catch.max()].itertuples():
        as_steady = nets.front[nets.front.web_cv <= 1.01 * point.cv]
        assert as_steady.landings.max() >= 0.97 * point.catch


def test_the_rows_of_the_front_are_runs_that_keep_the_floor(lake, start, nets):
    again = brute_force(lake, start, [nets.scenario(row).fishing for row in nets.front.index])
    np.testing.assert_allclose(nets.front[["landings", "web_cv", "lowest_share"]], again, rtol=1e-5)
    assert (again.share >= 0.4 - 1e-6).all()
    assert (np.diff(nets.front.web_cv) > 0).all()
    assert nets.steady.web_cv <= nets.table.web_cv[0]


def test_msy_agrees_with_a_grid(lake, start, nets):
    gear, efforts = atnx.Mortality({f"Cisco{n}": 1 for n in (2, 3, 4)}), np.linspace(0.05, 1, 39)
    grid = brute_force(lake, start, [atnx.Fishing(gear, effort) for effort in efforts])
    assert nets.msy.msy["Cisco"] == pytest.approx(grid.catch.max(), rel=0.005)
    assert nets.msy.effort["Cisco"] == pytest.approx(efforts[grid.catch.argmax()], rel=0.1)


def test_a_logistic_stock_has_schaefers_yields():
    found = atnx.best_fishing(kelp(), floor=0.7, noise=0, years=60, workers=1)
    top = found.msy.loc["Kelp"]
    assert top.msy == pytest.approx(0.9 * 100 / 4, rel=0.003)
    assert (top.effort, top.share) == pytest.approx((0.45, 0.5), rel=0.06)
    assert top.peaked
    assert found.best.landings == pytest.approx(0.9 * 100 * 0.7 * 0.3, rel=0.005)
    assert "Add noise" in str(found)


def test_a_lake_at_rest_gets_weather_and_a_cap_on_variability_holds():
    options = {"floor": None, "variability": "landings_cv", "years": 60, "msy": False, "workers": 1}
    free = atnx.best_fishing(kelp(), **options)
    assert free.table.web_cv[0] > 0.01
    capped = atnx.best_fishing(kelp(), max_cv=free.front.landings_cv.median(), **options)
    assert capped.best.landings_cv <= free.front.landings_cv.median()
    assert atnx.plot(capped).axes[0].get_xlabel() == "CV of the yearly landings (%)"
    assert capped.best.landings <= free.best.landings


def test_a_slow_decline_and_the_edge_of_the_search_are_noted():
    slow = kelp(growth_rate=0.0005, biomass=100.0)
    found = atnx.best_fishing(slow, max_effort=0.05, noise=0, years=10, workers=1)
    assert "highest that was searched, 0.05" in found._headline()
    assert "Kept up for 50 years, the best fishery leaves Kelp at" in found._headline()
    assert not found.msy.peaked["Kelp"]


def test_the_draws_of_a_calibration_try_the_best_fishery():
    draws = [kelp(growth_rate=rate) for rate in (0.008, 0.009, 0.012)]
    fit = SimpleNamespace(model=kelp(), draws=lambda: draws)
    found = atnx.best_fishing(fit, floor=0.7, noise=0, years=40, msy=False, workers=1)
    assert "In 3 draws" in found._headline()
    assert "keeps the limits in 1." in found._headline()


def test_fleets_are_searched_against_a_sea_without_them(shared):
    sea = atnx.load(shared / "data/ecopath/anchovy_bay_11")
    found = atnx.best_fishing(sea, years=30, noise=0, msy=False, workers=1)
    today = found.table.set_index("gear").landings["today"]
    rates = sea.catches.landing_rate.to_numpy()
    assert today == pytest.approx(rates @ sea.guilds.biomass[sea.catches.guild].to_numpy())
    assert found.table.landings[0] == 0
    assert found.efforts.loc[found.best.name].nunique() > 1
    outcome = atnx.compare(sea, found.scenario(), years=30, workers=1)
    landed = outcome.runs["scenario"].pipe(lambda run: run.gear_catch - run.gear_discards)
    assert found.best.landings == pytest.approx(float(landed[15:].sum()) / 15, rel=1e-4)


def test_fish_without_lengths_are_fished_by_stage_and_by_species(lake, quick):
    given = lake.given()
    unmeasured = atnx.Model(**given | {"guilds": given["guilds"].assign(length=np.nan)})
    found = atnx.best_fishing(unmeasured, floor={"Zander": 0.8}, **quick)
    assert set(found.table.gear) == {"unfished", "stages", "species"}
    assert found.shares.Zander[found.best.name] >= 0.8
    assert found.best.lowest_share < 0.8


def test_the_result_does_not_depend_on_the_workers(lake, quick):
    seen = []
    one = atnx.best_fishing(lake, NET, progress=seen.append, **quick)
    two = atnx.best_fishing(lake, NET, **quick | {"workers": 2})
    pd.testing.assert_frame_equal(one.table, two.table)
    done = [state.done for state in seen]
    assert done == sorted(done)
    assert done[-1] == seen[-1].total


def test_a_cluster_gives_the_same_result(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"years": 10, "msy": False}
    inside = {"processes": False, "host": "127.0.0.1", "dashboard_address": None, "n_workers": 1}
    inside |= {"protocol": "tcp://", "scheduler_port": 0, "threads_per_worker": 1}
    inside |= {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with distributed.Client(set_as_default=False, local_directory=tmp_path, **inside) as client:
        there = atnx.best_fishing(kelp(), scheduler=client, **options)
        varied = atnx.sensitivity(kelp(), "mean", samples=4, years=10, scheduler=client)
    pd.testing.assert_frame_equal(there.table, atnx.best_fishing(kelp(), **options).table)
    here = atnx.sensitivity(kelp(), "mean", samples=4, years=10)
    pd.testing.assert_frame_equal(varied.table, here.table)


def test_a_web_without_fish_is_fished_for_its_top_predator(lake):
    found = atnx.best_fishing(lake.without("fish"), years=10, workers=1)
    (top,) = found.msy.index
    assert lake.without("fish").trophic_levels().idxmax() == top
    assert found.landings.columns.tolist() == [top]


def test_it_can_be_cancelled(lake, quick):
    cancel = threading.Event()
    with pytest.raises(Cancelled):
        atnx.best_fishing(lake, cancel=cancel, progress=lambda _: cancel.set(), **quick)


def test_failed_runs_are_counted_and_never_chosen(monkeypatch):
    usual = atnx.simulation.PreparedRun.run

    def fragile(*arguments, **options):
        batch = usual(*arguments, **options)
        hard = batch.catch[:, -1, 0] > 0.3 * batch.mean_biomass[:, -1, 0]
        batch.status[hard] = "too_many_steps"
        batch.catch[hard] = batch.mean_biomass[hard] = np.nan
        return batch

    monkeypatch.setattr(atnx.simulation.PreparedRun, "run", fragile)
    with pytest.warns(atnx.AtnxWarning, match=r"\d+ of \d+ runs failed"):
        found = atnx.best_fishing(kelp(), years=10, workers=1)
    assert found.best.effort <= 0.3
    failed = found.table[found.table.status != "ok"]
    assert len(failed)
    assert not failed.allowed.any()


def test_limits_that_nothing_keeps_are_said_so():
    found = atnx.best_fishing(kelp(), floor=1, years=10, workers=1)
    assert found.best is None
    assert found.front.empty
    assert str(found).startswith("No fishery")
    atnx.plot(found).canvas.draw()
    with pytest.raises(atnx.InputError, match="No fishery keeps"):
        found.scenario()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"floor": 40}, "no more than 1"),
        ({"floor": {"Zandr": 0.4}}, "Zander"),
        ({"floor": {"Zander4": 0.4}}, "whole, living species"),
        ({"gears": "gilnet"}, "gillnet"),
        ({"gears": "fleets"}, "no fleets"),
        ({"gears": []}, "at least one gear"),
        ({"gears": atnx.Fishing(NET)}, "without an effort"),
        ({"gears": atnx.Gillnet(300, 4)}, "can catch nothing"),
        ({"gears": NET, "sizes": (10, 20)}, "has a size"),
        ({"sizes": 20}, "least and the greatest"),
        ({"variability": "cv"}, "no variability"),
        ({"scheduler": object()}, "not both"),
    ],
)
def test_bad_input_is_named(lake, quick, options, message):
    with pytest.raises(atnx.InputError, match=message):
        atnx.best_fishing(lake, **quick | options)


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=1, unique=True))
def test_pareto_keeps_what_nothing_beats(points):
    beaten = [any(c >= a and v <= b and (c, v) != (a, b) for c, v in points) for a, b in points]
    assert (~pareto(*np.array(points, dtype=float).T)).tolist() == beaten


def test_the_command_writes_what_opens_again(tmp_path, capsys):
    kelp().save(tmp_path / "kelp")
    out, options = tmp_path / "out", ["--floor", "70%", "--years", "20", "--workers", "1"]
    assert main(["best-fishing", str(tmp_path / "kelp"), *options, "--out", str(out)]) == 0
    found = atnx.load_result(out / "front.nc")
    assert str(found) in capsys.readouterr().out
    assert found.best.lowest_share == pytest.approx(0.7, abs=0.005)
    assert pd.read_csv(out / "front.csv").landings.max() == pytest.approx(found.best.landings)
    assert len(atnx.summary(found)) == len(found.front)
    assert found.scenario().fishing[0].gear.rates["Kelp"] == found.best.effort


def test_no_gear_is_lost_to_another_of_its_name(lake, start):
    narrow, wide = (lambda size, spread=spread: atnx.Gillnet(size, spread) for spread in (2, 5))
    with pytest.raises(atnx.InputError, match="Two gears are called <lambda>"):
        atnx.best_fishing(lake, [narrow, wide], settle=start)
    twice = pd.Series([NET, atnx.Gillnet(20, 3)], ["net", "net"])
    with pytest.raises(atnx.InputError, match="'net' twice"):
        atnx.best_fishing(lake, twice, settle=start)
    with pytest.raises(atnx.InputError, match="'net' twice"):
        atnx.experiments.yield_curve(lake, twice, [1])
