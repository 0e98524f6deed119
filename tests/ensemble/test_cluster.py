"""A real Dask cluster with worker processes, on loopback only."""

import os
import signal
import sys
import time

import pytest

from atnx import InputError, ensemble, sweep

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
    monkeypatch.setattr("atnx.ensemble.backends.__version__", "0.0")
    with pytest.raises(InputError, match="same version on every machine"):
        ensemble.run(lambda member, seed: member, 2, scheduler=client, progress=False)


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
