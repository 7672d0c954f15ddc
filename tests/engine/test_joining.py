import gc
import socket
import sys

import pytest

import sweep
from tests.engine.processes import LONG, Command, sweep_run, wait_until
from tests.store.helpers import STUDY, assert_same_results


@pytest.fixture(autouse=True)
def _no_garbage_clients():
    """Collecting a client that failed to start takes a lock that a starting client holds."""
    yield
    gc.collect()


def test_a_client_an_address_and_a_cluster_give_one_result(client, cli, tmp_path):
    by_client = sweep.run(STUDY, tmp_path / "client", client).path
    assert_same_results(sweep.run(STUDY, tmp_path / "cluster", client.cluster).path, by_client)
    command = sweep_run(STUDY, tmp_path / "address", "--scheduler", client.scheduler.address)
    assert cli(*command[3:], "--threads", 2).exit_code == 0
    assert_same_results(tmp_path / "address", by_client)
    assert client.submit(abs, -1).result() == 1
    wait_until(lambda: not client.cluster.scheduler.tasks)


@pytest.mark.parametrize("address", ["", "tcp://127.0.0.1:port", "carrier-pigeon://127.0.0.1:1"])
def test_a_bad_address(cli, store, address):
    result = cli("run", "tables", "-o", store, "--scheduler", address)
    assert result.exit_code == 2
    assert "--scheduler" in result.stderr
    assert not store.exists()


def test_a_scheduler_that_does_not_answer(cli, store, monkeypatch):
    monkeypatch.setattr("sweep.engine.clusters._CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        result = cli(
            "run", "tables", "-o", store, "--scheduler", "{}:{}".format(*deaf.getsockname())
        )
    assert result.exit_code == 1
    assert "no Dask scheduler answers" in result.stderr
    assert not store.exists()


def test_a_scheduler_that_dies_ends_the_run(store, tmp_path):
    script = (
        "import logging, sys, time, distributed\n"
        "cluster = distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False,\n"
        "    protocol='tcp', host='127.0.0.1', dashboard_address='127.0.0.1:0', memory_limit=0,\n"
        "    local_directory=sys.argv[1], silence_logs=logging.CRITICAL)\n"
        "print(cluster.scheduler_address, flush=True)\n"
        "time.sleep(600)\n"
    )
    with Command([sys.executable, "-c", script, tmp_path]) as cluster:
        address = cluster.stdout.readline().strip()
        with Command(sweep_run(LONG, store, "--scheduler", address)) as command:
            command.wait_for_parts(store)
            cluster.kill()
            status, errors = command.finish()
    assert status == 1
    assert "lost the Dask scheduler" in errors
    assert sweep.open(store).status()["done"] > 0
