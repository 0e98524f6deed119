import shutil
import threading
from functools import partial

import numpy as np
import pytest

from atnx import AtnxWarning, InputError, ensemble, load, sweep
from atnx.webs import Recipe

run = partial(ensemble.run, progress=False, workers=1)


def draw(member, seed, scale=1.0):
    values = scale * np.random.default_rng(seed).random((2, 3))
    return {"mean": values.mean(), "count": np.int64(6), "gap": np.nan, "values": values}


def test_a_resumed_run_does_only_what_is_left_and_ends_the_same(tmp_path):
    calls, cancel = [], threading.Event()

    def task(member, seed):
        calls.append(member)
        if member == 20:
            cancel.set()
        return draw(member, seed)

    assert 20 < run(task, 100, out=tmp_path, cancel=cancel).done < 100
    resumed, unbroken = run(task, 100, out=tmp_path), run(draw, 100)
    assert calls == list(range(100))
    assert resumed.table.equals(unbroken.table)
    assert np.array_equal(resumed.values[7]["values"], unbroken.values[7]["values"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "seed was 0, and is now 1"),
        ({"members": [1, 2, 3]}, "members was 2"),
        ({"members": [1, 3]}, "members was 2"),
        ({"settings": {"lake": "b"}}, "lake was a, and is now b"),
        ({"task": partial(draw, scale=3)}, "task was draw"),
        ({"task": lambda member, seed: 0}, "task was draw"),
    ],
)
def test_a_folder_made_with_other_settings_is_refused_and_left_alone(tmp_path, change, message):
    first = {"task": partial(draw, scale=2), "members": [1, 2], "settings": {"lake": "a"}}
    run(**first, out=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match=message):
        run(**first | change, out=tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_edit_to_a_model_in_the_task_is_noticed(tmp_path):
    def capacity(model, member, seed):
        return model.settings.carrying_capacity

    lake = load("demo")
    assert run(partial(capacity, lake), 1, out=tmp_path).complete
    assert run(partial(capacity, load("demo")), 1, out=tmp_path).complete
    with pytest.raises(InputError, match="task was capacity"):
        run(partial(capacity, lake.edit(carrying_capacity=5e5)), 1, out=tmp_path)


def test_two_runs_cannot_share_a_folder(tmp_path):
    def intrude(progress):
        run(draw, 3, out=tmp_path)

    with pytest.raises(InputError, match="Another run is using"):
        run(draw, 3, out=tmp_path, progress=intrude)
    assert run(draw, 3, out=tmp_path).complete


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("members.sqlite", "not a database " * 20, "delete it to start again"),
        ("settings.json", "{", "damaged"),
        ("settings.json", '{"theme": "dark"}', "not written by atnx"),
        ("settings.json", '{"format": 2}', "newer atnx"),
    ],
)
def test_a_damaged_folder_is_explained(tmp_path, name, content, message):
    run(draw, 2, out=tmp_path)
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message):
        run(draw, 2, out=tmp_path)


def test_a_value_that_cannot_be_saved_is_named(tmp_path):
    with pytest.raises(InputError, match="A set cannot be saved"):
        run(lambda member, _: {"a": {member}}, 2, out=tmp_path)


def test_a_later_version_resumes_a_sweep_of_format_1(root, tmp_path, monkeypatch):
    """The stored sweep holds the first two of its four members."""
    shutil.copytree(root / "tests" / "ensemble" / "format-1", tmp_path / "sweep")
    monkeypatch.setattr("atnx.ensemble.engine.__version__", "99")
    options, seen = {"hill": 1.2, "workers": 1}, []
    with pytest.warns(AtnxWarning, match="begun with atnx 0.1.0"):
        resumed = sweep.run(4, out=tmp_path / "sweep", progress=seen.append, **options)
    assert 0 < seen[0].done < 4
    columns = ["web", "status", "years"]
    fresh = sweep.run(4, progress=False, recipe=Recipe(procedure="random"), **options)
    assert resumed[columns].equals(fresh[columns])


def test_a_file_system_without_locks_resumes_and_still_keeps_two_runs_apart(tmp_path, no_locks):
    with pytest.raises(InputError, match=r"Another run is using .* no locks"):
        run(draw, 3, out=tmp_path, progress=lambda _: run(draw, 3, out=tmp_path))
    assert run(draw, 3, out=tmp_path).table.equals(run(draw, 3).table)


def test_a_full_disk_is_not_called_damage_and_loses_nothing(tmp_path, monkeypatch):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr("sys.dont_write_bytecode", True)  # Python would keep a cut-off .pyc

    def task(member, _):
        return "x" * 3000

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, limits[1]))
    try:
        with pytest.raises(InputError, match="disk has room") as caught:
            run(task, 200, out=tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "delete" not in str(caught.value)
    seen = []
    assert run(task, 200, out=tmp_path, progress=seen.append).values == ["x" * 3000] * 200
    assert seen[0].done > 10
