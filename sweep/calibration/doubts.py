"""Reasons to doubt a fit: little data, a few days that decide all, a replay that disagrees."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from sweep_kernels.problem import Floats

from sweep._util.messages import option
from sweep.calibration.comparison import Fitted
from sweep.calibration.empirical_fit import HOURS_FOR_A_MONTH, HOURS_FOR_LEVELS
from sweep.calibration.records import PREFIXES, Record
from sweep.errors import InputError
from sweep.model.histories.doubts import size_change
from sweep.model.scenarios.calendar import Calendar
from sweep.model.scenarios.chains import stationary
from sweep.model.scenarios.processes import PriceProcess

_FEWEST_PAIRS, _LONGEST_INTERVAL_HOURS = 20, 6
_FEW_DAYS_IN = 36.5  # ten days of a year
_FAR = 4 / 3  # as a ratio, either way
_FAR_CAPTURE = 1.1
_FAR_ENERGY = 0.03
# The battery of the quick replay: 1 MW for four hours, trading at the real-time price.
_HOURS_STORED, _EFFICIENCY = 4, math.sqrt(0.85)
_ADVICE = "To value a battery here, backtest it on several years."


def months_seen(calendar: Calendar) -> set[int]:
    """Those with a week of data. January is 1."""
    return set((np.flatnonzero(np.bincount(calendar.month) >= HOURS_FOR_A_MONTH) + 1).tolist())


def check_interval(source: str, interval_minutes: float) -> None:
    """Readers hold a coarse value through its hours, and a fit would take that for a flat day."""
    if interval_minutes > 60 * _LONGEST_INTERVAL_HOURS:
        raise InputError(
            f"{source}: has a value every {interval_minutes / 60:,.4g} hours, which says nothing "
            "of the changes within a day. A fit needs hourly values."
        )


def check_length(name: str, source: str, calendar: Calendar) -> Iterator[str]:
    """Refuse a history too short to fit at all, and warn of what a short one cannot show."""
    pairs = len(calendar.pairs(1)[0])
    if pairs < _FEWEST_PAIRS:
        raise InputError(
            f"{source}: the {name} history is too short to fit. It has {pairs} pairs of "
            f"consecutive hours, and needs {_FEWEST_PAIRS}, or better a year's."
        )
    if (months := len(months_seen(calendar))) < 12:
        yield (
            f"the {name} history is too short to fit the seasons: it covers a week or more of "
            f"{months} of the 12 months. Do not trust results for the others."
        )
    if pairs < HOURS_FOR_LEVELS:
        yield (
            f"the {name} history is too short to fit its extremes and how long they last: it has "
            f"{pairs:,} pairs of consecutive hours, and should have {HOURS_FOR_LEVELS:,}."
        )


def check_clocks(records: Mapping[str, Record], zone: str | None) -> Iterator[str]:
    """Clock time is seldom UTC, and a solar plant's value turns on the hour of its output."""
    for kind, record in records.items():
        if zone == "UTC" and not record.attrs["timezone"]:
            yield (
                f"{record.attrs['source']} names no time zone, and was taken to be in UTC like the "
                "other data. If it is in local time, the plant meets the prices of the wrong "
                f"hours: give {option(PREFIXES[kind] + '_timezone')}."
            )


def check_concentration(prices_usd: pd.Series) -> Iterator[str]:
    """Warn if a few days hold most of the value. The prices are by local clock time."""
    days = prices_usd.index.normalize()
    by_day = prices_usd.groupby(days)
    few = int(by_day.ngroups / _FEW_DAYS_IN)
    highest, lowest = (
        prices_usd.where(by_day.rank(method="first", ascending=ascending) <= _HOURS_STORED, 0)
        for ascending in (False, True)
    )
    values = {
        "the daily price spreads that a battery lives on": highest - lowest,
        "what a steady plant would earn": prices_usd.clip(lower=0),
    }
    for what, hourly_usd in values.items():
        daily_usd = hourly_usd.groupby(days).sum()
        best_usd = daily_usd.nlargest(few)
        if few and best_usd.sum() > daily_usd.sum() / 2:
            yield (
                f"a few days make most of the value: the best {few} of {len(daily_usd):,}, led by "
                f"{best_usd.index[0]:%Y-%m-%d}, hold {best_usd.sum() / daily_usd.sum():.0%} of "
                f"{what}. The model expects such days to come as often again. {_ADVICE}"
            )
            return


