"""What a battery costs, and what a yearly gain makes it worth.

The report's `finance.js` repeats these sums, and a test in a browser holds the two equal.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sweep_kernels.problem import Floats

from sweep._util.money import format_money
from sweep._util.numbers import Range, check_number, check_share, check_whole
from sweep.errors import InputError

# The rates between which an internal rate of return is sought: −99% to a million per cent.
_TRIAL_RATES = np.geomspace(0.01, 10_001, 57) - 1
_BISECTIONS = 40
_PRICE = Range(0, 1e15)  # a MWh costs billions of rupiah or dong


@dataclass(frozen=True, kw_only=True)
class Costs:
    """The terms on which a battery is bought and run, in the currency of the prices.

    Capital is paid now, less the tax credit. All else falls at the end of each year of life.

    Attributes:
        usd_per_mwh: Capital cost of storage.
        usd_per_mw: Capital cost of power.
        upkeep_share: Yearly operation and maintenance (O&M), as a share of the capital.
        upkeep_usd_per_mw: Yearly O&M for each MW. The two add.
        life_years: How long the battery earns.
        discount_rate: Per year. It is a real rate, since no amount rises with inflation.
        fade_rate: Degradation: the share of the remaining capacity that is lost each year.
        growth_rate: Yearly growth of the gain from trading. It may be negative.
        tax_credit_share: The share of the capital that an investment tax credit pays.
        income_usd_per_mw: Fixed yearly income for each MW, as from a capacity contract.
        uptime: The share of the gain that is left after outages.
        first_year: The calendar year that is project year 1. Each year then earns its own
            backtested gain, and years after the last backtest repeat it, with growth. By
            default, every year earns the mean of the backtests.

    Example:
        >>> round(sweep.Costs(usd_per_mwh=250_000, usd_per_mw=300_000).annuity_years, 2)
        9.11
    """

    usd_per_mwh: float
    usd_per_mw: float
    upkeep_share: float = 0.0
    upkeep_usd_per_mw: float = 0.0
    life_years: float = 15.0
    discount_rate: float = 0.07
    fade_rate: float = 0.0
    growth_rate: float = 0.0
    tax_credit_share: float = 0.0
    income_usd_per_mw: float = 0.0
    uptime: float = 1.0
    first_year: int | None = None

    def __post_init__(self) -> None:
        for name in ("usd_per_mwh", "usd_per_mw", "upkeep_usd_per_mw", "income_usd_per_mw"):
            check_number(name, getattr(self, name), _PRICE)
        for name in ("upkeep_share", "discount_rate", "fade_rate", "tax_credit_share"):
            check_share(name, getattr(self, name), may_be_zero=True)
        check_number("life_years", self.life_years, Range(0, 1000, open_below=True))
        growth = check_number("growth_rate", self.growth_rate, Range())
        if abs(growth) >= 1:
            raise InputError(
                f"growth_rate must be between -1 and 1: write {growth / 100:g} for {growth:g}%"
            )
        uptime = check_number("uptime", self.uptime, Range(0, open_below=True))
        if uptime > 1:
            raise InputError(f"uptime must be at most 1: write {uptime / 100:g} for {uptime:g}%")
        if self.first_year is not None:
            check_whole("first_year", self.first_year, Range())
            if not 1900 <= self.first_year <= 2199:
                raise InputError(f"first_year must be from 1900 to 2199, not {self.first_year}")
            object.__setattr__(self, "first_year", int(self.first_year))

    def __str__(self) -> str:
        return describe_costs(self, None)

    @property
    def annuity_years(self) -> float:
        """The present value of a dollar a year: (1 − (1 + r)^−life) / r."""
        return float(_annuity_years(self.discount_rate, self.life_years))


def describe_costs(costs: Costs, currency: str | None) -> str:
    """Such as "$310,000/MWh + $311,000/MW, no O&M, 15 years at 7% (real)"."""

    def money(amount: float) -> str:
        return format_money(amount, currency, 0 if float(amount).is_integer() else 2)

    upkeep = []
    if costs.upkeep_share:
        upkeep.append(f"{100 * costs.upkeep_share:g}% of capital")
    if costs.upkeep_usd_per_mw:
        upkeep.append(f"{money(costs.upkeep_usd_per_mw)}/MW")
    parts = [f"{money(costs.usd_per_mwh)}/MWh + {money(costs.usd_per_mw)}/MW"]
    if costs.tax_credit_share:
        parts.append(f"a tax credit of {100 * costs.tax_credit_share:g}%")
    parts.append(f"O&M of {' + '.join(upkeep)} a year" if upkeep else "no O&M")
    if costs.income_usd_per_mw:
        parts.append(f"a fixed income of {money(costs.income_usd_per_mw)}/MW a year")
    if costs.fade_rate:
        parts.append(f"fade of {100 * costs.fade_rate:g}% a year")
    if costs.growth_rate:
        parts.append(f"growth of {100 * costs.growth_rate:g}% a year")
    if costs.uptime < 1:
        parts.append(f"uptime of {100 * costs.uptime:g}%")
    start = "" if costs.first_year is None else f" from {costs.first_year}"
    parts.append(f"{costs.life_years:g} years{start} at {100 * costs.discount_rate:g}% (real)")
    return ", ".join(parts)


def capital_of(batteries: pd.DataFrame, costs: Costs) -> pd.Series:
    return costs.usd_per_mwh * batteries["storage_mwh"] + costs.usd_per_mw * batteries["power_mw"]


def appraise(
    batteries: pd.DataFrame, costs: Costs, alike: Sequence[str], years: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Each battery's economics, from its `storage_mwh`, `power_mw` and `yearly_gain_usd`.

    Batteries that agree in the columns `alike` differ only in storage, and so value each other's
    fade. `years` has their backtests, which count only if the costs have a `first_year`.
    """
    storage_mwh, power_mw = batteries["storage_mwh"], batteries["power_mw"]
    capital_usd = capital_of(batteries, costs)
    paid_usd = (1 - costs.tax_credit_share) * capital_usd.to_numpy()
    fixed_usd = (costs.income_usd_per_mw - costs.upkeep_usd_per_mw) * power_mw
    fixed_usd -= costs.upkeep_share * capital_usd
    new_usd = projected(batteries, years, costs, "yearly_gain_usd")
    net_usd = costs.uptime * faded(new_usd, batteries, costs, alike) + fixed_usd.to_numpy()[:, None]
    npv_usd = _present_value(net_usd, costs.discount_rate, costs.life_years) - paid_usd
    # O&M that is a share of the capital moves with the price that is being solved for.
    weight = 1 - costs.tax_credit_share + costs.annuity_years * costs.upkeep_share
    affordable_usd = capital_usd + npv_usd / weight
    lacking_usd_per_mw = -npv_usd / (costs.annuity_years * power_mw.where(power_mw > 0))
    return pd.DataFrame(
        {
            "capital_usd": capital_usd,
            "npv_usd": npv_usd,
            "payback_years": _payback_years(net_usd, paid_usd),
            "break_even_capital_usd": affordable_usd,
            "break_even_usd_per_mwh": (affordable_usd - costs.usd_per_mw * power_mw) / storage_mwh,
            "break_even_income_usd_per_mw": costs.income_usd_per_mw + lacking_usd_per_mw,
            "irr": _internal_rate(net_usd, paid_usd, costs),
        }
    )


