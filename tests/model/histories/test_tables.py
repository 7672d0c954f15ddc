"""Reserves, forecasts and dispatch, and which tables a backtest depends on."""

import json
import math
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.model.grids import make_instance
from sweep.model.histories.history import History
from sweep.model.histories.products import Product
from sweep.model.histories.timeline import Timeline
from tests.model.histories.made_up import caveats, load, values

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
NAN = np.nan


def product(prices=None, **terms):
    given = {
        "file": values(seed=2) if prices is None else prices,
        "direction": "up",
        "backing_h": 1,
    }
    return given | terms


def test_products_come_back_from_json_in_the_order_of_their_names():
    terms = {"direction": "both", "block_h": 4, "block_start_hour": 23, "most_mw": 50}
    history = load(prices=values(), reserves={"FCR-N": product(**terms), "DC": product()})
    numbers = json.loads(json.dumps(history.numbers, allow_nan=False))
    assert History("h", numbers, history.about, history.load).products == (
        Product("DC", "up", 1, 0, 1, 0, 1, math.inf),
        Product("FCR-N", "both", 1, 0, 4, 23, 1, 50),
    )
    others = {"DC": product(most_mw=math.inf, headroom=1), "FCR-N": product(**terms)}
    assert history == load(prices=values(), reserves=others)
    assert history != load(prices=values(), reserves=others | {"DC": product(backing_h=2)})


@pytest.mark.parametrize(
    ("reserves", "facts"),
    [
        (
            {"A": product(direction=""), "B": {}},
            r"direction .*\.A\] and .*\.B\].*backing_h .*\.B\]",
        ),
        ({"A": product(direction="raise")}, r"direction in \[reserves.A\].*'raise'"),
        ({"A": product(block_h=5)}, r"block_h in \[reserves.A\].*24 hours"),
        ({"A": product(block_h=24, block_start_hour=8)}, r"reserves.A.* 8:00.*gate_hour"),
        ({"A": product(deployed_share=15)}, r"deployed_share in \[reserves.A\].*at most 1"),
        ({"A": product(backing=1)}, "'backing'.*'backing_h'"),
        ({"A": product(repeat=True)}, "cannot repeat"),
        ({"A": product(currency="GBP")}, "EUR.*reserves.A.*GBP"),
        ({"Energy": product()}, "'Energy'.*Rename"),
        ({"../up": product()}, "'../up'.*Rename"),
        ({"rrs": product(), "RRS": product()}, "'rrs' and 'RRS'"),
        (product(), r"table of its own.*\[reserves\."),
    ],
)
def test_a_wrong_product_is_named(reserves, facts):
    with pytest.raises(sweep.InputError, match=facts):
        load(prices={"file": values(), "currency": "EUR"}, reserves=reserves)


def test_reserve_prices_that_are_tiny_constant_or_per_kw_are_read_without_a_doubt(tmp_path):
    pd.DataFrame({"A (EUR/MW)": 0.5, "B (EUR/kW/h)": 0.002}, values().index).to_csv(tmp_path / "r")
    reserves = {name: product(str(tmp_path / "r"), column=name) for name in "AB"}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        history = load(prices=values(), reserves=reserves)
    assert [set(history.series(f"reserves.{name}")) for name in "AB"] == [{0.5}, {2}]


def test_reserve_prices_of_four_hours_are_asked_about_until_the_table_says():
    with pytest.warns(sweep.SweepWarning) as given:
        load(prices=values(), reserves={"FCR": product(values(periods=12, freq="4h"))})
    assert "scale = 0.25" in str(given[0].message)
    assert "block_h = 4" in str(given[1].message)
    settled = product(values(periods=12, freq="4h"), scale=0.25, block_h=4)
    assert "data" not in caveats(load(prices=values(), reserves={"FCR": settled}))


def test_a_product_takes_the_column_of_its_name_and_never_the_energy_price_in_silence(tmp_path):
    pd.DataFrame({"price (USD/MWh)": values(), "RRS": values(seed=1)}).to_csv(tmp_path / "all")
    file = str(tmp_path / "all")
    with pytest.warns(sweep.SweepWarning, match=r"reserves.FCR\] and \[prices\] are the same"):
        history = load(prices=file, reserves={"RRS": product(file), "FCR": product(file)})
    assert history.series("reserves.RRS").tolist() == values(seed=1).tolist()


def test_a_meter_that_counts_charging_as_positive_is_doubted():
    output_mw = pd.Series([-1, -1, 0.85, 0.85] * 60, values(periods=240).index)
    assert "data" not in caveats(load(prices=values(), dispatch=output_mw), setting="GIVEN")
    with pytest.warns(sweep.SweepWarning, match="120.0 MWh.* 102.0 MWh.*scale = -1"):
        load(prices=values(), dispatch=-output_mw)


