import shutil

import pytest

import sweep
from tests.engine.processes import LONG, LONGER
from tests.store.conftest import client  # noqa: F401


@pytest.fixture(scope="package")
def undisturbed(client, tmp_path_factory):  # noqa: F811
    """Stores of `LONG` and of `LONGER`, to which nothing happened."""
    folder = tmp_path_factory.mktemp("undisturbed")
    long = sweep.run(LONG, folder / "long", client).path
    return long, sweep.run(LONGER, shutil.copytree(long, folder / "longer"), client).path


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store.zarr"
