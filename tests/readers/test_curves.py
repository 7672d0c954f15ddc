import numpy as np
import pytest
from numpy.testing import assert_allclose

import sweep
from sweep.model.scenarios.turbine import TURBINES, load_turbine
from tests.readers.samples import workbook

CURVES = {
    "plain": "speed,power\n3,0\n7.5,400\n12,1500\n25,1500\n",
    "no header": "3,0\n7.5,400\n12,1500\n25,1500",
    "more columns": "Wind Speed [m/s],Cp [-],Power [kW],Thrust [kN]\n2,0,-5,0\n3,0,0,0\n"
    "7.5,.4,400,9\n12,.3,1500,20\n25,.1,1500,9\n",
    "power first": "Power (MW),Speed\n0,3\n0.4,7.5\n1.5,12\n1.5,25\n",
    "watts, km/h": "v (km/h),P (W)\n10.8,0\n27,400000\n43.2,1500000\n90,1500000\n",
    "German": "Windgeschwindigkeit;Leistung\nm/s;kW\n3,0;0\n7,5;400\n12,0;1.500\n25,0;1.500\n",
    "thousands": 'speed,power\n3,0\n7.5,400\n12,"1,500"\n25,"1,500"\n',
    "other mark": 'speed,power\n3,0\n7.5,400.0\n12,1500.0\n25,"1,500"\n',
    "millions": 'speed,power (watts)\n3,0\n7.5,"400,000"\n12,"1,500,000"\n25,"1,500,000"\n',
    "three decimals": "speed,Power [k W]\n3.000,0\n7.500,400.000\n12.000,1500\n25.000,1500\n",
    "spaces": "speed (m/s)  power (kW)\n3  0\n7.5  400\n12  1500\n25  1500\n",
    "title, footer": "Our turbine\n\nspeed,power\n25,1500\n12,1500\n\n7.5,400\n3,0\nSource: us\n",
    "cut-out twice": "speed,power\n3,0\n7.5,400\n12,1500\n25,1500\n25,0\n30,0\n",
}


def load(folder, text, name="curve.csv"):
    (folder / name).write_text(text)
    return load_turbine(name, folder)


@pytest.mark.parametrize("text", CURVES.values(), ids=CURVES)
def test_a_curve_is_read_however_it_was_saved(text, tmp_path):
    turbine = load(tmp_path, text)
    speeds_mps = np.array([2.5, 5.25, 7.5, 24.9, 25.1])
    assert_allclose(turbine.power_mw(speeds_mps), [0, 0.2, 0.4, 1.5, 0])
    assert turbine.hub_height_m == 100


def test_csv_and_toml_with_the_same_numbers_are_the_same_turbine(tmp_path):
    toml = "hub_height_m = 90\nspeed_mps = [3, 7.5, 12, 25]\npower_kw = [0, 400, 1500, 1500]"
    csv = "Hub height (m),90\n" + CURVES["plain"]
    assert load(tmp_path, csv) == load(tmp_path, toml, "curve.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is no power curve"),
        ("speed,power\n3,0\n7,oops\n12,1500\n25,1500", "line 3: the power must be a number"),
        ("speed,power\n3,0\n12,1500\n25,", "line 4: the power must be a number"),
        ("speed,power\n#N/A,0\n12,1500\n25,1500", "line 2: the speed must be a number"),
        ("speed,power\n3,0\n7,5,400\n12,1500\n25,1500", "line 3: has too many cells"),
        ("speed,power\n3,0\n12,1.5\n25,1.5", "may not be kW"),
        ("speed,power\n3,0\n12,1500", "stops at 12 m/s"),
        ("speed,power\n3,0\n12,1500\n12,1400\n25,1500", "12 m/s.*power"),
        ("speed,power A,power B\n3,0,0\n25,900,800", "cannot tell which columns"),
        ("speed,power\n10,0\n43,1500\n90,1500", "runs up to 90 m/s"),
        ("speed,power (kW)\n3,0\n25,0", "never above 0"),
    ],
)
def test_a_doubtful_curve_is_refused_with_the_cause(text, message, tmp_path):
    with pytest.raises(sweep.InputError, match=f"curve.csv: .*{message}"):
        load(tmp_path, text)


@pytest.mark.parametrize(
    ("speeds", "powers", "cause"),
    [
        ([3, 7, 11], [0, 900, 3000], "stops at 11 m/s"),
        ([3, 7, 25], [0, 0.9, 3], "may not be kW"),
        ([10, 40, 90], [0, 900, 3000], "runs up to 90 m/s"),
        ([3, 7, 25], [0, 0, 0], "never above 0"),
    ],
)
def test_every_format_has_the_same_checks(speeds, powers, cause, tmp_path):
    rows = [("speed", "power"), *zip(speeds, powers, strict=True)]
    files = {
        "curve.csv": "\n".join(f"{speed},{power}" for speed, power in rows).encode(),
        "curve.toml": f"hub_height_m = 90\nspeed_mps = {speeds}\npower_kw = {powers}".encode(),
        "curve.xlsx": workbook(rows),
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
        with pytest.raises(sweep.InputError, match=f"{name}: .*{cause}"):
            load_turbine(name, tmp_path)


def test_the_advice_on_a_toml_curve_leads_on(tmp_path):
    head = "hub_height_m = 100\nspeed_mps = [3, 7.5, 12, 25]\n"
    in_mw = load(tmp_path, head + "power_mw = [0, 0.4, 1.5, 1.5]", "curve.toml")
    assert in_mw == load(tmp_path, CURVES["plain"])
    with pytest.warns(sweep.SweepWarning, match="peaks at 5 kW"):
        small = load(tmp_path, head + "power_w = [0, 2000, 5000, 5000]", "curve.toml")
    assert small.power_mw(np.array([12.0])) == 0.005
    assert load(tmp_path, "speed,power\n3,0\n12,1500\n13,0").power_mw(np.array([12.0])) == 1.5


@pytest.mark.parametrize("name", TURBINES)
def test_a_built_in_turbine_reaches_its_named_power_within_the_betz_limit(name, tmp_path):
    rated_mw, rotor_m = map(float, name.split("-")[1:])
    speeds_mps = np.arange(0, 20, 0.25)
    power_mw = load_turbine(name, tmp_path).power_mw(speeds_mps)
    assert power_mw.max() == pytest.approx(rated_mw, rel=0.02)
    assert (np.diff(power_mw) >= 0).all()
    assert (power_mw <= 16 / 27 * 1.225 / 2 * np.pi * rotor_m**2 / 4 * speeds_mps**3 / 1e6).all()
