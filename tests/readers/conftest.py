import pytest

import sweep


@pytest.fixture
def write(tmp_path):
    """Save text or bytes under a name, and return the path."""

    def save(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(write):
    """Read a text as a file. Messages name options as `sweep series` does."""
    return lambda content, kind="prices", **options: sweep.series(
        kind, write(content), option_prefix="--", **options
    )
