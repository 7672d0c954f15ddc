"""Irradiance is checked against its components and the clear sky. Truth is pvlib's clear sky."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sweep
from sweep.readers.weather.irradiance import read_irradiance

pytestmark = pytest.mark.filterwarnings("error::sweep.SweepWarning")
SITE = {"latitude": 40, "longitude": -105, "option_prefix": "--"}


@pytest.fixture(scope="module")
def sky(clear):
    sky = clear(days=4)
    return sky.assign(beam=sky["ghi"] - sky["dhi"])


def output_mw(path, **options):
    return sweep.series("solar", path, **SITE, **options).mean()


@pytest.mark.parametrize(
    "fault",
    [
        lambda sky: {"dni": 0, "dhi": 0},
        lambda sky: {"dni": 0},
        lambda sky: {"dni": 0, "dhi": sky["ghi"]},
        lambda sky: {"dni": sky["dni"] / 1000, "dhi": sky["dhi"] / 1000},
        lambda sky: {"ghi": 0},
    ],
    ids=["both dead", "direct dead", "tracker stopped", "other unit", "global dead"],
)
def test_components_that_contradict_global_light_are_not_used(write, sky, fault):
    light = sky[["ghi", "dni", "dhi"]]
    sound_mw = output_mw(write("", {"time": sky.index, **light}))
    spoilt = pd.concat([light[:24], light.assign(**fault(sky))[24:]])
    with pytest.warns(sweep.SweepWarning) as warned:
        assert output_mw(write("", {"time": sky.index, **spoilt})) == pytest.approx(sound_mw, 0.02)
    assert any("disagree with global" in str(each.message) for each in warned)


def test_direct_light_on_the_horizontal_is_known_by_its_sum(write, sky):
    path = write("", {"time": sky.index, "ghi": sky["ghi"], "beam": sky["beam"], "dhi": sky["dhi"]})
    high = sky["zenith"] < 70
    assert_allclose(read_irradiance(path, **SITE)["dni_w_m2"][high], sky["dni"][high], rtol=0.01)


@pytest.mark.parametrize(
    ("unit", "per_w_m2"), [("J/cm2", 0.36), ("MJ/m2", 0.0036), ("kW/m2", 1e-3)]
)
def test_dim_light_is_offered_the_unit_that_fits_the_clear_sky(write, sky, unit, per_w_m2):
    path = write("", {"time": sky.index, "ghi": sky["ghi"] * per_w_m2})
    with pytest.warns(sweep.SweepWarning, match=f"give --unit {unit}"):
        output_mw(path)
    assert_allclose(read_irradiance(path, unit=unit, **SITE)["ghi_w_m2"], sky["ghi"], atol=1e-4)


def test_impossible_light_is_offered_it_too(write, sky):
    with pytest.raises(sweep.InputError, match="give --unit kJ/m2"):
        output_mw(write("", {"time": sky.index, "ghi": sky["ghi"] * 3.6}))


def test_overcast_days_that_state_their_unit_are_not_doubted(write, sky):
    assert output_mw(write("", {"time": sky.index, "ghi (W/m2)": sky["ghi"] / 8})) > 0


@pytest.mark.parametrize(("name", "part"), [("B", "beam"), ("direct normal", "dni")])
def test_global_light_may_be_a_sum(write, sky, name, part):
    path = write("", {"time": sky.index, name: sky[part], "D": sky["dhi"]})
    found = read_irradiance(path, column=f"{name} + D", **SITE)
    assert_allclose(found["ghi_w_m2"], sky["ghi"], atol=3)


@pytest.mark.parametrize("name", ["global radiation last hour", "ghi_past1h"])
def test_a_name_may_say_that_stamps_end_their_hours(write, sky, name):
    path = write("", {"time": sky.index + pd.Timedelta(hours=1), name: sky["ghi"]})
    assert_allclose(read_irradiance(path, **SITE)["ghi_w_m2"][sky.index], sky["ghi"])


@pytest.mark.parametrize("running", [False, True], ids=["ERA5", "ERA5-Land"])
@pytest.mark.parametrize(("step", "first"), [(1, 0), (3, 0), (6, 0), (6, 3)])
def test_era5_keeps_its_energy_however_few_hours_are_downloaded(write, sky, running, step, first):
    energy = 3600 * sky["ghi"]
    energy = energy.groupby(sky.index.date).cumsum() if running else energy
    ends = sky.index + pd.Timedelta(hours=1)
    kept = ends.hour % step == first
    path = write("", {"valid_time": ends[kept].tz_localize(None), "ssrd": energy[kept]})
    found, days = read_irradiance(path, **SITE)["ghi_w_m2"], slice("2021-06-02", "2021-06-04")
    assert found[days].sum() == pytest.approx(sky["ghi"][days].sum(), rel=0.03)
    assert_allclose(found[days], sky["ghi"][days], atol=50)


def test_the_minute_counts_when_other_parts_of_the_time_have_odd_names(write, sky):
    times = sky.index
    parts = {"Year": times.year, "Month": times.month, "Dag": times.day, "Hour": times.hour}
    columns = parts | {"Minute": np.full(len(sky), 15), "GHI": sky["ghi"], "DNI": sky["dni"]}
    renamed = read_irradiance(write("", columns), timezone="UTC", **SITE)
    columns = {"Day" if name == "Dag" else name: values for name, values in columns.items()}
    assert renamed.equals(read_irradiance(write("", columns), timezone="UTC", **SITE))
