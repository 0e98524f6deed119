import errno
import os
import subprocess
import sys

import pytest

import atnx
from atnx import InputError
from atnx._common import locks, writing


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def write(folder, text, names=("a", "b"), **options):
    with atnx.output_folder(folder, files=["a", "b", "c"], **options) as output:
        for name in names:
            output.add(name, text)


def test_an_overwrite_leaves_nothing_of_the_old_run_and_all_of_the_users(tmp_path):
    write(tmp_path, "old")
    (tmp_path / "mine").write_text("notes")
    with pytest.raises(InputError, match="already exists"):
        write(tmp_path, "new")
    write(tmp_path, "new", ["a", "c", "more/d"], overwrite=True)
    assert contents(tmp_path) == {"a": "new", "c": "new", "more/d": "new", "mine": "notes"}


@pytest.mark.parametrize("moves", range(4))
@pytest.mark.parametrize("killed", [False, True])
def test_a_swap_that_stops_at_any_point_is_taken_back(tmp_path, monkeypatch, moves, killed):
    write(tmp_path, "old")
    move, done = writing._move, []

    def failing(source, target):
        done.append(source)
        if len(done) == moves + 1:
            if killed:
                patch.setattr(writing, "_undo", lambda folder: None)
            raise OSError(errno.ENOSPC, "No space left on device")
        move(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(writing, "_move", failing)
        with pytest.raises(InputError, match="No space left"):
            write(tmp_path, "new", ["c", "a"], overwrite=True)
    if killed:
        with pytest.raises(InputError, match="already exists"):
            write(tmp_path, "third")
    assert contents(tmp_path) == {"a": "old", "b": "old"}


def test_a_run_that_fails_leaves_no_folder(tmp_path):
    def work():
        with atnx.output_folder(tmp_path / "new" / "deeper") as output:
            output.add("a", "text")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        work()
    assert not list(tmp_path.iterdir())


def test_two_runs_never_share_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with atnx.output_folder(None, "run") as first, atnx.output_folder(None, "run") as second:
        assert (first.folder.name, second.folder.name) == ("run", "run-2")
        with pytest.raises(InputError, match="Another run is using run"):
            write("run", "text", overwrite=True)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot ask if a process lives")
def test_without_locks_a_dead_runs_mark_is_cleared_only_by_its_own_computer(tmp_path, no_locks):
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        mark = tmp_path / locks.MARK_FILE
    mark.write_text(f"{ended.pid} on another-node")
    with pytest.raises(InputError, match=r"another-node.*delete .*holds no results"):
        write(tmp_path, "new")
    mark.write_text(f"{ended.pid} on {locks.socket.gethostname()}")
    write(tmp_path, "new")
    assert contents(tmp_path) == {"a": "new", "b": "new"}


def command(words, folder, **options):
    line = [sys.executable, "-m", "atnx", *words.split()]
    return subprocess.run(line, cwd=folder, stderr=subprocess.PIPE, text=True, **options)


def test_a_full_disk_gives_one_line(tmp_path, monkeypatch):
    resource = pytest.importorskip("resource")
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # Python would keep a cut-off .pyc

    def fill():
        resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))

    done = command("run demo --years 3 --quiet", tmp_path, preexec_fn=fill)
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1] == "atnx: Cannot write atnx-run/result.nc: File too large."
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX pipe")
@pytest.mark.parametrize("words", ["--help", "check demo"])
def test_a_closed_pipe_gives_one_line(tmp_path, words, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    reader, writer = os.pipe()
    os.close(reader)
    done = command(words, tmp_path, stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (2, "atnx: Cannot print the output: Broken pipe.\n")
