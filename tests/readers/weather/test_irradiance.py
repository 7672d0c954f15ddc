"""One sky, as each publisher writes it, must give one output."""

import csv
import json

import numpy as np
import pandas as pd
import pvlib
import pytest
from numpy.testing import assert_allclose

import sweep
from sweep.model.grids import make_instance
from sweep.model.plant import plant_figures
from sweep.readers.weather.irradiance import read_irradiance
from tests.readers.samples import workbook

pytestmark = pytest.mark.filterwarnings("error::sweep.SweepWarning")
HOUR = pd.Timedelta(hours=1)
PLACE = {"latitude": 40, "longitude": -105}
PVGIS = "Latitude (decimal degrees):\t40.000\nLongitude (decimal degrees):\t-105.000\n"
EPW = (
    "LOCATION,Somewhere,CO,USA,TMY3,1,40.0,-105.0,-7.0,0\nDESIGN CONDITIONS,0\n"
    "TYPICAL/EXTREME PERIODS,0\nGROUND TEMPERATURES,0\nHOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0\n"
    'COMMENTS 1,"a, b"\nCOMMENTS 2,\nDATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31\n'
)


@pytest.fixture(scope="module")
def sky(clear):
    return clear()


@pytest.fixture(scope="module")
def expected(sky):
    return sweep.series(
        "solar", sky[["ghi", "dni", "dhi"]].assign(temp_air=25, wind_speed=3), **PLACE
    )


def local(sky):
    return sky.index.tz_localize(None) - 7 * HOUR


def parts(sky):
    times = local(sky)
    return {"Year": times.year, "Month": times.month, "Day": times.day, "Hour": times.hour}


def nsrdb(sky, write):
    above = (
        "Source,Latitude,Longitude,Time Zone,Local Time Zone,GHI Units\nNSRDB,40,-105,-7,-7,w/m2\n"
    )
    light = {"Clearsky GHI": 2 * sky.ghi, "GHI": sky.ghi, "DHI": sky.dhi, "DNI": sky.dni}
    air = {"Dew Point": 0 * sky.air, "Temperature": sky.air, "Wind Speed": sky.wind}
    return write(above, parts(sky) | {"Minute": [30] * len(sky)} | light | air)


def tmy3(sky, write):
    times = local(sky)
    columns = {
        "Date (MM/DD/YYYY)": times.strftime("%m/%d/%Y"),
        "Time (HH:MM)": [f"{hour + 1:02d}:00" for hour in times.hour],
        "ETR (W/m^2)": 1.4 * sky.ghi,
        "GHI (W/m^2)": sky.ghi,
        "GHI source": [1] * len(sky),
        "DNI (W/m^2)": sky.dni,
        "DHI (W/m^2)": sky.dhi,
        "Dry-bulb (C)": sky.air,
        "Wspd (m/s)": sky.wind,
    }
    return write('1,"SOMEWHERE",CO,-7.0,40.000,-105.000,0\n', columns)


def tmy2(sky, write):
    lines = [
        f" 21{time:%m%d}{time.hour + 1:02d}00000000{row.ghi:04.0f}?0{row.dni:04.0f}?0"
        f"{row.dhi:04.0f}{'0' * 34}0250{'0' * 24}030"
        for time, row in zip(local(sky), sky.itertuples(), strict=True)
    ]
    above = " 12345 SOMEWHERE              CO  -7 N 40  0 W 105  0     0\n"
    return write(above, {"line": lines}, "site.tm2", header=False)


def epw(sky, write):
    columns = dict.fromkeys(range(35), np.zeros(len(sky), int))
    columns |= dict(enumerate(parts(sky).values()))
    columns |= {3: columns[3] + 1, 4: columns[4] + 60, 6: sky.air.where(sky.ghi > 0, 99.9)}
    columns |= {13: sky.ghi, 14: sky.dni, 15: sky.dhi, 21: sky.wind}
    return write(EPW, columns, "site.epw", header=False)


def pvwatts(sky, write):
    above = 'PVWatts: Hourly PV Performance Data\nLocation:,"Lat, Lon: 40, -105"\n'
    above += "Lat (deg N):,40\nLong (deg W):,105\n"
    columns = parts(sky) | {
        "Beam Irradiance (W/m^2)": sky.dni,
        "Diffuse Irradiance (W/m^2)": sky.dhi,
        "Ambient Temperature (C)": sky.air,
        "Wind Speed (m/s)": sky.wind,
        "Plane of Array Irradiance (W/m^2)": 0.5 * sky.ghi,
        "Cell Temperature (C)": 2 * sky.air,
    }
    return write(above, {name: values for name, values in columns.items() if name != "Year"})


