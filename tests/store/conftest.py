import logging
import shutil

import pytest
from distributed import Client, LocalCluster

import sweep
from tests.store.helpers import STUDY


@pytest.fixture(scope="package")
def client():
    """Real Dask workers on loopback, as threads of this process so that they start at once."""
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="package")
def finished(client, tmp_path_factory):
    """`STUDY` at each level of `keep`. Only to be read."""
    folder = tmp_path_factory.mktemp("finished")
    levels = "metrics", "compact", "full"
    return {keep: sweep.run(STUDY, folder / keep, client, keep=keep).path for keep in levels}


@pytest.fixture
def store(finished, tmp_path):
    """A compact store to change at will."""
    return shutil.copytree(finished["compact"], tmp_path / "store.zarr")
