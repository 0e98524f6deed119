"""A real Dask cluster with worker processes, on loopback only."""

import os
import signal
import subprocess
import sys
import time

import pytest

from atnx import AtnxWarning, InputError, ensemble, sweep

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address=None,
            local_directory=tmp_path_factory.mktemp("dask"),
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as connected,
    ):
        assert cluster.scheduler_address.startswith("tcp://127.0.0.1:")
        yield connected


def test_a_sweep_by_address_is_the_same_as_a_local_one(client, tmp_path):
    options = {"protocol": sweep.Protocol(40, 5, 20, window=10), "progress": False}
    sweep.run(6, [1.2, 1.5], scheduler=client.scheduler.address, out=tmp_path / "a", **options)
    sweep.run(6, [1.2, 1.5], workers=1, out=tmp_path / "b", **options)
    assert (tmp_path / "a/webs.csv").read_bytes() == (tmp_path / "b/webs.csv").read_bytes()


def test_a_worker_with_another_version_is_refused(client, monkeypatch):
    monkeypatch.setattr("atnx.ensemble.cluster.__version__", "0.0")
    with pytest.raises(InputError, match="same version on every machine"):
        ensemble.run(lambda member, seed: member, 2, scheduler=client, progress=False)


@pytest.mark.slow
def test_a_worker_killed_in_mid_run_loses_nothing(client):
    workers = set(client.run(os.getpid).values())
    victim, killed_at = min(workers), []

    def kill_once(progress):
        if progress.done >= 30 and not killed_at:
            os.kill(victim, signal.SIGTERM if sys.platform == "win32" else signal.SIGKILL)
            killed_at.append(progress.done)

    def task(member, seed):
        time.sleep(0.01)
        return {"seed": seed, "process": os.getpid()}

    results = ensemble.run(task, 200, seed=5, scheduler=client, progress=kill_once)
    assert killed_at[0] < 150
    assert workers <= set(results.table.process)
    assert results.table.seed.tolist() == [ensemble.member_seed(5, n) for n in range(200)]
    assert not results.failures
    assert client.status == "running"


@pytest.fixture
def bare_cluster(tmp_path):
    """A scheduler, and a way to start workers that nothing restarts."""
    started = []

    def start(count, prelude=""):
        code = f"{prelude}\nfrom distributed.cli.dask_worker import main\nmain()"
        options = ["--no-nanny", "--no-dashboard", "--nthreads=1", "--host=127.0.0.1"]
        options += ["--dashboard-address=127.0.0.1:0", f"--local-directory={tmp_path}"]
        words = [sys.executable, "-c", code, cluster.scheduler_address, *options]
        started.extend(subprocess.Popen(words, stderr=subprocess.DEVNULL) for _ in range(count))
        connected.wait_for_workers(count, timeout=120)

    with (
        distributed.LocalCluster(
            n_workers=0,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as connected,
    ):
        yield connected, start
        for process in started:
            process.kill()
            process.wait()


def test_a_worker_without_atnx_is_named(bare_cluster):
    connected, start = bare_cluster
    start(1, "import sys; sys.modules['atnx'] = None")
    with pytest.raises(InputError, match=r"worker tcp://127.0.0.1:\d+ cannot import atnx"):
        ensemble.run(lambda member, seed: member, 3, scheduler=connected, progress=False)


@pytest.mark.slow
def test_a_member_that_kills_its_worker_costs_the_cluster_one(bare_cluster):
    connected, start = bare_cluster
    start(2)
    with pytest.warns(AtnxWarning, match="member 2: its worker died"):
        results = ensemble.run(
            lambda member, _: os._exit(1) if member == 2 else member,
            5,
            scheduler=connected,
            progress=False,
        )
    assert results.values == [0, 1, None, 3, 4]
    assert len(connected.nthreads()) == 1


@pytest.mark.slow
def test_a_cluster_that_loses_its_last_worker_gives_up_and_keeps_the_results(bare_cluster):
    connected, start = bare_cluster
    options = {"scheduler": connected, "progress": False, "wait": 1}
    with pytest.raises(ensemble.ClusterError, match=r"no worker for 1 seconds\. Start"):
        ensemble.run(lambda member, _: member, 3, **options)
    start(1)
    with pytest.raises(ensemble.ClusterError, match="died at their work") as caught:
        ensemble.run(lambda n, _: os._exit(1) if n == 11 else time.sleep(0.2) or n, 12, **options)
    assert caught.value.results.values[:3] == [0, 1, 2]
