"""`sweep init` with a user's files."""

import errno
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.model.histories.history_file import load_history


def write(name, column, values, start="2022-01-01", zone="UTC"):
    times = pd.date_range(start, periods=len(values), freq="h", tz=zone)
    pd.DataFrame({"time": times, column: np.round(values, 2)}).to_csv(name, index=False)


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random, hours = np.random.default_rng(0), 24 * (365 + 40)
    write("rt.csv", "price (USD/MWh)", random.normal(40, 15, hours))
    write("da.csv", "price (USD/MWh)", random.normal(40, 5, hours))
    write("farm.csv", "power (MW)", [80, *random.uniform(0, 80, hours - 1)])
    write("old wind.csv", "wind speed (m/s)", random.uniform(0, 15, 8760), start="2010-01-01")


def read(path):
    return tomllib.loads(Path(path).read_text(encoding="utf-8"))


def test_the_study_fits_the_plant_and_has_every_year_and_the_baselines(cli):
    files = ["--prices", "rt.csv", "--day-ahead", "da.csv", "--generation", "farm.csv"]
    result = cli("init", "site", *files, "--price-lag", 1, "--timezone", "America/Chicago")
    assert result.exit_code == 0, result.stderr
    assert "80 MW" in result.stderr
    (grid,) = read("site/study.toml")["grid"]
    assert (grid["market"], grid["price_lag"], grid["line_mw"]) == ("real-time", 1, 80)
    assert grid["year"] == [2022, 2023]  # and not the six local hours of 2021
    assert (grid["power_mw"], grid["setting"]) == ([8, 20, 40, 80], ["ID", "PLAN", "ID-NB"])
    assert sweep.plan("site/study.toml")["instances"] == 2 * (2 * 4 * 4 + 1)


def test_prices_alone_make_a_battery_alone_whose_line_does_not_limit_it(cli):
    assert "a battery alone" in cli("init", "--day-ahead", "da.csv").stderr
    (grid,) = read("study.toml")["grid"]
    assert (grid["market"], grid["setting"]) == ("day-ahead", ["PLAN", "ID-NB"])
    assert max(grid["power_mw"]) / 0.85**0.5 < 0.97 * grid["line_mw"]
    cli("init", "large", "--prices", "rt.csv", "--set", "power_mw=100,400")
    assert read("large/study.toml")["grid"][0]["line_mw"] == 500


def test_options_are_written_out_and_guesses_follow_them(cli):
    cli(
        *("init", "--prices", "rt.csv", "--price-to", "2022", "--generation", "farm.csv"),
        *("--generation-rated-mw", 100, "--set", "generation_mw=10", "--set", "storage_mwh=5,10"),
    )
    history, (grid,) = read("history.toml"), read("study.toml")["grid"]
    assert history["prices"] == {"file": "rt.csv", "to": "2022"}
    assert history["generation"] == {"file": "farm.csv", "rated_mw": 100}
    assert (grid["year"], grid["line_mw"], grid["storage_mwh"]) == (2022, 10, [5, 10])
    assert sweep.plan("study.toml")["instances"] == 2 * 4 * 2 + 1


def test_weather_of_another_year_is_repeated_and_says_so(cli):
    result = cli("init", "--prices", "rt.csv", "--wind", "old wind.csv", "--wind-height", 50)
    assert read("history.toml")["wind"] == {"file": "old wind.csv", "height_m": 50, "repeat": True}
    assert "flatter" in result.stderr


def test_the_clock_each_doubt_and_the_years_left_out_are_said_once(cli):
    write("short.csv", "power (MW)", [*np.linspace(0, 80, 3000), *[7] * 100, 0])
    said = cli("init", "--prices", "rt.csv", "--day-ahead", "da.csv", "--generation", "short.csv")
    assert "UTC, with tomorrow's prices known from 14:00. If the market" in said.stderr
    assert said.stderr.count("equal values") == 1
    assert "The prices of 2023 are not backtested" in said.stderr


def test_a_rating_that_is_corrected_later_does_not_rescale_the_output(cli):
    cli("init", "--prices", "rt.csv", "--generation", "farm.csv")
    assert "generation_mw" not in read("study.toml")["grid"][0]


def test_a_name_that_looks_like_toml_stays_a_name(cli):
    name = 'a"]\n[wind] # [1].csv'
    Path("rt.csv").rename(name)
    cli("init", "--prices", name)
    assert read("history.toml")["prices"]["file"] == name
    assert sweep.plan("study.toml")["instances"] == 66


