import threading

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import atnx
from atnx.calibration import sensitivity_of
from atnx.cli import main
from atnx.experiments import Cancelled

CUBE = dict.fromkeys("xyz", (-np.pi, np.pi))
CUTTING = atnx.Fishing(atnx.Mortality({"Kelp": 1}), 0.3, name="cutters")
TARGETS = ["carrying_capacity", "growth_rate:Kelp", "effort:cutters"]
SHORT = {"samples": 4, "years": 8, "settle": 6, "workers": 1}


@pytest.fixture(scope="module")
def lake():
    return atnx.load("demo")


@pytest.fixture(scope="module")
def kelp():
    """Logistic growth at 0.9 a season, toward 100."""
    guilds = {"guild": ["Kelp"], "kind": "producer", "biomass": 50.0, "growth_rate": 0.01}
    guilds = pd.DataFrame(guilds | {"exudation": 0.0})
    links = pd.DataFrame(columns=["consumer", "resource"])
    return atnx.Model(guilds, links, carrying_capacity=100, self_competition=1)


def ishigami(at):
    return np.sin(at["x"]) * (1 + 0.1 * at["z"] ** 4) + 7 * np.sin(at["y"]) ** 2


def test_sobol_finds_the_indices_of_ishigamis_function():
    x, y, xz = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
    table = sensitivity_of(ishigami, CUBE, indices="sobol", samples=1000, workers=1).table
    assert table.index.tolist() == ["x", "y", "z"]
    for column, parts in {"first": [x, y, 0], "total": [x + xz, y, xz]}.items():
        exact = np.array(parts) / (x + y + xz)
        np.testing.assert_allclose(table[column], exact, atol=0.04)
        assert ((table[f"{column}_low"] < exact) & (exact < table[f"{column}_high"])).all()
        assert (table[f"{column}_high"] - table[f"{column}_low"] < 0.25).all()


@settings(max_examples=5)
@given(st.lists(st.integers(-9, 9), min_size=1, max_size=4), st.integers(0, 9))
def test_morris_finds_the_slopes_of_a_plane(slopes, seed):
    ranges = {f"x{n}": (-1, n) for n in range(len(slopes))}
    plane = lambda at: np.dot(list(at.values()), slopes)  # noqa: E731
    table = sensitivity_of(plane, ranges, samples=4, seed=seed, workers=1).table.loc[list(ranges)]
    np.testing.assert_allclose(table.mu, slopes * (table.high - table.low), atol=1e-9)
    np.testing.assert_allclose(table.sigma, 0, atol=1e-9)


@pytest.mark.parametrize("indices", ["morris", "sobol"])
def test_the_seed_alone_fixes_the_result(indices):
    def table(**options):
        return sensitivity_of(ishigami, CUBE, indices=indices, samples=8, **options).table

    pd.testing.assert_frame_equal(table(workers=1), table(workers=2))
    assert not table(workers=1).equals(table(workers=1, seed=1))


def test_failed_runs_are_counted_and_their_samples_left_out_whole():
    def patchy(at):
        if at["x"] > 3:
            raise ValueError("too far")
        return np.nan if at["y"] > 3 else 2 * at["x"] + at["y"]

    with pytest.warns(atnx.AtnxWarning, match=r"runs gave no value.*too far"):
        found = sensitivity_of(patchy, CUBE, indices="sobol", workers=1)
    assert found.failed == (found.sets[["x", "y"]] > 3).any(axis=1).sum() > 0
    assert f"{found.failed} of 1,280 runs" in str(found)
    np.testing.assert_allclose(found.table.total, [0.8, 0.2, 0], atol=0.05)
    assert "hardly depends on z" in str(found)
    atnx.plot(found).canvas.draw()
    with pytest.raises(atnx.InputError, match=r"first 16 of 16 runs gave no value .16 KeyError"):
        sensitivity_of(lambda at: at["w"], CUBE, workers=1)
    with pytest.raises(atnx.InputError, match="too few for indices"):
        sensitivity_of(lambda at: np.nan if at["x"] > 0 else 1, CUBE, workers=1)


def test_each_run_settles_to_the_closed_form(kelp):
    options = {"years": 40, "samples": 4, "workers": 1}
    found = atnx.sensitivity(kelp, "catch:Kelp", TARGETS, fishing=CUTTING, **options)
    capacity, growth, effort = (found.sets * [100, 0.9, 0.3]).to_numpy().T
    np.testing.assert_allclose(found.runs.value, effort * capacity * (1 - effort / growth), 1e-4)

    found = atnx.sensitivity(kelp, "mean_change", TARGETS, scenario=CUTTING, **options)
    capacity, growth, effort = (found.sets * [100, 0.9, 0.3]).to_numpy().T
    np.testing.assert_allclose(found.runs.value, -100 * effort / growth, 1e-3)
    assert "hardly depends on carrying_capacity" in str(found)