def open_meteo_columns(sky):
    return {
        "time": (sky.index + HOUR).strftime("%Y-%m-%dT%H:%M"),
        "temperature_2m (°F)": 1.8 * sky.air + 32,
        "wind_speed_10m (km/h)": 3.6 * sky.wind,
        "shortwave_radiation (W/m²)": sky.ghi,
        "direct_radiation (W/m²)": sky.ghi - sky.dhi,
    }


def open_meteo(sky, write):
    above = "latitude,longitude,elevation,utc_offset_seconds,timezone\n40.0,-105.0,0,0,GMT\n\n"
    return write(above, open_meteo_columns(sky))


def open_meteo_json(sky, write):
    document = PLACE | {
        "utc_offset_seconds": 0,
        "timezone": "GMT",
        "hourly_units": {},
        "hourly": {},
    }
    for heading, values in open_meteo_columns(sky).items():
        name, _, unit = heading.removesuffix(")").partition(" (")
        document["hourly"][name], document["hourly_units"][name] = list(values), unit
    path = write("", {}, "site.json")
    path.write_text(json.dumps(document))
    return path


def pvgis_columns(sky):
    stamps = sky.index.strftime("%Y%m%d:%H%M")
    light = {"G(h)": sky.ghi, "Gb(n)": sky.dni, "Gd(h)": sky.dhi, "IR(h)": 300 + sky.air}
    return {"time(UTC)": stamps, "T2m": sky.air, **light, "WS10m": sky.wind}


def pvgis(sky, write):
    return write(PVGIS + "Irradiance Time Offset (h): 0.5\n", pvgis_columns(sky))


def pvgis_json(sky, write):
    inputs = {"location": PLACE | {"irradiance_time_offset": 0.5}, "meteo_data": {}}
    rows = pd.DataFrame(pvgis_columns(sky)).to_dict("records")
    path = write("", {}, "site.json")
    path.write_text(json.dumps({"inputs": inputs, "outputs": {"tmy_hourly": rows}}))
    return path


def pvgis_on_a_slope(sky, write):
    plane = pvlib.irradiance.get_total_irradiance(
        30, 190, sky.zenith, sky.azimuth, sky.dni, sky.ghi, sky.dhi, 1366, albedo=0.2, model="perez"
    ).fillna(0)
    names = {"Gb(i)": "poa_direct", "Gd(i)": "poa_sky_diffuse", "Gr(i)": "poa_ground_diffuse"}
    columns = {"time": sky.index.strftime("%Y%m%d:%H30")} | {k: plane[v] for k, v in names.items()}
    above = PVGIS + "Slope: 30 deg.\nAzimuth: 10 deg.\n"
    return write(above, columns | {"T2m": sky.air, "WS10m": sky.wind})


def era5(sky, write):
    columns = {"valid_time": (sky.index + HOUR).tz_localize(None), "t2m": sky.air + 273.15}
    columns |= {"ssrd": 3600 * sky.ghi, "fdir": 3600 * (sky.ghi - sky.dhi), "wind speed": sky.wind}
    return write("", columns | {name: [value] * len(sky) for name, value in PLACE.items()})


LAYOUTS = [nsrdb, tmy3, tmy2, epw, pvwatts, open_meteo, open_meteo_json, pvgis, pvgis_json]
LAYOUTS += [pvgis_on_a_slope, era5]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_output(layout, sky, write, expected):
    output = sweep.series("solar", layout(sky, write), year=2021)
    assert output.index.equals(expected.index)
    # A slope does not record the direct light of a sun that is behind it.
    recorded = (sky.zenith < 75) | (layout is not pvgis_on_a_slope)
    assert_allclose(output[recorded], expected[recorded], atol=0.5)
    assert (output.attrs["latitude"], output.attrs["longitude"]) == (40, -105)


@pytest.mark.parametrize("layout", [nsrdb, tmy3, epw, pvwatts])
def test_a_spreadsheet_may_save_it_again(layout, sky, write, expected):
    file = layout(sky[:72], write)
    rows = list(csv.reader(file.read_text().splitlines()))
    rows = [row + [""] * (40 - len(row)) for row in rows]
    continental = ["sep=;", *(";".join(row).replace(".", ",") for row in rows)]
    for content in ("\r\n".join(continental).encode("utf-16"), workbook(rows)):
        file.write_bytes(content)
        assert_allclose(sweep.series("solar", file, year=2021), expected[:72], atol=0.5)