def projected(
    batteries: pd.DataFrame, years: pd.DataFrame | None, costs: Costs, name: str
) -> Floats:
    """(batteries, years of life): a yearly amount, with growth, if the battery stayed new."""
    ages = np.arange(math.ceil(costs.life_years))
    amounts_usd = np.outer(batteries[name], (1 + costs.growth_rate) ** ages)
    if costs.first_year is None or years is None or years.empty:
        return amounts_usd
    by_year_usd = years[years["in_order"]].set_index(["battery", "year"])[name]
    last = by_year_usd.reset_index().groupby("battery")["year"].max()
    calendar = costs.first_year + ages
    used = np.minimum(calendar, last.to_numpy()[:, None])
    wanted = pd.MultiIndex.from_arrays([last.index.repeat(len(ages)), used.ravel()])
    found_usd = by_year_usd.reindex(wanted).to_numpy().reshape(used.shape)
    growth = (1 + costs.growth_rate) ** (calendar - used)
    amounts_usd[batteries.index.get_indexer(last.index)] = found_usd * growth
    return amounts_usd


def faded(new_usd: Floats, batteries: pd.DataFrame, costs: Costs, alike: Sequence[str]) -> Floats:
    """Gains by year of life, as a faded battery earns what a smaller one of its power does."""
    if not costs.fade_rate:
        return new_usd
    ages, storage_mwh = np.arange(new_usd.shape[1]), batteries["storage_mwh"].to_numpy()
    gains_usd = np.empty_like(new_usd)
    for members in batteries.groupby(list(alike)).indices.values():
        rows = members[storage_mwh[members].argsort()]
        sizes_mwh = np.append(0, storage_mwh[rows])
        curves_usd = np.vstack([np.zeros(len(ages)), new_usd[rows]])
        left_mwh = np.outer(storage_mwh[rows], (1 - costs.fade_rate) ** ages)
        above = np.searchsorted(sizes_mwh, left_mwh).clip(min=1)
        share = (left_mwh - sizes_mwh[above - 1]) / (sizes_mwh[above] - sizes_mwh[above - 1])
        gains_usd[rows] = (1 - share) * curves_usd[above - 1, ages] + share * curves_usd[
            above, ages
        ]
    return gains_usd