def test_dispatch_keeps_its_sign_and_its_unit(tmp_path):
    energy_kwh = pd.Series([-500, -500, 400, 0], values(periods=4, freq="30min").index)
    energy_kwh.rename("battery (kWh)").to_csv(tmp_path / "meter.csv")
    history = load(prices=values(), dispatch=str(tmp_path / "meter.csv"))
    assert history.series("dispatch").tolist() == [-1, -1, 0.8, 0]


def test_only_what_the_market_or_the_weather_did_holds_through_a_gap():
    gappy = pd.Series([1.0, 3, 5, NAN, NAN, NAN, 7, 9], values(periods=8, freq="30min").index)
    history = load(
        prices=gappy, price_forecast=gappy, dispatch=gappy, reserves={"A": product(gappy)}
    )
    hours = Timeline(int(gappy.index[0].timestamp()), 60, 4)
    for table, expected in {
        "prices": [2, 5, 5, 8],
        "price_forecast": [2, 5, NAN, 8],
        "dispatch": [2, 5, NAN, 8],
        "reserves.A": [2, NAN, NAN, 8],
    }.items():
        np.testing.assert_array_equal(history.placed(table, hours).values, expected, table)


@pytest.fixture(scope="module")
def uneven():
    """Each table ends on another day of 2022. Only the prices go back far enough to train on."""
    return load(
        prices=values("2021-09-01", 24 * (122 + 10)),
        day_ahead=values(periods=24 * 8),
        generation=values(periods=24 * 6),
        dispatch=values(periods=24 * 4),
        price_forecast=values(periods=24 * 2, seed=1),
        generation_forecast=values(periods=24 * 2),
        reserves={"A": product(values(periods=24, seed=2))},
    )


@pytest.mark.parametrize(
    ("keys", "days", "in_sample"),
    [
        ({"generation_mw": 0}, 10, False),
        ({"generation_mw": 0, "market": "day-ahead"}, 8, True),
        ({}, 6, True),
        ({"setting": "GIVEN"}, 4, False),
    ],
)
def test_only_settled_tables_cut_the_year_or_put_it_in_sample(uneven, keys, days, in_sample):
    found = caveats(uneven, **keys)
    assert (found["part-year"].fields["days"], "in-sample" in found) == (days, in_sample)


def test_a_year_needs_only_the_tables_that_are_settled(uneven):
    assert make_instance({"history": uneven, "year": 2021, "generation_mw": 0}).year == 2021
    with pytest.raises(sweep.InputError, match=r"2021.* 2022\. .*\[generation\]"):
        make_instance({"history": uneven, "year": 2021})
    with pytest.raises(sweep.InputError, match=r"GIVEN.*\[dispatch\]"):
        make_instance({"history": load(prices=values()), "setting": "GIVEN"})


@pytest.mark.parametrize(
    ("keys", "present", "absent"),
    [
        ({}, "sees-price reserves price-forecast", "unbacked bids"),
        ({"import_mw": 0}, "unbacked", ""),
        ({"reserve_share": 0, "price_lag": 3}, "price-lag", "reserves sees-price no-reserves"),
        ({"bid_minutes": 60}, "bids", "sees-price"),
        ({"market": "hour-ahead"}, "no-reserves", "reserves"),
        ({"setting": "GIVEN"}, "given", "sees-price reserves price-forecast"),
    ],
)
def test_only_the_caveats_that_apply_are_given(uneven, keys, present, absent):
    kinds = caveats(uneven, **keys).keys()
    assert kinds >= set(present.split())
    assert kinds.isdisjoint(absent.split())


def test_a_caveat_is_text_that_keeps_its_facts(uneven):
    gaps = pickle.loads(pickle.dumps(caveats(uneven)))["gaps"]
    assert gaps.fields == {"year": 2022, "table": "reserves.A", "hours": 5 * 24}
    assert json.loads(json.dumps(gaps)) == gaps
    assert "Europe" not in caveats(uneven)["sees-price"]


def test_a_forecast_that_is_the_real_price_in_disguise_is_doubted():
    real, noise = values(periods=240), values(periods=240, seed=1) - 11.5
    for forecast in real, 0.8 * real + 5, real + noise / 20:
        with pytest.warns(sweep.SweepWarning, match="too good"):
            assert "too good" in caveats(load(prices=real, price_forecast=forecast))["data"]
    assert "data" not in caveats(load(prices=real, price_forecast=real + noise))
    assert "data" not in caveats(load(day_ahead=real, price_forecast=real))  # which is published


def test_a_guessed_rating_and_a_plant_that_grows_are_doubted():
    output = values(periods=2 * 8760)
    assert "rated_mw" in caveats(load(prices=values(), generation=output))["data"]
    with pytest.warns(sweep.SweepWarning, match="change size.* 20 MW in 2022.* 40 MW in 2023"):
        load(prices=values(), generation=output * (output.index.year - 2021))


def test_a_stuck_price_is_a_caveat_only_for_the_years_that_use_it():
    prices = values("2021-12-01", 24 * 60)
    prices["2022-01-10":"2022-01-12"] = 7
    history = load(prices=prices)
    assert ["data" in caveats(history, year=year) for year in (2021, 2022)] == [False, True]
