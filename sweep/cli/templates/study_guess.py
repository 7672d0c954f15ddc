"""Guess a study that fits a history, and say what was understood of it."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from sweep._util.messages import warn
from sweep.analysis.years import list_years
from sweep.errors import InputError
from sweep.model.battery import describe_terms
from sweep.model.grids import check_grid, first_instance, split_grid
from sweep.model.histories.history import History
from sweep.model.instance import Instance
from sweep.model.plant import Generators, describe_plant
from sweep.model.settings import Market, Rating, Setting
from sweep.model.values import listed

_log = logging.getLogger(__name__)
_POWER_SHARES = (0.1, 0.25, 0.5, 1)  # of the plant's rating
_DURATIONS_H = [1, 2, 4, 8]
_ALONE_MW = 100
_ALONE_LINE_SHARE = 1.25  # of its power: a line that does not limit a battery alone
_CYCLES_PER_YEAR = 365  # the usual warranty
_EFFICIENCIES = {"charge_efficiency", "discharge_efficiency"}
_FEWEST_DAYS = 28  # less is a sliver of a year, as a time zone leaves at either end of a file


def fitting_grid(history: History, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of a study, without its history. The guesses follow `overrides`."""
    if "history" in overrides:
        raise InputError("init writes the history. Leave history out of --set.")
    own = "dispatch" in history.tables
    market = {"market": Market.REAL_TIME} if own else {}  # the only one that takes GIVEN
    given = check_grid({**market, **overrides, "history": history}, Path())
    example = first_instance(split_grid(given)[0])
    # generation_mw is left to follow rated_mw, or correcting that would rescale the meter's data.
    plant = {"turbines": example.turbines, "solar_mw": example.solar_mw}
    grid = {
        "market": example.market,
        "price_lag": example.price_lag,
        "year": _years(history),
        "setting": _settings(history, example.market),
        **{name: size for name, size in plant.items() if size},
        **_sizes(history, example, given),
        "rated_at": Rating.CELLS if _EFFICIENCIES & given.keys() else Rating.METER,
        "round_trip": None if given.keys() >= _EFFICIENCIES else example.round_trip,
        "line_efficiency": example.line_efficiency if history.sources - {"generation"} else 1,
        "usable_share": 1,
        # A limit that the user's own operation may not have kept would spoil the comparison.
        "cycles_per_year": "none" if own else _CYCLES_PER_YEAR,
        # GIVEN sells no reserves, so it is compared with 0.
        "reserve_share": ([0, 1] if own else 1) if example.reserve_share else None,
        "initial_mwh": 0,
        "wear_usd_per_mwh": 0,
    }
    grid = {name: value for name, value in (grid | dict(overrides)).items() if value is not None}
    example = first_instance(split_grid(check_grid(grid | {"history": history}, Path()))[0])
    _say_what_was_understood(example, listed(grid["year"]))
    _warn_of_history(history, lag_is_given="price_lag" in given)
    return grid


def _settings(history: History, market: Market) -> list[Setting]:
    if market == Market.HOUR_AHEAD:
        return [Setting.ID, Setting.ID_NB]
    if market == Market.DAY_AHEAD and not history.has_real_time_prices:
        # ID would lead only by deviating from its schedule at prices that no market offers.
        return [Setting.PLAN, Setting.ID_NB]
    own = [Setting.GIVEN] if "dispatch" in history.tables and market == Market.REAL_TIME else []
    return [Setting.ID, Setting.PLAN, *own, Setting.ID_NB]


def _sizes(history: History, example: Instance, given: Mapping[str, Any]) -> dict[str, Any]:
    """The line, and the batteries to try: the user's own if there is one."""
    rated_mw = sum(Generators.of(example).rated_mw.values())
    own_mw, own_h = _own_battery(history, example.round_trip)
    alone_mw = own_mw or _ALONE_MW
    wide_mw = _ALONE_LINE_SHARE * max([alone_mw, *given.get("power_mw", ())])
    line_mw = _round(rated_mw + own_mw) if rated_mw else _round(wide_mw, 3)
    if "line_mw" in given:
        line_mw = example.line_mw
    largest_mw = min(rated_mw or alone_mw, line_mw)
    return {
        "line_mw": line_mw,
        "power_mw": own_mw or [_round(share * largest_mw) for share in _POWER_SHARES],
        "duration_h": None if "storage_mwh" in given else own_h or _DURATIONS_H,
    }


