"""The driver's scheduler, with real workers and no SLURM."""

from functools import partial

import distributed
import pytest
from distributed import Worker

import sweep
from sweep.engine.slurm.dask_cluster import require_libraries, slurm_cluster
from sweep.engine.slurm.folder import Folder
from sweep.engine.slurm.profile import load_profile


def test_a_worker_is_not_told_that_another_has_left(tmp_path):
    async def events_of_the_one_that_stays():
        options = {"security": client.security, "dashboard_address": "127.0.0.1:0", "nthreads": 1}
        join = partial(Worker, client.scheduler.address, host="127.0.0.1", **options)
        async with join() as stays:
            async with join() as leaves:
                await client.cluster.scheduler.remove_worker(leaves.address, stimulus_id="test")
            assert await client.submit(abs, -1) == 1  # sent after any news, on the same stream
            return {type(event).__name__ for event in stays.state.stimulus_log}

    with slurm_cluster(Folder(tmp_path), load_profile({"interface": "lo"}), lambda: None) as client:
        events = client.sync(events_of_the_one_that_stays)
    assert "ComputeTaskEvent" in events
    assert "RemoveWorkerEvent" not in events


def test_a_dask_without_the_internals_that_we_patch_still_serves(tmp_path, monkeypatch):
    monkeypatch.delattr(distributed, "versions")
    monkeypatch.delattr(distributed.Scheduler, "worker_send")
    with slurm_cluster(Folder(tmp_path), load_profile({"interface": "lo"}), lambda: None) as client:
        assert client.nthreads() == {}


def test_a_dask_without_one_that_we_need_is_named(tmp_path, monkeypatch):
    profile = load_profile({"interface": "lo"})
    require_libraries(profile)
    monkeypatch.delattr(distributed.deploy.spec, "ProcessInterface")
    with (
        pytest.raises(sweep.SweepError, match=rf"{distributed.__version__}.*ProcessInt.*array"),
        slurm_cluster(Folder(tmp_path), profile, lambda: None),
    ):
        pass