def year_shares(costs: Costs) -> Floats:
    """How much of each year the battery lives. Only the last can be less than 1."""
    return np.minimum(costs.life_years - np.arange(math.ceil(costs.life_years)), 1.0)


def discount_factors(costs: Costs) -> Floats:
    """The present value of a dollar that is earned in each year of life."""
    shares, rate = year_shares(costs), costs.discount_rate
    return _annuity_years(rate, shares) / shares / (1 + rate) ** np.arange(len(shares))


def _annuity_years(rate: Floats | float, years: Floats | float) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.where(rate, -np.expm1(-years * np.log1p(rate)) / rate, years)


def _present_value(net_usd: Floats, rate: Floats | float, life_years: float) -> Floats:
    """Of each row's yearly amounts. The last year may be only part of one."""
    *earlier_usd, last_usd = net_usd.T
    value_usd: Floats = last_usd * _annuity_years(rate, life_years - len(earlier_usd))
    for year_usd in reversed(earlier_usd):
        value_usd = (year_usd + value_usd) / (1 + rate)
    return value_usd


def _internal_rate(net_usd: Floats, paid_usd: Floats, costs: Costs) -> Floats:
    """The highest discount rate at which each battery is worth nothing, or NaN if there is none."""

    def pays(rate: Floats | float) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(_present_value(net_usd, rate, costs.life_years) > paid_usd)

    rates = np.sort([*_TRIAL_RATES, costs.discount_rate])
    low, high = np.full((2, len(paid_usd)), np.nan)
    for rate, following in zip(rates, [*rates[1:], np.nan], strict=True):
        paying = pays(rate)
        low, high = np.where(paying, rate, low), np.where(paying, following, high)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        paying = pays(middle)
        low, high = np.where(paying, middle, low), np.where(paying, high, middle)
    return np.asarray((low + high) / 2)


def _payback_years(net_usd: Floats, paid_usd: Floats) -> Floats:
    """Undiscounted, with each year's cash spread over it. The last year's goes on beyond life."""
    owed_usd = paid_usd[:, None] - (net_usd.cumsum(axis=1) - net_usd)  # as each year starts
    repaid = (net_usd > 0) & (owed_usd <= net_usd)
    repaid[:, -1] = net_usd[:, -1] > 0
    year = repaid.argmax(axis=1)
    that_year = np.arange(len(year)), year
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(repaid.any(axis=1), year + owed_usd[that_year] / net_usd[that_year], np.inf)
