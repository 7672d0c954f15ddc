"""What backtests earn in real markets."""

import re
import warnings
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import sweep
from benchmarks.measuring import publish, table
from sweep.model.histories.history import History
from sweep.model.histories.history_file import load_history

DATA = Path(__file__).parents[2] / "shared/data/history"
ABSENT = "not measured: there is no ../shared/data/history"
PLANT = {"line_mw": 100, "power_mw": 50, "storage_mwh": 200, "wear_usd_per_mwh": 5}
WITH_WIND = PLANT | {"generation_mw": 120}
# The battery of Zheng, Jaworski and Xu (arXiv 2108.06000).
PUBLISHED_BATTERY = {
    "storage_mwh": 100,
    "charge_mw": 45,
    "discharge_mw": 55.5556,
    "round_trip": 0.81,
    "line_mw": 50,
    "line_efficiency": 1,
    "wear_usd_per_mwh": 9,
}
AT_THE_METER = {"rated_at": "meter", "round_trip": 0.85, "line_efficiency": 1}
YEARS = range(2020, 2026)
RESERVE_YEARS = range(2022, 2026)


@cache
def history(name: str) -> History:
    """One of the shared history files, or ERCOT's real-time prices alone."""
    prices = {"file": "ercot-west-2017-2025.csv.gz", "column": "real_time_usd_mwh"}
    alone = {"timezone": "America/Chicago", "prices": prices}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sweep.SweepWarning)
        return load_history(alone if name == "ercot-real-time" else f"{name}.toml", DATA)


def backtest(name: str, **keys: Any) -> sweep.Backtest:
    return sweep.backtest(history(name), threads=1, **keys)


def share(name: str, **keys: Any) -> float:
    metrics = backtest(name, **keys).metrics
    return metrics["battery_usd"] / metrics["battery_foresight_usd"]


def manuals_strategy() -> Callable[[sweep.Known], float]:
    """The example of `strategy=`, taken from its page so that the figures are of that very code."""
    page = (Path(__file__).parents[1] / "docs/own-operation.md").read_text("utf-8")
    names: dict[str, Any] = {}
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], names)
    return names["replan"]


def shares_table() -> Iterator[list[str]]:
    yield ["battery's share of foresight", *map(str, YEARS), "mean", "without 2021"]
    alone = PLANT | {"generation_mw": 0}
    for label, name, keys in (
        ("A battery alone: `ID`", "ercot-west", alone),
        ("A new plan every hour", "ercot-west", alone | {"strategy": manuals_strategy()}),
        ("`PLAN`", "ercot-west", alone | {"setting": "PLAN"}),
        ("`ID`, without `[day_ahead]`", "ercot-real-time", PLANT),
        ("With 120 MW of wind: `ID`", "ercot-west", WITH_WIND),
        ("`PLAN`", "ercot-west", WITH_WIND | {"setting": "PLAN"}),
    ):
        shares = [share(name, year=year, **keys) for year in YEARS]
        means = np.mean(shares), np.delete(shares, YEARS.index(2021)).mean()
        yield [label, *(f"{each:.0%}" for each in (*shares, *means))]


def markets_table() -> Iterator[list[str]]:
    yield ["added by the battery, $M", "`ID`", "`ID`, `bid_minutes` 60", "`PLAN`"]
    day_ahead = {"market": "day-ahead", "imbalance": "single"}
    dual = day_ahead | {"imbalance": "dual"}
    for label, keys in (
        ("`real-time`, 200 MW of wind", PLANT | {"generation_mw": 200}),
        ("`day-ahead`, `single`, 120 MW of wind", WITH_WIND | day_ahead),
        ("`day-ahead`, `dual`, alone", PLANT | dual | {"generation_mw": 0}),
    ):
        ways: tuple[dict[str, Any], ...] = ({}, {"bid_minutes": 60}, {"setting": "PLAN"})
        results = (backtest("ercot-west", year=2024, **keys, **way) for way in ways)
        yield [label, *(f"{result.metrics['battery_usd'] / 1e6:.2f}" for result in results)]


