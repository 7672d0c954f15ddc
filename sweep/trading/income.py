"""A backtest's cash by source, from its dispatch and the real prices."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from sweep_kernels.operation.pricing import settlement_prices_usd
from sweep_kernels.operation.settlement import Dispatched, settle
from sweep_kernels.problem import Flags, Floats, Integers

from sweep.model.instance import Instance
from sweep.model.problem import build_plant
from sweep.trading.markets import duties_of, duty_per_mw, pricing_of


class Accounts(NamedTuple):
    """What each period of a backtest came to."""

    by_source_usd: dict[str, Floats]  # costs are negative
    reserve_usd: Floats
    delivered_mwh: Floats
    drawn_mwh: Floats  # from the cells

    @property
    def payoff_usd(self) -> Floats:
        total_usd = np.zeros(len(self.reserve_usd))
        for amounts_usd in self.by_source_usd.values():
            total_usd += amounts_usd
        return total_usd


def settle_year(
    instance: Instance, periods: Mapping[str, Floats], stopped: Flags, backed: Flags
) -> Accounts:
    """From the columns of a backtest's periods. Awards stand only where they are `backed`."""
    plant, history = build_plant(instance), instance.history
    paid_usd = {product.name: np.zeros(len(stopped)) for product in history.products}
    called_up_mwh = called_down_mwh = np.zeros(len(stopped))
    if products := history.products_sold(instance):
        standing_mw = backed * np.array([periods[f"{product.name}_mw"] for product in products])
        duties = duties_of(duty_per_mw(plant, products), standing_mw)
        called_up_mwh, called_down_mwh = duties["called_up_mwh"], duties["called_down_mwh"]
        for product, award_mw in zip(products, standing_mw, strict=True):
            price_usd = history.placed(product.table, history.periods_of(instance)).values[
                : len(stopped)
            ]
            paid_usd[product.name] = np.where(
                award_mw > 0, plant.period_h * price_usd * award_mw, 0.0
            )
    price_usd = np.where(stopped, 0.0, periods["price_usd"])
    dispatched = Dispatched(
        committed_mwh=periods["committed_mwh"],
        generation_mwh=periods["generation_mwh"],
        discharge_mwh=periods["discharge_mwh"],
        used_mwh=periods["generation_used_mwh"],
        called_up_mwh=called_up_mwh,
        called_down_mwh=called_down_mwh,
    )
    prices_usd = settlement_prices_usd(
        plant, pricing_of(instance), price_usd, periods["day_ahead_usd"]
    )
    settled = settle(plant, prices_usd, dispatched)
    load_mwh = instance.auxiliary_share * instance.discharge_mw * plant.period_h
    by_source_usd = {
        "energy": settled["energy_usd"],
        **paid_usd,
        "credit": settled["credit_usd"],
        "wear": -settled["wear_usd"],
        "fees": -settled["fee_usd"],
        "auxiliary": -load_mwh * price_usd,
    }
    reserve_usd = sum(paid_usd.values(), np.zeros(len(stopped)))
    return Accounts(by_source_usd, reserve_usd, settled["delivered_mwh"], settled["drawn_mwh"])


def settle_again(instance: Instance, periods: pd.DataFrame) -> dict[str, Floats]:
    """The cash by source of stored periods.

    They do not say where the plant stood still, or where awards were void, but their payoff does.
    """
    columns = {str(name): periods[name].to_numpy() for name in periods}
    everywhere, no_price = np.ones(len(periods), bool), np.isnan(columns["price_usd"])
    cases = [(no_price, everywhere)]
    if instance.reserve_share or instance.auxiliary_share:
        cases += [(no_price, ~everywhere), (everywhere, ~everywhere)]
    tried = [settle_year(instance, columns, *case) for case in cases]
    nearest = np.argmin([np.abs(each.payoff_usd - columns["payoff_usd"]) for each in tried], axis=0)
    sources = tried[0].by_source_usd
    return {
        name: np.choose(nearest, [each.by_source_usd[name] for each in tried]) for name in sources
    }


def sum_by_month(
    instance: Instance,
    times: pd.DatetimeIndex,
    by_source_usd: Mapping[str, Floats],
    left_mwh: float,
) -> pd.DataFrame:
    """A row for the first day of each local month. The last has the value of the energy left."""
    firsts, dates = local_days(times, instance.history.timezone)
    months, begins = np.unique(dates.to_numpy().astype("datetime64[M]"), return_index=True)
    sums_usd = np.zeros((len(months), len(by_source_usd) + 1))
    for column, amounts_usd in enumerate(by_source_usd.values()):
        sums_usd[:, column] = np.add.reduceat(amounts_usd, firsts[begins])
    sums_usd[-1, -1] = instance.terminal_usd_per_mwh * left_mwh
    index = pd.DatetimeIndex(months.astype(dates.dtype), name="date")
    return pd.DataFrame(sums_usd + 0.0, index, [*by_source_usd, "terminal"])


def local_days(times: pd.DatetimeIndex, zone: str | None) -> tuple[Integers, pd.DatetimeIndex]:
    """The first of some periods in each local day, and its date."""
    midnights, dates = _midnights(times[0], times[-1], zone or "UTC", times.unit)
    return np.searchsorted(times.asi8, midnights), dates.copy()


@lru_cache(maxsize=4)
def _midnights(
    first: pd.Timestamp, last: pd.Timestamp, zone: str, unit: str
) -> tuple[Integers, pd.DatetimeIndex]:
    ends = (each.tz_convert(zone).tz_localize(None).normalize() for each in (first, last))
    dates = pd.date_range(*ends, name="date", unit=unit)
    earlier = np.ones(len(dates), bool)
    return dates.tz_localize(zone, ambiguous=earlier, nonexistent="shift_forward").asi8, dates
