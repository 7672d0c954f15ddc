"""Whatever a release offered is still there. `released.txt` may only ever gain lines."""

import pytest

from tests.interface.surface import RELEASED, surface


@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")  # the data are made up, and few
def test_every_released_name_is_still_there(tmp_path):
    released = RELEASED.read_text(encoding="utf-8").splitlines()
    assert sorted(set(released) - surface(tmp_path)) == []
