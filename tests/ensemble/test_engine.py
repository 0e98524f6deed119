import itertools
import os
import re
import threading
import time
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atnx import AtnxWarning, InputError, ensemble

run = partial(ensemble.run, progress=False, workers=1)


def draw(member, seed):
    return {"draw": np.random.default_rng(seed).random()}


@given(st.lists(st.lists(st.integers(), min_size=1, max_size=4), min_size=1, max_size=3))
def test_grid_is_the_cartesian_product(axes):
    names = "abc"[: len(axes)]
    members = ensemble.grid(**dict(zip(names, axes, strict=True)))
    assert [tuple(member.values()) for member in members] == list(itertools.product(*axes))
    assert members[-1] == members[len(members) - 1 :][0]


def test_results_depend_on_the_seed_and_the_member_alone():
    def task(member, seed):
        return {"draw": np.random.default_rng(seed).random(), "process": os.getpid()}

    seeds = [ensemble.member_seed(3, number) for number in range(200)]
    expected = [np.random.default_rng(seed).random() for seed in seeds]
    assert len(set(seeds)) == 200
    for options in [{}, {"workers": 3, "threads": True}, {"workers": 2}]:
        table = run(task, 200, seed=3, **options).table
        assert table.draw.tolist() == expected
        assert (os.getpid() not in set(table.process)) == (options == {"workers": 2})
    assert run(task, 5, seed=3).table.draw.tolist() == expected[:5]
    assert not set(run(task, 200, seed=4).table.draw) & set(expected)


def test_table_holds_members_values_and_failures(tmp_path):
    def task(member, seed):
        if member["b"] == 2:
            return {"ratio": -1.0, "failure": "=too large, by 5 µg"}
        return {"ratio": member["a"] / member["b"], "series": np.arange(3)}

    with pytest.warns(AtnxWarning, match="2 of 3 members failed.*member 0: ZeroDivisionError"):
        results = run(task, ensemble.grid(a=[1], b=np.array([0, 3, 2])))
    assert list(results.table) == ["member", "a", "b", "ratio", "failure"]
    assert list(results.failures) == [0, 2]
    assert results.values[0] is None
    results.to_csv(tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text(encoding="utf-8-sig").splitlines()[2:] == [
        f"1,1,3,{1 / 3!r},",
        '2,1,2,-1.0,"\'=too large, by 5 µg"',
    ]
    with pytest.raises(InputError, match="already exists"):
        results.to_csv(tmp_path / "table.csv")


def test_members_may_be_a_list_or_the_rows_of_a_table():
    assert run(lambda member, _: 2 * member, [5, 7]).table.input.tolist() == [5, 7]
    frame = pd.DataFrame({"effort": [0.1, 0.2]})
    assert run(lambda member, _: member["effort"], frame).table.value.tolist() == [0.1, 0.2]


@pytest.mark.parametrize("options", [{}, {"workers": 2, "threads": True}])
def test_a_background_run_reports_progress_and_can_be_cancelled(options):
    cancel, seen, returned = threading.Event(), [], []

    def watch(progress):
        seen.append(progress)
        if progress.done >= 5:
            cancel.set()

    def work():
        task = lambda member, _: time.sleep(0.01) or member  # noqa: E731
        returned.append(run(task, 100_000, progress=watch, cancel=cancel, **options))

    thread = threading.Thread(target=work)
    thread.start()
    thread.join(60)
    (results,) = returned
    assert not results.complete
    assert 5 <= results.done == seen[-1].done == len(results.table) < 100
    assert seen[0].done == 0
    assert seen[-1].seconds_left > 100


def test_the_bar_shows_the_time_left(capsys):
    run(lambda *_: time.sleep(0.25), 7, workers=1, progress=True)
    assert re.search(r"[4-7]/7 \[00:\d\d<00:\d\d", capsys.readouterr().err)


def test_slow_members_hand_back_the_rest_of_their_batch(monkeypatch):
    monkeypatch.setattr("atnx.ensemble.work.BATCH_LIMIT_SECONDS", 0.0)
    calls = []
    results = run(lambda member, _: calls.append(member) or member, 300, workers=2, threads=True)
    assert results.values == sorted(calls) == list(range(300))


@pytest.mark.slow
def test_a_member_that_kills_its_worker_is_the_only_one_to_fail(monkeypatch):
    # Each death costs the start of new workers.
    monkeypatch.setattr("atnx.ensemble.dispatch.DEATHS_TO_BLAME", 1)
    with pytest.warns(AtnxWarning, match="member 11: its worker died"):
        results = run(lambda member, _: os._exit(1) if member == 11 else member, 30, workers=2)
    assert results.values == [None if member == 11 else member for member in range(30)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"members": 0}, "members must be a whole number"),
        ({"members": []}, "members is empty"),
        ({"members": "abc"}, "must be a list"),
        ({"task": 3}, "task must be a function"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"scheduler": object()}, "not both"),
        ({"scheduler": 3.5, "workers": None}, "Dask client or an address"),
        ({"task": partial(print, threading.Lock()), "workers": 2}, "threads=True"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        run(**{"task": draw, "members": 3} | arguments)


@pytest.mark.slow
def test_a_notebooks_function_runs_in_processes_and_is_cancelled_in_mid_member(root):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    cell = """
import threading, time, atnx
factor, found, cancel = 3, [], threading.Event()
def task(member, seed):
    time.sleep(0 if member == 0 else 1000)
    return factor
def work():
    stop = lambda progress: progress.done and cancel.set()
    found.append(atnx.ensemble.run(task, 3, workers=2, progress=stop, cancel=cancel))
thread = threading.Thread(target=work)
thread.start()
thread.join()
found[0].values
"""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell)])
    nbclient.execute(notebook, cwd=str(root), timeout=120)
    assert notebook.cells[0].outputs[-1]["data"]["text/plain"] == "[3, None, None]"