def test_the_two_usual_ways_to_know_a_price_too_early_are_warned_of(cli):
    same = cli("init", "a", "--prices", "rt.csv", "--day-ahead", "rt.csv")
    assert "Warning: The real-time and the day-ahead prices are the same" in same.stderr
    european = ["--prices", "rt.csv", "--timezone", "Europe/Copenhagen"]
    assert "--price-lag 1" in cli("init", "b", *european).stderr
    assert "Warning" not in cli("init", "c", *european, "--price-lag", 0).stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--generation farm.csv", "needs prices"),
        ("--prices lost.csv", "lost.csv"),
        ("--prices rt.csv --price-column cost", "--price-column"),
        ("--prices rt.csv --day-ahead-column price", "need --day-ahead FILE"),
        ("--prices rt.csv --set hours=24", "hours applies only"),
        ("--price-lag 1", "need --prices"),
    ],
)
def test_a_mistake_gets_one_message_and_writes_nothing(refusal, arguments, cause):
    assert cause in refusal("init", "--quiet", *arguments.split())


def test_a_new_battery_is_rated_at_the_meter_unless_its_efficiencies_are_given(cli):
    assert "85% round-trip" in cli("init", "a", "--prices", "rt.csv").stderr
    (grid,) = read("a/study.toml")["grid"]
    stated = ["rated_at", "round_trip", "line_efficiency", "usable_share", "cycles_per_year"]
    assert [grid[key] for key in stated] == ["meter", 0.85, 1, 1, 365]
    wind = ["--wind", "old wind.csv", "--set", "charge_efficiency=0.9"]
    cli("init", "b", "--prices", "rt.csv", *wind)
    (grid,) = read("b/study.toml")["grid"]
    assert (grid["rated_at"], grid["line_efficiency"]) == ("cells", 0.97)


def test_known_reserves_get_their_terms_and_a_run_names_the_blank_ones(cli, refusal):
    columns = ["REGUP ", "FCR-D down (USD/MW)", "aFRR_POS", "Dynamic Containment", "Energy"]
    table = pd.read_csv("rt.csv").tail(24 * 40).assign(**dict.fromkeys(columns, 2.5), volume_mw=9)
    table.to_csv("as.csv", index=False)
    assert "Energy_2" in cli("init", "--prices", "rt.csv", "--reserves", "as.csv").stderr
    products = read("history.toml")["reserves"]
    assert {name: (each["direction"], each["backing_h"]) for name, each in products.items()} == {
        "REGUP": ("up", 1),
        "FCR-D_down": ("down", 0.34),
        "aFRR_POS": ("up", 1),
        "Dynamic_Containment": ("both", 0.25),
        "Energy_2": ("", ""),
    }
    assert read("study.toml")["grid"][0]["year"] == 2023
    message = refusal("run", "study.toml", "-o", "site.zarr")
    assert all(fact in message for fact in ("[reserves.Energy_2]", "direction", "backing_h"))


def test_reserves_may_be_labelled_rows_or_a_file_each(cli):
    prices = pd.read_csv("rt.csv").head(48).set_axis(["time", "price"], axis=1)
    pd.concat([prices.assign(service=name) for name in ("DCL", "DCH")]).to_csv(
        "gb.csv", index=False
    )
    prices.to_csv("fcr.csv", index=False)
    cli("init", "--prices", "rt.csv", "--reserves", "gb.csv", "--reserves", "fcr.csv")
    products = load_history("history.toml", Path()).products
    assert [each[:2] for each in products] == [("DCH", "down"), ("DCL", "up"), ("fcr", "both")]


def test_a_dispatch_is_shown_beside_the_optimal_policy_for_the_same_battery(cli):
    day = [-10] * 4 + [0] * 10 + [8.5] * 4 + [0] * 6
    write("bess.csv", "output (MW)", day * 40, start="2023-01-01")
    files = ["--prices", "rt.csv", "--dispatch", "bess.csv", "--price-forecast", "da.csv"]
    assert cli("init", *files).exit_code == 0
    assert {"dispatch", "price_forecast"} <= read("history.toml").keys()
    (grid,) = read("study.toml")["grid"]
    assert (grid["year"], grid["power_mw"], grid["duration_h"]) == (2023, 10, 3.4)
    assert {"ID", "GIVEN"} <= set(grid["setting"])


def test_a_full_disk_leaves_nothing_to_block_the_next_try(cli, monkeypatch):
    def until_full(path, text):
        if path.name == "cluster.toml":
            raise OSError(errno.ENOSPC, "No space left on device")
        path.write_text(text, encoding="utf-8")

    monkeypatch.setattr("sweep.cli.templates.files.write_text", until_full)
    result = cli("init", "new/site", "--prices", "rt.csv")
    assert (result.exit_code != 0, Path("new").exists()) == (True, False)
    assert "No space left" in result.stderr
