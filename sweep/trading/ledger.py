"""A backtest's figures: what it did in each period, settled and added up."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from sweep_kernels.problem import Floats

from sweep.errors import SweepError
from sweep.model.instance import Instance
from sweep.model.metrics import BACKTEST_METRICS, METRICS, PERIODS
from sweep.model.problem import build_plant
from sweep.model.settings import Imbalance, Market, Setting
from sweep.model.solving import physical_metrics
from sweep.model.totals import totals_of
from sweep.trading.income import settle_year, sum_by_month
from sweep.trading.outcome import Outcome
from sweep.trading.result import Backtest
from sweep.trading.year import Year

_ROUNDING = 1e-11  # a bound is rounded up, or a plant that reaches it could pass it by a last bit
_DECLARED = {**METRICS, **BACKTEST_METRICS, **PERIODS}


class Ledger(NamedTuple):
    """The figures of the instance that was really run."""

    metrics: Mapping[str, float]
    periods: pd.DataFrame
    by_month_usd: pd.DataFrame  # a column for each source

    def result_for(self, instance: Instance, scale: float) -> Backtest:
        """For a plant `scale` times as large. Prices and counts stay as they are."""

        def factor(name: str) -> float:
            return scale if name not in _DECLARED or _DECLARED[name].unit in ("USD", "MWh") else 1.0

        names = self.periods.columns
        values = self.periods.to_numpy().T * np.array([[factor(name)] for name in names])
        if scale != 1:  # rounding must not move the first level, nor carry any past the top
            starts_mwh, ends_mwh = (
                values[names.get_loc(name)] for name in ("level_mwh", "end_level_mwh")
            )
            np.minimum(ends_mwh, instance.usable_mwh, out=ends_mwh)
            starts_mwh[0], starts_mwh[1:] = instance.initial_mwh, ends_mwh[:-1]
        metrics = {name: factor(name) * value for name, value in self.metrics.items()}
        periods = pd.DataFrame(values.T, self.periods.index, names, copy=False)
        return Backtest(instance, metrics, periods, by_month_usd=scale * self.by_month_usd)


def ledger_of(instance: Instance, year: Year, outcome: Outcome) -> Ledger:
    played, columns = year.days.played, outcome.columns()
    stopped = year.facts.stopped[played]
    accounts = settle_year(instance, columns, stopped, outcome.backed)
    columns |= {
        "delivered_mwh": accounts.delivered_mwh,
        "payoff_usd": accounts.payoff_usd,
        "reserve_usd": accounts.reserve_usd,
    }
    awards = [f"{product.name}_mw" for product in instance.history.products]
    values = np.empty((len(PERIODS) + len(awards), len(stopped)))
    for row, name in zip(values, (*PERIODS, *awards), strict=True):
        columns[name] = np.add(columns[name], 0.0, out=row)  # and −0.0 is 0.0
    totals = totals_of(build_plant(instance), columns["generation_mwh"], columns)
    by_month_usd = sum_by_month(
        instance, year.days.times, accounts.by_source_usd, columns["end_level_mwh"][-1]
    )
    by_source_usd = dict(
        zip(by_month_usd.columns, by_month_usd.to_numpy().sum(axis=0), strict=True)
    )
    mean_price_usd, reserve_usd = columns["price_usd"][~stopped].mean(), accounts.reserve_usd.sum()
    bound_usd = (
        outcome.best_cash_usd() + _schedule_gain_usd(instance, columns) + by_source_usd["auxiliary"]
    )
    metrics = {
        "tcf_usd": totals.cash_usd,
        **physical_metrics(instance, totals._replace(discharged_mwh=accounts.drawn_mwh.sum())),
        "initial_charge_usd": outcome.initial_charge_usd(),
        "foresight_usd": bound_usd
        + _ROUNDING * (abs(bound_usd) + abs(mean_price_usd) * instance.usable_mwh),
        "in_sample": year.in_sample,
        "settled_hours": (~stopped).sum() * instance.period_minutes / 60,
        "held_periods": year.facts.held[played].sum(),
        "idle_periods": stopped.sum(),
        "generation_mwh": columns["generation_mwh"].sum(),
        "sold_mwh": columns["delivered_mwh"].sum(),
        "revenue_usd": by_source_usd["energy"] + reserve_usd,
        "mean_price_usd": mean_price_usd,
        "reserve_usd": reserve_usd,
        "fee_usd": -by_source_usd["fees"],
        "auxiliary_usd": -by_source_usd["auxiliary"],
        "unbacked_periods": (values[len(PERIODS) :].any(axis=0) & ~outcome.backed).sum(),
    }
    _check_bound(instance, metrics, columns["payoff_usd"])
    periods = pd.DataFrame(values.T, year.days.times, [*PERIODS, *awards], copy=False)
    return Ledger(
        {name: float(value) + 0.0 for name, value in metrics.items()}, periods, by_month_usd
    )


def _schedule_gain_usd(instance: Instance, columns: Mapping[str, Floats]) -> float:
    """At a single imbalance price, a schedule earns F − P whatever the plant then does."""
    if instance.market != Market.DAY_AHEAD or instance.imbalance == Imbalance.DUAL:
        return 0.0
    spread_usd = columns["day_ahead_usd"] - columns["price_usd"]
    return float(np.nansum(spread_usd * columns["committed_mwh"]))


def _check_bound(instance: Instance, metrics: Mapping[str, float], payoff_usd: Floats) -> None:
    """The two figures come by different routes, so this is a free check on both.

    A given dispatch keeps to no limit, and a void award frees the battery within its block.
    """
    if instance.setting == Setting.GIVEN or metrics["unbacked_periods"]:
        return
    cash_usd, bound_usd = metrics["tcf_usd"], metrics["foresight_usd"]
    if not cash_usd <= bound_usd + 1e-7 * (np.abs(payoff_usd).sum() + abs(bound_usd)) + 1e-6:
        raise SweepError(f"the backtest earns {cash_usd}, more than its bound of {bound_usd}")
