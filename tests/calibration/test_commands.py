import json
from pathlib import Path

import pandas as pd
import pytest

import sweep


@pytest.fixture
def files(write, days):
    return "--prices", write("prices.csv", days[0]), "--wind", write("wind.csv", days[1])


def test_calibrate_then_replay(cli, files):
    fitted = cli("calibrate", *files, "-o", "site.toml")
    assert "price_negative_share" in fitted.stdout
    assert "Warning: the price history is too short" in fitted.stderr
    played = cli("replay", *files, "--set", "scenario=site.toml", "-o", "hours.csv", "--json")
    figures, hours = json.loads(played.stdout), pd.read_csv("hours.csv")
    assert figures["cash_usd"] == pytest.approx(hours["payoff_usd"].sum())
    assert figures == sweep.replay("prices.csv", "wind.csv", scenario="site.toml").summary
    assert (len(hours), hours["time"][0]) == (72, "2022-03-01T00:00:00")
    assert "No scenario" not in played.stderr


def test_without_a_scenario_the_default_is_used_and_named(cli, files):
    result = cli("replay", *files, "--price-from", "2022-03-03")
    assert "% of the bound" in result.stdout
    assert "Replaying 24 hours" in result.stderr
    assert "the policy is that for albany-august" in result.stderr


def test_unstamped_wind_is_told_how_to_meet_the_prices(cli, files):
    header = "1,city,NY,US,2012,43,-73,0,1,8760\nMade up\nSpeed,Direction\nm/s,Degrees\n100,100\n"
    Path("wind.srw").write_text(header + "8.5,270\n7.5,260\n" * 4380)
    arguments = "replay", *files[:3], "wind.srw"
    refused = cli(*arguments)
    assert refused.exit_code == 2
    assert "do not overlap" in refused.stderr
    assert "--wind-year 2022" in refused.stderr
    assert "from 100 m to the hub at 80 m" in cli(*arguments, "--wind-year", 2022).stderr


def test_dated_wind_of_another_year_is_told_the_same(cli, files, write, days):
    write("wind.csv", days[1].shift(-365, freq="D"))
    assert "--wind-year 2022" in cli("replay", *files).stderr
    assert "Replaying 72 hours" in cli("replay", *files, "--wind-year", 2022).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["calibrate", "-o", "prices.csv"], "is also an input"),
        (["calibrate", "-o", "study.toml"], "is not a scenario"),
        (["calibrate", "-o", "nowhere/site.toml"], "not a folder"),
        (["calibrate", "--method", "papre"], "Did you mean 'paper'"),
        (["calibrate", "--price-timezone", "Mars"], "--price-timezone Mars"),
        (["replay", "-o", "./wind.csv"], "is also an input"),
        (["replay", "-o", "curve.csv", "--set", "turbine=curve.csv"], "is also an input"),
        (["replay", "-o", "study.toml"], "must end in .csv"),
        (["replay", "--set", "storage_mwh=100,200"], "takes one value"),
    ],
)
def test_bad_input_is_refused_and_no_file_is_touched(arguments, message, cli, files):
    Path("study.toml").write_text("[[grid]]\n")
    Path("curve.csv").write_text("speed,power\n3,0\n12,1500\n25,1500\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = cli(*arguments, *files)
    assert result.exit_code == 2
    assert message in result.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_example_data_are_labelled_and_never_replace_other_files(cli, tmp_path):
    prices, wind, *_ = map(Path, cli("example", tmp_path / "new").stdout.splitlines())
    assert all("Simulated" in path.read_text()[:80] for path in (prices, wind))
    speeds = sweep.series("wind", wind)
    assert (len(speeds), speeds.attrs["height_m"]) == (3 * 8760, 100)
    wind.write_text("mine")
    assert cli("example", tmp_path / "new").exit_code == 2
    assert wind.read_text() == "mine"