def test_a_measure_by_name_is_that_of_a_whole_run(lake):
    nets, targets = atnx.Fishing(atnx.Gillnet(30, 4), 0.5), ["temperature", "effort:gillnet"]
    options = SHORT | {"fishing": nets, "noise": 0.1}

    def variation(run):
        cisco = atnx.measures.totals(run, ["Cisco"], (5, 8))
        return cisco.std(ddof=1) / cisco.mean()

    named, whole = (atnx.sensitivity(lake, m, targets, **options) for m in ("cv:Cisco", variation))
    np.testing.assert_allclose(named.runs.value, whole.runs.value, rtol=1e-3)


def test_a_change_by_name_is_that_of_compare(lake):
    options = SHORT | {"scenario": atnx.Scenario(remove="Zander"), "values": True}
    change = lambda outcome: outcome.table.mean_change["scenario", "Cisco"]  # noqa: E731
    named, whole = (
        atnx.sensitivity(lake, measure, {"stocking:Cisco0": (0, 500)}, **options)
        for measure in ("mean_change:Cisco", change)
    )
    np.testing.assert_allclose(named.runs.value, whole.runs.value, rtol=1e-3)
    assert named.table.mu_star.iloc[0] > 0


def test_a_measure_that_is_still_changing_is_flagged(kelp):
    slow, cutting = kelp.edit_guild("Kelp", growth_rate=0.002), atnx.Fishing(CUTTING.gear, 0.15)
    with pytest.warns(atnx.AtnxWarning, match="still changing"):
        atnx.sensitivity(slow, "mean", TARGETS[:2], scenario=cutting, years=12, workers=1)


def test_usual_ranges_stay_inside_the_models(lake):
    found = atnx.sensitivity(
        lake, "mean", {"efficiency": None, "temperature": (1, 2)}, spread=0.9, **SHORT
    )
    assert found.failed == 0
    assert found.table.high["efficiency"] * lake.links.efficiency.max() == pytest.approx(
        1, abs=0.01
    )


def test_it_reports_progress_and_can_be_cancelled(kelp):
    seen, cancel = [], threading.Event()
    found = atnx.sensitivity(kelp, "mean", progress=seen.append, **SHORT)
    assert seen[-1].done == seen[-1].total == len(found.runs)
    with pytest.raises(Cancelled):
        atnx.sensitivity(kelp, "mean", cancel=cancel, progress=lambda _: cancel.set(), **SHORT)


def test_without_salib_it_says_how_to_install_it(kelp, monkeypatch):
    monkeypatch.setattr("atnx._common.extras.find_spec", lambda _: None)
    with pytest.raises(atnx.InputError, match=r"pip install .atnx\[sensitivity\]"):
        atnx.sensitivity(kelp, "mean")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "mean:Cisko"}, "Cisco"),
        ({"measure": "biomass"}, "no measure"),
        ({"measure": "cv_change"}, "Give a scenario"),
        ({"measure": "catch"}, "no fishing"),
        ({"measure": lambda run: run.catch}, "one number"),
        ({"parameters": "metabolic_rate:Cisko"}, "Cisco"),
        ({"parameters": []}, "at least one"),
        ({"parameters": "stocking:Cisco0"}, "changes nothing"),
        ({"parameters": "biomass:Cisco"}, "settle=0"),
        ({"parameters": {"temperature": (2, 1)}}, "must rise"),
        ({"parameters": {"efficiency": (1, 9)}}, "no more than 1"),
        ({"values": True}, "low and high value"),
        ({"indices": "sobel"}, "sobol"),
        ({"samples": 10**6}, "fewer samples"),
        ({"scenario": "nets"}, "atnx.Scenario"),
    ],
)
def test_bad_input_is_named(lake, options, message):
    usual = SHORT | {"measure": "mean", "parameters": ["temperature"]}
    with pytest.raises(atnx.InputError, match=message):
        atnx.sensitivity(lake, **usual | options)


def test_the_command_writes_what_opens_again(kelp, tmp_path, capsys):
    kelp.save(tmp_path / "kelp")
    options = "--measure mean_change --mortality Kelp=0.3 --years 40 --samples 4 --workers 1"
    typed = [*options.split(), "--vary", "effort:mortality=0.5:1.5", "carrying_capacity"]
    assert (
        main(["sensitivity", str(tmp_path / "kelp"), *typed, "--out", str(tmp_path / "out")]) == 0
    )
    found = atnx.load_result(tmp_path / "out/sensitivity.nc")
    assert str(found) in capsys.readouterr().out
    assert atnx.summary(found).mu["effort:mortality"] == pytest.approx(-100 / 3, rel=1e-3)
    assert len(pd.read_csv(tmp_path / "out/runs.csv")) == 12
