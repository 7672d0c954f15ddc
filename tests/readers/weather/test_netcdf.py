import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import sweep
from sweep.readers.weather.irradiance import read_irradiance

pytest.importorskip("h5netcdf")
TIMES = pd.date_range("2021-06-01 08:00", periods=72, freq="h")
SPEEDS = 5 + np.arange(72) % 11
POINT = {"latitude": 40.1, "longitude": -105}


def grid(time="valid_time", **series):
    """As ERA5 has it: latitudes fall and longitudes run to 360. One point has the series."""
    axes = {time: TIMES, "latitude": [40.25, 40.0], "longitude": [254.75, 255.0, 255.25]}
    dataset = xr.Dataset(coords=axes)
    for name, values in series.items():
        cells = np.ones((72, 2, 3))
        cells[:, 1, 1] = values
        dataset[name] = tuple(axes), cells, {"units": "J m**-2" if name == "ssrd" else "m s**-1"}
    return dataset


def winds(time="valid_time"):
    return grid(time, u100=-0.6 * SPEEDS, v100=0.8 * SPEEDS, u10=SPEEDS / 2, v10=0 * SPEEDS)


def test_wind_is_the_length_of_its_components_at_the_nearest_point(tmp_path):
    winds().assign_coords(number=0).to_netcdf(tmp_path / "era5.nc", engine="h5netcdf")
    speeds = sweep.series("wind", tmp_path / "era5.nc", select=100, **POINT)
    assert_allclose(speeds, SPEEDS)
    assert (speeds.index[0], speeds.attrs["height_m"]) == (TIMES[0].tz_localize("UTC"), 100)
    assert_allclose(sweep.series("wind", tmp_path / "era5.nc", select=10, **POINT), SPEEDS / 2)


def test_the_older_packed_format_with_preliminary_values(tmp_path):
    point = winds("time")[["u100", "v100"]].isel(latitude=[1], longitude=[1])
    is_final = point["time"] < TIMES[40]
    both = xr.concat(
        [point.where(is_final), point.where(~is_final)], pd.Index([1, 5], name="expver")
    )
    packing = {"dtype": "int16", "scale_factor": 0.001, "_FillValue": -32767}
    both.to_netcdf(tmp_path / "old.nc", engine="scipy", encoding=dict.fromkeys(both, packing))
    assert_allclose(sweep.series("wind", tmp_path / "old.nc"), SPEEDS, atol=0.002)


@pytest.mark.parametrize("running", [False, True])
def test_a_download_of_wind_and_light_serves_both(running, clear, tmp_path):
    ghi = clear(days=3)["ghi"]
    energy = pd.Series(3600 * ghi.to_numpy(), TIMES)
    if running:  # as ERA5-Land has it
        energy = energy.groupby((TIMES - pd.Timedelta(hours=1)).date).cumsum()
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        for name, dataset in {"instant.nc": winds(), "accum.nc": grid(ssrd=energy)}.items():
            dataset.to_netcdf(tmp_path / name, engine="h5netcdf")
            archive.write(tmp_path / name, name)
    found = read_irradiance(tmp_path / "download.zip", **POINT)["ghi_w_m2"]
    assert len(found) >= 71
    assert_allclose(found, ghi[found.index], atol=1e-6)
    assert_allclose(sweep.series("wind", tmp_path / "download.zip", select=100, **POINT), SPEEDS)


@pytest.mark.parametrize(
    ("dataset", "options", "message"),
    [
        (winds(), {}, "40 to 40.25.*latitude=.*longitude="),
        (winds(), POINT | {"longitude": 105}, "longitude=105.0 is outside it"),
        (winds().expand_dims(level=[900, 1000]), POINT, "has 2 values of 'level'"),
        (grid(tp=SPEEDS), POINT, "'tp'.*column"),
    ],
)
def test_a_file_without_one_series_is_refused(dataset, options, message, tmp_path):
    dataset.to_netcdf(tmp_path / "era5.nc", engine="h5netcdf")
    with pytest.raises(sweep.InputError, match=message):
        sweep.series("wind", tmp_path / "era5.nc", **options)


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_a_cut_file_is_refused(engine, tmp_path):
    winds().to_netcdf(path := tmp_path / "era5.nc", engine=engine)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(sweep.InputError, match=r"era5\.nc.*NetCDF"):
        sweep.series("wind", path, **POINT)