def test_the_cells_of_an_epw_file_are_read_as_any_others(sky, write, expected):
    file = epw(sky[:24], write)
    text = file.read_text().replace("\n2021,", "\n2021.0,")
    file.write_text(text.replace(",99.9,", ",#N/A,"))
    assert_allclose(sweep.series("solar", file), expected[:24], atol=0.5)
    file.write_text(text.replace(",99.9,", ",cold,"))
    with pytest.raises(sweep.InputError, match=r"line 9: 'cold'.*missing='cold'"):
        sweep.series("solar", file)


@pytest.mark.parametrize("layout", [tmy3, tmy2, epw])
def test_the_wind_of_a_weather_file_keeps_its_clock(layout, sky, write):
    file = layout(sky[:10], write)
    wind = sweep.series("wind", file, year=2021)
    assert (wind.to_dict(), wind.attrs["height_m"]) == (sky.wind[:10].to_dict(), 10)
    with pytest.raises(sweep.InputError, match="sweep series solar"):
        sweep.series("generation", file)


def test_the_output_is_that_of_pvlibs_own_chain(sky, expected):
    system = pvlib.pvsystem.PVSystem(
        surface_tilt=40,
        surface_azimuth=180,
        albedo=0.2,
        module_parameters={"pdc0": 130 * 0.86, "gamma_pdc": -0.0037},
        inverter_parameters={"pdc0": 100 / 0.96},
        racking_model="open_rack",
        module_type="glass_polymer",
    )
    chain = pvlib.modelchain.ModelChain(
        system,
        pvlib.location.Location(40, -105, altitude=0),
        transposition_model="perez",
        aoi_model="physical",
        spectral_model="no_loss",
    )
    weather = sky.rename(columns={"air": "temp_air", "wind": "wind_speed"}).shift(freq=HOUR / 2)
    assert_allclose(expected, chain.run_model(weather).results.ac.fillna(0), atol=0.5)


def test_the_keys_describe_the_plant(cli, sky, write):
    file = nsrdb(sky, write)
    fixed, tracking, west = (
        sweep.series("solar", file, **keys)
        for keys in ({}, {"tracking": "single-axis"}, {"azimuth_deg": 270})
    )
    assert tracking.sum() > 1.2 * fixed.sum()
    assert (west.idxmax().hour - fixed.idxmax().hour) % 24 in (2, 3)
    printed = cli("series", "solar", file, "--set", "solar_mw=5", "--set", "dc_ac_ratio=2").stdout
    heading, *lines = printed.splitlines()
    values = [float(line.split(",")[1]) for line in lines]
    assert (heading, min(values), max(values)) == ("time,generation", 0, 5)


def test_global_light_alone_is_split_and_panels_face_the_equator(clear):
    south = clear(latitude=-40, start="2021-12-01 07:00")
    place = PLACE | {"latitude": -40}
    whole = sweep.series("solar", south[["ghi", "dni", "dhi"]], **place)
    split = sweep.series("solar", south["ghi"], **place)
    assert split.sum() == pytest.approx(whole.sum(), rel=0.03)
    assert whole.sum() > 1.1 * sweep.series("solar", south["ghi"], **place, azimuth_deg=180).sum()


def test_readings_on_the_hour_get_the_sun_of_that_moment(clear, write):
    sky = clear(minute=0)
    found = read_irradiance(write(PVGIS, pvgis_columns(sky)))
    assert_allclose(found["sun_up"], np.cos(np.radians(sky.zenith)), atol=0.01)


def test_shorter_periods_hold_the_hours_output(sky, write, expected):
    quarters = sweep.series("solar", nsrdb(sky, write), minutes=15)
    assert_allclose(quarters, expected.repeat(4), atol=1e-6)


@pytest.mark.parametrize(
    ("minutes", "message"),
    [(30, "0.5 hours after"), (-60, "1.0 hours before"), (-420, "7.0 hours")],
)
def test_a_series_out_of_step_with_the_sun_is_warned_of(minutes, message, clear, expected):
    light = clear(minute=30 - minutes)["ghi"]
    with pytest.warns(sweep.SweepWarning, match=message):
        sweep.series("solar", light, **PLACE)
    with pytest.warns(sweep.SweepWarning, match=message):
        sweep.series("generation", light / 10, **PLACE)