def _own_battery(history: History, round_trip: float) -> tuple[float, float]:
    """The power and the hours that [dispatch] shows, or zeros.

    The size is the widest swing of its level within a day, since a sum over months drifts.
    """
    if "dispatch" not in history.tables:
        return 0.0, 0.0
    output_mw = np.nan_to_num(history.arrays["dispatch"])
    if not (power_mw := np.abs(output_mw).max()):
        return 0.0, 0.0
    period_h = history.timeline_of("dispatch").minutes / 60
    drawn_mwh = period_h * np.where(output_mw > 0, output_mw, round_trip * output_mw)
    per_day = round(24 / period_h)
    by_day_mwh = np.pad(drawn_mwh, (0, -len(drawn_mwh) % per_day)).reshape(-1, per_day)
    total_mwh = np.pad(by_day_mwh, ((0, 0), (1, 0))).cumsum(axis=1)
    deepest_mwh = np.ptp(total_mwh, axis=1).max()
    scale = 10 ** (2 - np.floor(np.log10(power_mw)))
    power_mw = _round(np.ceil(power_mw * scale - 1e-9) / scale, 3)  # up, so that it is not exceeded
    return power_mw, _round(deepest_mwh / power_mw)


def _years(history: History) -> list[int]:
    days = history.years
    if "dispatch" in history.tables:
        days = {year: min(count, history.days("dispatch", year)) for year, count in days.items()}
    years = sorted(year for year in days if days[year] >= _FEWEST_DAYS)
    # A year without reserve prices would pass for one in which reserves paid nothing.
    with_reserves = [year for year in years if _has_reserves(history, year)]
    return with_reserves or years or [history.defaults["year"]]


def _has_reserves(history: History, year: int) -> bool:
    enough_days = min(_FEWEST_DAYS, history.years[year] / 2)
    return any(history.days(product.table, year) >= enough_days for product in history.products)


def _round(number: float, digits: int = 2) -> float:
    return float(f"{number:.{digits}g}")


def _say_what_was_understood(example: Instance, years: Sequence[int]) -> None:
    history = example.history
    year = history.defaults["year"] if history.defaults["year"] in years else example.year
    example = replace(example, year=year, period_minutes=history.price_minutes(year))
    lines = {
        "Plant": describe_plant(example) + (f" in {year}" if history.sources else ""),
        "Battery": describe_terms(example),
        "Market": f"{example.market}, in periods of {example.period_minutes} minutes, with "
        f"price_lag {example.price_lag}",
        "Reserves": ", ".join(product.name for product in history.products),
        "Clock": _describe_clock(history),
        "Money": history.currency or "not stated, so shown as USD",
        "Years": ", ".join(map(str, years)),
    }
    _log.info("\n%s", "".join(f"{name + ':':<9} {text}\n" for name, text in lines.items() if text))


def _describe_clock(history: History) -> str:
    """On the wrong clock, a backtest can know day-ahead prices before they were published."""
    text = history.timezone or "that of the stamps"
    if "day_ahead" in history.tables:
        text += f", with tomorrow's prices known from {history.numbers['published_hour']:g}:00"
    if history.timezone == "UTC":
        text += ". If the market keeps another, give --timezone"
    return text


def _warn_of_history(history: History, *, lag_is_given: bool) -> None:
    for doubt in chain.from_iterable(history.about["doubts"].values()):
        if doubt.kind != "reading":  # those were given as the files were read
            warn(doubt)
    priced = history.about["days"][history.price_table]
    years = {int(year) for year, days in priced.items() if days >= _FEWEST_DAYS}
    if unused := sorted(years - set(_years(history))):
        advice = (
            " One year of weather or output can stand for all: set repeat = true in its table of "
            "the history, and add the years to study.toml."
        )
        warn(
            f"The prices of {list_years(unused)} are not backtested, as another file lacks those "
            f"days.{advice if history.sources else ''}"
        )
    if history.products and not any(_has_reserves(history, year) for year in _years(history)):
        warn("The reserve prices cover few or none of the days backtested, so little can be sold.")
    if {"prices", "day_ahead"} <= history.tables.keys() and np.array_equal(
        history.arrays["prices"], history.arrays["day_ahead"], equal_nan=True
    ):
        warn(
            "The real-time and the day-ahead prices are the same series, so the plant would know "
            "every price a day ahead. Choose them with --price-column and --day-ahead-column."
        )
    if history.seems_european and history.has_real_time_prices and not lag_is_given:
        warn(
            "Most European imbalance prices are published after their period. If yours are, give "
            "--price-lag 1, or set price_lag = 1 in study.toml: 0 would overstate the battery."
        )
