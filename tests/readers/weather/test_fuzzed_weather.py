"""Any weather file gives a sound output or one clear message."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.fuzzing import fuzzing
from tests.readers.test_fuzzed_tables import ANY_OPTIONS, read_or_refuse, saved, spoiled
from tests.readers.weather.test_irradiance import LAYOUTS


@pytest.fixture(scope="module")
def texts(clear, tmp_path_factory):
    def write(above, columns, name="", header=True):
        frame = pd.DataFrame({key: list(values) for key, values in columns.items()})
        return saved(tmp_path_factory, above + frame.to_csv(index=False, header=header))

    sky = clear(days=1)
    era5 = {"valid_time": sky.index, "latitude": [40] * 24, "longitude": [255] * 24}
    era5 = pd.DataFrame(era5 | {"ssrd": 3600 * sky["ghi"].cumsum(), "t2m": sky["air"] + 273})
    return [
        era5[::3].to_csv(index=False),
        *(each(sky, write).read_text("utf-8") for each in LAYOUTS),
    ]


@fuzzing(25)
@given(st.sampled_from(range(len(LAYOUTS) + 1)), st.just({}) | ANY_OPTIONS, st.data())
def test_spoiled_weather(tmp_path_factory, texts, number, options, data):
    file = saved(tmp_path_factory, data.draw(spoiled(texts[number])))
    read_or_refuse("solar", file, options)