def test_a_clock_that_keeps_summer_time_unannounced_is_found_out(clear):
    light = pd.concat([clear(start=f"2021-{month}-01 07:00", days=31)["ghi"] for month in (1, 7)])
    light.index = light.index.tz_convert("America/Denver").tz_localize(None)
    with pytest.warns(sweep.SweepWarning, match="from June to August.*summer time"):
        sweep.series("solar", light, timezone="-07:00", **PLACE)
    sweep.series("solar", light, stamp_zone="America/Denver", **PLACE)


def test_metered_solar_on_the_wrong_clock_shows_without_a_place(expected):
    metered = pd.Series(expected.to_numpy(), expected.index.tz_localize(None))
    with pytest.warns(sweep.SweepWarning, match=r"sun.*solar noon"):
        sweep.series("generation", metered, timezone="America/Denver")
    sweep.series("generation", metered, timezone="America/Denver", stamp_zone="UTC")


def test_a_latitude_of_the_wrong_sign_is_warned_of(sky):
    with pytest.warns(sweep.SweepWarning, match=r"light.*latitude -40"):
        sweep.series("solar", sky["ghi"], latitude=-40, longitude=-105)


@pytest.mark.parametrize(
    ("column", "factor", "given", "message", "cure"),
    [
        ("GHI", 1, {}, "latitude.*longitude", PLACE),
        ("Q", 1, PLACE, "global.*column", {"column": "Q"}),
        ("GHI", 3600, PLACE, "not a possible irradiance.*unit", {"unit": "J/m2"}),
    ],
)
def test_a_refusals_advice_leads_on(column, factor, given, message, cure, sky, write):
    file = write("", {"time": sky.index, column: factor * sky.ghi})
    with pytest.raises(sweep.InputError, match=message):
        sweep.series("solar", file, **given)
    assert_allclose(read_irradiance(file, **given, **cure)["ghi_w_m2"], sky.ghi)


@pytest.mark.parametrize(
    ("kind", "keys", "message"),
    [
        ("solar", {"tilt": 3}, "Did you mean 'tilt_deg'"),
        ("solar", {"tilt_deg": 95}, "at most 90"),
        ("solar", {"solar_mw": [1, 2]}, "takes one value"),
        ("generation", {"solar_mw": 1}, "only to the kind solar"),
    ],
)
def test_a_wrong_key_is_refused(kind, keys, message, sky):
    with pytest.raises(sweep.InputError, match=message):
        sweep.series(kind, sky["ghi"], **PLACE, **keys)


def test_a_scenario_is_fitted_for_each_layout_of_panels(sky, write):
    file, prices = nsrdb(sky, write), 30 + sky["ghi"] / 50 + np.arange(len(sky)) % 7
    with pytest.warns(sweep.SweepWarning, match="too short"):
        scenario = sweep.calibrate(prices, solar=file).scenario
    for keys in ({}, {"tracking": "single-axis", "solar_mw": 20}, {"tilt_deg": 10}):
        output = sweep.series("solar", file, **keys)
        instance = make_instance({"scenario": scenario, "hours": 25, **keys})
        share = output.mean() / output.attrs["rated_mw"]
        assert plant_figures(instance)["capacity_factor"] == pytest.approx(share, rel=0.002)


def test_every_shared_file_reads_in_step_with_the_sun(shared):
    for file in (shared / "data/solar").iterdir():
        output = sweep.series("solar", file)
        assert (len(output), output.min()) == (8760, 0)
        assert 15 < output.mean() < 28
        assert output.max() <= 100


@pytest.mark.parametrize(
    ("name", "plant"),
    [
        ("pvwatts-colorado.csv", {"solar_mw": 0.004 / 1.2, "dc_ac_ratio": 1.2, "tilt_deg": 20}),
        ("pvgis-canaries-2023.csv", {"solar_mw": 0.001, "dc_ac_ratio": 1, "tilt_deg": 27}),
    ],
)
def test_the_output_agrees_with_someone_elses_model(name, plant, shared):
    ours = sweep.series("solar", shared / "data/solar" / name, **plant).to_numpy()
    theirs = sweep.series("generation", shared / "data/solar" / name).to_numpy()
    assert ours.sum() == pytest.approx(theirs.sum(), rel=0.03)
    assert np.corrcoef(ours, theirs)[0, 1] > 0.99
