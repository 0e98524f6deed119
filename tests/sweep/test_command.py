import errno
import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import atnx
from atnx import InputError, sweep
from atnx.cli import main
from atnx.plots import style

SHORT = [
    "--settling-years",
    "40",
    "--fished-years",
    "5",
    "--recovery-years",
    "20",
    "--window",
    "10",
]


def command(folder, *options, figures=False):
    words = ["sweep", "--webs", "3", "--workers", "1", *SHORT, "--out", str(folder), *options]
    return words if figures else [*words, "--no-figures"]


def files(folder):
    return sorted(path.name for path in folder.iterdir() if "journal" not in path.name)


def test_the_table_has_a_row_for_each_web_and_exponent(tmp_path, capsys):
    assert main(command(tmp_path, "--hill", "1.5", "1.2", "--seed", "9")) == 0
    assert re.search(r"q = 1.2 +q = 1.5\nWebs +3 +3\n", capsys.readouterr().out)
    table = sweep.read(tmp_path)
    assert table[["web", "hill"]].values.tolist() == [[n, q] for n in range(3) for q in (1.5, 1.2)]
    assert len(pd.read_csv(tmp_path / "contingency.csv")) == 10

    protocol = sweep.Protocol(40, 5, 20, window=10)
    direct = sweep.run(3, [1.5, 1.2], seed=9, protocol=protocol, workers=1, progress=False)
    pd.testing.assert_frame_equal(direct, table)
    assert direct.attrs["settings"]["window"] == 10
    assert (direct.attrs["result"], direct.attrs["seed"]) == (table.attrs["result"], 9)
    assert table.attrs["settings"]["procedure"] == "top-down"
    atnx.save_result(table, tmp_path / "table.nc")
    pd.testing.assert_frame_equal(atnx.load_result(tmp_path / "table.nc"), table)
    alone = sweep.run(2, 1.2, seed=9, protocol=protocol, workers=1, progress=False)
    assert alone.evaluations.tolist() == table.evaluations[[1, 3]].tolist()

    first, same_web, other_web = (sweep.rebuild(table.iloc[row]) for row in range(3))
    assert (first.settings.hill_exponent, same_web.settings.hill_exponent) == (1.5, 1.2)
    assert first.links.equals(same_web.links)
    assert np.array_equal(first.guilds.biomass, same_web.guilds.biomass)
    assert not first.links.equals(other_web.links)
    with pytest.raises(InputError, match="lacks seed"):
        sweep.rebuild({"web": 0, "hill": 1.2})
    with pytest.raises(InputError, match="one row of the table"):
        sweep.rebuild(3)


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals to a process group")
@pytest.mark.slow
def test_after_ctrl_c_and_a_kill_the_same_command_ends_with_the_same_table(tmp_path):
    psutil = pytest.importorskip("psutil")
    broken, unbroken, size = tmp_path / "broken", tmp_path / "unbroken", ["--webs", "70"]
    database, saved = broken / "members.sqlite", [0]
    for stop, workers in [(signal.SIGINT, "1"), (signal.SIGKILL, "2")]:
        words = [sys.executable, "-m", "atnx", *command(broken, *size, "--workers", workers)]
        grown = (database.stat().st_size if database.exists() else 8192) + 4096
        with subprocess.Popen(
            words,
            stderr=subprocess.PIPE,
            text=True,
            # A shell's background job starts with Ctrl-C ignored.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process:
            while process.poll() is None and not (
                database.exists() and database.stat().st_size >= grown
            ):
                time.sleep(0.02)
            children = psutil.Process(process.pid).children()
            os.kill(process.pid, stop)
            # The pipe stays open for as long as any worker lives.
            errors = process.communicate(timeout=60)[1]
        if stop == signal.SIGINT:
            assert process.returncode == 130
            assert "same command resumes" in errors
            assert "Traceback" not in errors
        else:
            assert len(children) >= 2
        with closing(sqlite3.connect(database)) as connection:
            saved += connection.execute("SELECT count(*) FROM members").fetchone()
        with pytest.raises(InputError, match="again to finish it"):
            sweep.read(broken)
    assert saved[0] < saved[1] <= saved[2] < 350
    assert main(command(broken, *size)) == main(command(unbroken, *size)) == 0
    assert (broken / "webs.csv").read_bytes() == (unbroken / "webs.csv").read_bytes()


def test_a_folder_of_other_work_is_refused(tmp_path, capsys):
    assert main(command(tmp_path / "old", "--hill", "1.2")) == 0
    assert main(command(tmp_path / "old", "--hill", "1.2", "--effort", "0.7")) == 2
    assert "effort was 0.5, and is now 0.7" in capsys.readouterr().err
    (tmp_path / "summary.csv").write_text("mine")
    assert main(command(tmp_path)) == 2
    (tmp_path / "summary.csv").rename(tmp_path / "webs.csv")
    assert main(command(tmp_path)) == 2
    assert (tmp_path / "webs.csv").read_text() == "mine"
    with pytest.raises(InputError, match="lacks the columns web"):
        sweep.read(tmp_path)


def test_tables_and_figures_appear_together_or_not_at_all(tmp_path, monkeypatch, capsys):
    drawn, words = [], command(tmp_path, "--hill", "1.5", figures=True)

    def save(figure, file, **_):
        drawn.append(len(figure.axes))
        if len(drawn) == 3:
            raise OSError(errno.ENOSPC, "No space left on device")
        file.write(b"picture")

    monkeypatch.setattr(style.Figure, "savefig", save)
    assert main(words) == 2
    assert "contingencies.png: No space left" in capsys.readouterr().err
    assert files(tmp_path) == ["members.sqlite", "settings.json"]
    assert main(words) == 0
    assert drawn[3:] == [2, 4, 2, 20]
    assert len(files(tmp_path)) == 9
    (tmp_path / "summary.csv").write_text("edited")
    (tmp_path / "shares.png").unlink()
    assert main(words) == 0
    assert (len(drawn), len(files(tmp_path))) == (8, 9)
    assert (tmp_path / "summary.csv").read_text() == "edited"


def test_a_folder_in_use_is_refused(tmp_path, capsys):
    with atnx.output_folder(tmp_path):
        assert main(command(tmp_path, "--hill", "1.5")) == 2
    assert "Another run is using" in capsys.readouterr().err
    assert files(tmp_path) == []


def test_a_sweep_resumes_with_the_procedure_it_began_with(tmp_path, capsys):
    assert main(command(tmp_path, "--hill", "1.5", "--procedure", "random")) == 0
    assert main(command(tmp_path, "--hill", "1.5")) == 0
    assert main(command(tmp_path, "--hill", "1.5", "--procedure", "top-down")) == 2
    assert "begun with the procedure 'random'" in capsys.readouterr().err
    row = sweep.read(tmp_path).iloc[0]
    assert sweep.rebuild(row) == sweep.rebuild(row.drop("procedure"))
    assert sweep.rebuild(row) != sweep.rebuild({**row, "procedure": "top-down"})


@pytest.mark.filterwarnings("ignore:.*was begun with atnx")
@pytest.mark.slow
def test_a_sweep_of_release_0_1_resumes_and_rebuilds_its_own_webs(shared, tmp_path):
    release = shared / "released" / "d31b92a"
    for file in (release / "unfinished-sweep").iterdir():
        shutil.copyfile(file, tmp_path / file.name)
    old = sweep.read(release / "finished-sweep.csv")
    new = sweep.run(400, 1.65, seed=5, out=tmp_path, workers=1, progress=False)
    assert (old.status == new.status).mean() > 0.98
    assert set(pd.read_csv(tmp_path / "webs.csv").procedure) == set(old.procedure) == {"random"}
    row = pd.read_csv(release / "finished-sweep.csv").query("status == 'qualified'").iloc[0]
    end = atnx.simulate(sweep.rebuild(row), 1000).end_biomass[-1]
    assert (end > 0).sum() == row.num_spp_pre


def test_a_table_saved_again_by_a_spreadsheet_reads_the_same(tmp_path):
    assert main(command(tmp_path, "--hill", "1.2")) == 0
    table, copy = sweep.read(tmp_path), tmp_path / "copy.csv"
    table.rename(columns=str.upper).to_csv(copy, sep=";", decimal=",", encoding="utf-16")
    pd.testing.assert_frame_equal(sweep.read(copy), table)
    table.assign(status=["Fish lost", "lost", "qualified"]).to_csv(copy, index=False)
    with pytest.raises(InputError, match=r"row 3, column status: 'lost'.* Give one of: qualified"):
        sweep.read(copy)
    # Only the sweep's own table can be written anew.
    copy.replace(tmp_path / "webs.csv")
    with pytest.raises(InputError, match="move it away"):
        sweep.read(tmp_path)
    (tmp_path / "webs.csv").unlink()
    assert main(command(tmp_path, "--hill", "1.2")) == 0
    pd.testing.assert_frame_equal(sweep.read(tmp_path, "status"), table[["status"]])


@pytest.mark.filterwarnings("default::atnx.AtnxWarning")
def test_failures_are_counted_in_the_report(tmp_path, capsys):
    assert main(command(tmp_path, "--hill", "1.2", "--max-steps", "5")) == 0
    assert "3 failed: the step budget ran out. Raise --max-steps" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--webs", "0"], "webs must be"),
        (["--hill", "0.5"], "hill must be"),
        (["--hill", "1.2", "1.2"], "each exponent once"),
        (["--fishes", "0", "2"], "at least one fish"),
        (["--fishes", "2", "20"], "20 fishes: their 60 or more stages"),
        (["--webs", "30000000"], "150,000,000 rows; the limit is"),
        (["--settling-years", "10000000"], "fewer years or nodes"),
        (["--overlap", "1", "--attempts", "50"], "too few nodes with overlapping diets"),
    ],
)
def test_bad_input_is_named_before_anything_is_written(tmp_path, capsys, options, message):
    assert main(command(tmp_path / "out", *options)) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
