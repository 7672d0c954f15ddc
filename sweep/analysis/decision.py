"""What a sizing says, in words."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from sweep._util.money import format_money
from sweep.analysis.finance import Costs
from sweep.analysis.selection import show
from sweep.model.settings import Market
from sweep.model.variables import UNSET

ONLY_TRADING = (
    "Only energy trading is modelled, at prices that the battery does not move. Capacity payments "
    "and reserves (ancillary services) count only if you give them as a fixed income. Taxes and "
    "debt are left out."
)
WITH_RESERVES = (
    "Energy and reserves (ancillary services) are modelled, at prices that the battery does not "
    "move. Capacity payments count only if you give them as a fixed income. Taxes and debt are "
    "left out."
)
FADE = (
    "A battery that has lost capacity is taken to earn what a smaller battery of the same power "
    "earns. Below the smallest size in the store, the gain falls in proportion to the capacity, "
    "which understates it. The default O&M already pays for replacing lost capacity, so with "
    "fade, give a lower O&M."
)
PROPORTIONAL = (
    "The gain per kW is the same at every power that was tried, because the grid connection never "
    "limits the battery. So the study shows which duration is best, but not which power."
)
SAME_SHARE = 1e-6  # ratios that differ by less are equal, but for rounding


def leading(table: pd.DataFrame) -> pd.Index:
    """Of each ranked case, the best battery, or where none pays, the nearest to paying.

    The least loss is nearly always that of the smallest battery. The nearest is the one whose
    price would have to fall by the least share. The first in rank wins a tie.
    """
    affordable = table["break_even_capital_usd"] / table["capital_usd"].where(
        table["capital_usd"] > 0
    )
    nearness = affordable.fillna(0).mask(table["npv_usd"] > 0, math.inf)
    nearest = nearness >= nearness.groupby(table["case"]).transform("max") - SAME_SHARE
    return pd.Index(nearest.groupby(table["case"]).idxmax())


def verdict(battery: Mapping[Any, Any], costs: Costs, currency: str) -> str:
    """A sentence or two on the `leading` battery of a case."""
    size = f"{show(battery['storage_mwh'])} MWh, {show(battery['power_mw'])} MW"
    if battery["npv_usd"] > 0:
        text = (
            f"Best: {size}, worth {format_money(battery['npv_usd'], currency)} more than it costs."
        )
        if math.isnan(battery["irr"]):
            return text
        years = battery["payback_years"]
        return (
            f"{text} It returns {battery['irr']:.1%} a year, and is paid back in {years:.1f} years."
        )

    remedies = []
    if battery["break_even_capital_usd"] > 0:
        cut = 1 - battery["break_even_capital_usd"] / battery["capital_usd"]
        price, cheaper = (
            format_money(battery[name] / (1000 * battery["storage_mwh"]), currency)
            for name in ("capital_usd", "break_even_capital_usd")
        )
        remedies.append(f"if it cost {cut:.0%} less ({cheaper} per kWh in all, not {price})")
    lacking_usd = battery["break_even_income_usd_per_mw"] - costs.income_usd_per_mw
    if math.isfinite(lacking_usd):
        remedies.append(f"with {format_money(lacking_usd, currency)} more income per MW a year")
    text = (
        f"No battery pays. The nearest is {size}, which loses "
        f"{format_money(-battery['npv_usd'], currency)} over its life."
    )
    return f"{text} It would break even {', or '.join(remedies)}." if remedies else text


def per_kw(battery: Mapping[Any, Any], currency: str) -> str:
    """What a verdict adds where every power earns the same per kW."""
    worth = format_money(abs(battery["npv_usd"]) / (1000 * battery["power_mw"]), currency)
    return (
        f"At any power, a {show(battery['duration_h'])}-hour battery "
        f"{'gains' if battery['npv_usd'] > 0 else 'loses'} {worth} per kW."
    )


def loss_in(year: Any, currency: str) -> str:
    """What a verdict on a mean adds if the battery would not pay in years like this one."""
    if year["npv_usd"] >= 0:
        return ""
    loss = format_money(-year["npv_usd"], currency)
    return f"If every year were like {year['year']}, the battery would lose {loss}."


def describe_market(instance: Any) -> str:
    """Such as "real-time, hourly, each price known during its period"."""
    parts = [str(instance.market)]
    if instance.market == Market.DAY_AHEAD:
        parts[0] += f" with {instance.imbalance} imbalance prices"
    minutes = instance.period_minutes
    parts.append("hourly" if minutes == 60 else f"every {minutes} minutes")
    if instance.bid_minutes != UNSET:
        parts.append(f"with bids sent {instance.bid_minutes} minutes before each hour")
    elif instance.price_lag > 1:
        parts.append(f"each price known {instance.price_lag} intervals after its period starts")
    elif instance.year:
        parts.append(f"each price known {'after' if instance.price_lag else 'during'} its period")
    return ", ".join(parts)
