import logging
import pickle

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.model.grids import make_instance
from sweep.model.histories.history import History
from sweep.model.histories.history_file import load_history
from sweep.model.histories.timeline import Timeline, place
from tests.model.histories.made_up import load, values

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
NAN = np.nan


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "site [a]"
    folder.mkdir()
    prices = values(name="price (EUR/MWh)")
    prices[:24].to_csv(folder / "day-1.csv")
    prices[24:].to_csv(folder / "day-2.csv")
    values(name="price (USD/MWh)").to_csv(folder / "dollars.csv")
    values("2010", name="output (MW)").to_csv(folder / "farm.csv")
    return folder


def from_text(folder, text):
    (folder / "history.toml").write_text(text)
    return load_history("history.toml", folder)


def test_a_history_is_known_by_its_numbers_however_it_was_given(folder):
    listed = from_text(folder, '[prices]\nfile = ["day-2.csv", "day-1.csv"]')
    assert listed == from_text(folder, '[prices]\nfile = "day-*.csv"') == load(prices=values())
    assert listed.currency == "EUR"
    assert listed != load(prices=values() + 0.01)
    assert listed != load(prices=values(), gate_hour=9)
    assert listed != load(prices=values(), timezone="Asia/Tokyo")
    assert pickle.loads(pickle.dumps(listed)).series("prices").tolist() == values().tolist()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", r"needs a \[prices\] or a \[day_ahead\]"),
        ('[price]\nfile = "day-1.csv"', "unknown key 'price'. Did you mean 'prices'"),
        ("[prices]", r"\[prices\] needs file"),
        ("[prices]\nfile = 3", "must be a name in quotes"),
        ('[prices]\nfile = ""', "must be a name in quotes"),
        ('[prices]\nfile = "lost.csv"', "lost.csv"),
        ('[prices]\nfile = "day-1.csv"\ncolum = "x"', "Did you mean 'column'"),
        ('[prices]\nfile = "day-1.csv"\ngate_hour = 9', "Move it above the first table"),
        ('[prices]\nfile = "day-1.csv"\nrepeat = true', "cannot repeat"),
        ('gate_hour = 15\nprices = "day-1.csv"', r"published_hour \(14\) must be later"),
        ('gate_hour = "noon"\nprices = "day-1.csv"', "gate_hour must be a number"),
        ('timezone = "Texas"\nprices = "day-1.csv"', "'Texas' is not a time zone"),
        ('prices = "day-1.csv"\nday_ahead = "dollars.csv"', "is in EUR and .* is in USD"),
        ('prices = "day-1.csv"\ngeneration = "farm.csv"', "do not overlap.* 2010-01-02.*repeat"),
        ('prices = "day-1.csv"\ngeneration_forecast = "farm.csv"', "which is missing"),
    ],
)
def test_a_wrong_file_gets_one_message_that_names_it(folder, text, message):
    with pytest.raises(sweep.InputError, match=rf"^history\.toml: .*{message}"):
        from_text(folder, text)


def test_a_data_file_in_place_of_a_history_is_explained(folder):
    with pytest.raises(sweep.InputError, match="A history is a TOML file that names it"):
        load_history("day-1.csv", folder)


def test_defaults_follow_the_data(caplog):
    with caplog.at_level(logging.INFO):
        history = load(
            day_ahead=values("2021-09-01", 96 * 160, "15min"), generation=values("2021-09", 4000)
        )
    instance = make_instance({"history": history})
    assert (instance.year, instance.market, instance.period_minutes) == (2021, "day-ahead", 15)
    assert (instance.generation_mw, instance.k_surplus) == (19.99, 0.9)
    assert "no rated_mw, so its maximum is taken: 19.99 MW" in caplog.text
    assert any("day-ahead prices stand for them" in caveat for caveat in instance.caveats)


def test_stamps_without_a_zone_are_read_on_the_clock_of_the_others():
    with pytest.warns(sweep.SweepWarning, match="read in Asia/Tokyo"):
        history = load(prices=values(tz=None), wind=values(tz="Asia/Tokyo"))
    assert history.timezone == "Asia/Tokyo"
    assert history.series("prices").index.equals(history.series("wind").index)
    assert load(prices=values(tz=None), wind=values(tz=None)).timezone is None


def test_one_year_repeats_on_the_same_dates_and_a_leap_day_takes_the_day_before():
    wind = values("2011", 8760)
    history = load(prices=values("2023-12-01", 24 * 100), wind={"file": wind, "repeat": True})
    repeated = history.series("wind")
    for day, source in [("2023-12-31", "12-31"), ("2024-02-29", "02-28"), ("2024-03-01", "03-01")]:
        assert repeated[day].tolist() == wind[f"2011-{source}"].tolist()
    caveats = " ".join(make_instance({"history": history}).caveats)
    assert "The fit has seen this weather, and it is not that of the prices' days" in caveats
    with pytest.raises(sweep.InputError, match="only one year can repeat"):
        load(prices=values(), wind={"file": values("2011", 9000), "repeat": True})


def test_the_plant_is_the_sum_of_its_sources():
    history = load(
        prices=values(),
        generation={"file": values(), "rated_mw": 40},
        wind={"file": 0 * values() + 20, "height_m": 80},
    )
    instance = make_instance({"history": history, "generation_mw": 10, "turbines": 2})
    assert history.mean_generation_mw(instance) == pytest.approx(
        values().mean() / 4 + 2 * 1.5 * 0.97
    )


def test_a_mistyped_year_is_refused_before_its_gap_is_stored():
    prices = pd.concat([values(year, 12, "5min") for year in ("1900", "2199")])
    with pytest.raises(sweep.InputError, match=r"\[prices\].* 1900-01-01 to 2199.* 5,000,000"):
        load(prices=prices)


def test_series_that_are_not_those_of_the_digest_are_refused():
    history = load(prices=values("1999"))
    numbers = history.numbers | {"gate_hour": 1}
    changed = History("h", numbers, history.about, lambda: {"prices": np.zeros(48)})
    with pytest.raises(sweep.DamagedStoreError):
        changed.series("prices")


@pytest.mark.parametrize(
    ("given", "minutes", "onto", "expected", "held"),
    [
        ([1, 3, 5, 9], 30, Timeline(0, 60, 3), [2, 7, NAN], []),
        ([1, 3], 60, Timeline(-1800, 30, 6), [NAN, 1, 1, 3, 3, NAN], []),
        ([2, 4], 15, Timeline(0, 10, 3), [2, 3, 4], []),
        ([1, NAN, NAN, NAN, NAN, 2], 60, Timeline(0, 60, 6), [1, 1, 1, 1, NAN, 2], [1, 2, 3]),
    ],
)
def test_finer_series_are_averaged_and_coarser_ones_held(given, minutes, onto, expected, held):
    placed = place(np.array(given, float), Timeline(0, minutes, len(given)), onto)
    np.testing.assert_array_equal(placed.values, expected)
    assert list(np.flatnonzero(placed.held)) == held