def check_replay(process: PriceProcess, calendar: Calendar, prices_usd: Floats) -> Iterator[str]:
    """Warn if a battery earns in the fitted hours far from what the model expects of them."""
    if len(prices_usd) < HOURS_FOR_LEVELS:
        return
    expected_usd, earned_usd = quick_replay(process, calendar, prices_usd)
    noise_usd = 1e-3 * np.abs(prices_usd).sum()
    low_usd, high_usd = sorted([expected_usd, earned_usd])
    if high_usd > _FAR * low_usd + noise_usd:
        years = len(prices_usd) / 8760
        yield (
            "a quick replay of the fitted hours falls far from the expectation: a four-hour "
            f"battery earns {earned_usd / years:,.0f} per MW and year, where the model expects "
            f"{expected_usd / years:,.0f}. {_ADVICE}"
        )


def quick_replay(
    process: PriceProcess, calendar: Calendar, prices_usd: Floats
) -> tuple[float, float]:
    """What the model expects a small battery to earn, and what its policy earns at real prices.

    It moves by whole levels, so NumPy solves a year at once and nothing needs compiling.
    """
    outcomes_usd = np.add.outer(process.prices_usd(calendar), process.spikes_usd)
    states = process.find_states(calendar, prices_usd)
    value_usd = np.zeros((_HOURS_STORED + 1, len(process.transition)))
    outlooks_usd = np.empty((len(prices_usd), _HOURS_STORED + 1))
    for hour in reversed(range(len(prices_usd))):
        ahead_usd = (value_usd @ process.transition.T)[..., None]
        outlooks_usd[hour] = ahead_usd[:, states[hour], 0]
        best_usd = ahead_usd.repeat(len(process.spikes_usd), axis=2)
        selling_usd = ahead_usd[:-1] + outcomes_usd[hour] * _EFFICIENCY
        buying_usd = ahead_usd[1:] - outcomes_usd[hour] / _EFFICIENCY
        np.maximum(best_usd[1:], selling_usd, out=best_usd[1:])
        np.maximum(best_usd[:-1], buying_usd, out=best_usd[:-1])
        value_usd = best_usd @ process.spike_probabilities

    level, earned_usd = 0, 0.0
    for price_usd, outlook_usd in zip(prices_usd.tolist(), outlooks_usd.tolist(), strict=True):
        moves = {
            level: 0.0,
            level - 1: price_usd * _EFFICIENCY,
            level + 1: -price_usd / _EFFICIENCY,
        }
        totals = {
            to: usd + outlook_usd[to] for to, usd in moves.items() if 0 <= to <= _HOURS_STORED
        }
        level = max(totals, key=totals.__getitem__)
        earned_usd += moves[level]
    return float(value_usd[0] @ stationary(process.transition)), earned_usd


def check_income(prices: Fitted, output_mw: pd.Series) -> Iterator[str]:
    """Warn if the model's prices pay the output, given by clock time, far from what it earned.

    The model misses how the two move together, and spreads some hours' spikes over the whole day.
    """
    columns = {
        "usd": prices.data.clip(lower=0),
        "model_usd": pd.Series(prices.expected(lambda usd: np.maximum(usd, 0)), prices.data.index),
        "mw": output_mw,
    }
    hours = pd.DataFrame({name: s[~s.index.duplicated()] for name, s in columns.items()}).dropna()
    if len(hours) < HOURS_FOR_LEVELS:
        return
    usual_mw = hours["mw"].groupby([hours.index.month, hours.index.hour]).transform("mean")
    # These hours may be one cheap year among those fitted, which is no fault of the model.
    shared, fitted = (usd.groupby(usd.index.month).mean() for usd in (hours["usd"], columns["usd"]))
    model_usd = hours["model_usd"] * (shared / fitted).fillna(1)[hours.index.month].to_numpy()
    earned_usd, expected_usd = hours["usd"] @ hours["mw"], model_usd @ usual_mw
    if earned_usd > 0 and not 1 / _FAR_CAPTURE < expected_usd / earned_usd < _FAR_CAPTURE:
        change = expected_usd / earned_usd - 1
        yield (
            f"at the model's prices, the plant's output earns {abs(change):.0%} "
            f"{'more' if change > 0 else 'less'} than it did. The model takes generation and "
            "prices to be independent, and smooths the prices' daily shape. A backtest does not."
        )


def check_energy(data_mwh: float, model_mwh: float) -> Iterator[str]:
    """Warn if the model's plant yields far from what the data's does."""
    if data_mwh > 0 and abs(change := model_mwh / data_mwh - 1) > _FAR_ENERGY:
        yield (
            f"the model's plant yields {abs(change):.0%} {'more' if change > 0 else 'less'} energy "
            "than the data give, and its cash flow will be off with it. A backtest uses the data "
            "themselves."
        )


def check_growth(metered_mw: pd.Series) -> Iterator[str]:
    """Warn of a plant that changed size while it was metered."""
    if change := size_change(metered_mw):
        yield (
            f"{change}. The model takes the years together, so keep only those of the plant as "
            "it is."
        )