def reserves_table() -> Iterator[list[str]]:
    yield ["$ per kW (share from reserves)", *map(str, RESERVE_YEARS)]
    battery = AT_THE_METER | {"power_mw": 100, "wear_usd_per_mwh": 5, "initial_mwh": 0}

    def per_kw(result: sweep.Backtest, metric: str = "tcf_usd") -> str:
        metrics = result.metrics
        text = f"{metrics[metric] / (1e3 * battery['power_mw']):.1f}"
        if metrics["reserve_usd"] and metric == "tcf_usd":
            text += f" ({metrics['reserve_usd'] / metrics['revenue_usd']:.0%})"
        return text

    for duration_h, length in ((1, "One hour"), (2, "Two hours")):
        for reserve_share in (0, 0.25, 1):
            keys = battery | {"duration_h": duration_h, "reserve_share": reserve_share}
            ours, plans = (
                [backtest("ercot-reserves", year=y, setting=setting, **keys) for y in RESERVE_YEARS]
                for setting in ("ID", "PLAN")
            )
            yield [f"{length}, `reserve_share` {reserve_share}: `ID`", *map(per_kw, ours)]
            yield ["`PLAN`", *map(per_kw, plans)]
        yield ["Foresight", *(per_kw(result, "foresight_usd") for result in ours)]
    yield ["**The real fleet**", "141 (90%)", "192 (85%)", "55", "29 (48%)"]  # the page credits it


def new_york_table() -> Iterator[list[str]]:
    """The page gives the sources of the published figures."""

    def per_mwh(metric: str, **keys: Any) -> Iterator[str]:
        for zone in ("nyc", "west"):
            metrics = backtest(zone, **PUBLISHED_BATTERY, **keys).metrics
            yield f"{metrics[metric] / PUBLISHED_BATTERY['storage_mwh']:,.0f}"

    yield ["$ per MWh of storage", "NYC", "WEST"]
    yield ["Perfect foresight", *per_mwh("battery_foresight_usd")]
    yield ["**Acting on each price: `ID`**", *per_mwh("battery_usd")]
    yield ["Zheng, Jaworski and Xu, best variant", "8,790", "18,930"]
    yield ["Their group's neural network, best run", "9,680", "20,420"]
    yield ["Baker, Zheng and Xu, best run", "10,371", "20,904"]
    yield ["**Bidding an hour ahead: `ID`**", *per_mwh("battery_usd", bid_minutes=60)]
    yield ["Baker, Zheng and Xu", "9,494", "19,436"]


def lag_table() -> Iterator[list[str]]:
    lags = (0, 1, 2)
    yield ["battery's share of foresight", *(f"`ID`, `price_lag` {lag}" for lag in lags), "`PLAN`"]
    ways: list[dict[str, Any]] = [{"price_lag": lag} for lag in lags]
    ways.append({"setting": "PLAN", "price_lag": lags[-1]})
    for year in (2023, 2024):
        yield [str(year), *(f"{share('dk2', year=year, **way, **PLANT):.0%}" for way in ways)]


def real_battery_table() -> Iterator[list[str]]:
    yield ["A$ (share of foresight, cycles)", "the real battery", "`ID`", "foresight"]
    battery = AT_THE_METER | {"power_mw": 1.11, "storage_mwh": 2.05, "year": 2022}
    records = pd.read_csv(DATA / "uq-battery-2022.csv.gz", index_col="time", parse_dates=True)
    dates = pd.DatetimeIndex(records.index).tz_convert("Australia/Brisbane").date
    is_halved = records["full_mwh"] < 0.75 * battery["storage_mwh"]
    is_whole = is_halved.groupby(dates).transform("mean") < 1 / 24  # out for under an hour that day
    for label, kept in (("All {} days", records), ("The {} days at full size", records[is_whole])):
        tables = {"prices": kept["price_aud_mwh"], "dispatch": kept["output_mw"]}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sweep.SweepWarning)
            real = load_history({"timezone": "Australia/Brisbane", **tables}, DATA)
            results = [sweep.backtest(real, setting=s, **battery).metrics for s in ("GIVEN", "ID")]
        yield [
            label.format(len(kept) // 288),
            *(
                f"{each['tcf_usd']:,.0f} ({each['tcf_usd'] / each['foresight_usd']:.0%}, "
                f"{each['discharged_mwh'] / battery['storage_mwh']:.0f})"
                for each in results
            ),
            f"{results[-1]['foresight_usd']:,.0f}",
        ]


# Each table, and the pages of the manual that show it.
PAGES = {
    new_york_table: ("earnings.md", "../README.md"),
    markets_table: ("earnings.md",),
    lag_table: ("earnings.md",),
    real_battery_table: ("own-operation.md",),
    shares_table: ("earnings.md",),
    reserves_table: ("earnings.md",),
}


def publish_tables() -> None:
    if not DATA.is_dir():
        print("Earnings", ABSENT)
        return
    for rows, pages in PAGES.items():
        text = table(*rows())
        print(text, end="\n\n", flush=True)
        for page in pages:
            publish(page, rows.__name__, text)
