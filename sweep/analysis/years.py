"""What a battery earned in each backtested year, and over all of them."""

import calendar
from collections.abc import Sequence

import numpy as np
import pandas as pd
from sweep_kernels.problem import Floats

from sweep._util.formatting import format_list
from sweep._util.money import format_money
from sweep.analysis.income import SOURCES, gain_by_source
from sweep.analysis.selection import is_backtest
from sweep.store.reader import Store

_WHOLE = 0.99  # a year with this share of its hours is taken as it is
_NEARLY_WHOLE = 0.9  # with less, it may lack a season, and scaling it up misleads
_BEST_DAYS = 10
_FAR_FROM_MEAN = 0.25
DAYS = pd.RangeIndex(1, 367)
# Scaled to a whole year, so that a weighted mean of each is its mean over the days that count.
_YEARLY = [
    "lead_over_plan_usd",
    "foresight_gain_usd",
    "best_ten_days_usd",
    "cycles_per_day",
    "generated_mwh",
    "revenue_usd",
    "baseline_revenue_usd",
    *SOURCES,
]


def by_day_of_year(cash_usd: pd.DataFrame) -> pd.DataFrame:
    """Cash whose columns are dates of one year, with the days 1 to 366 in their place."""
    dated = cash_usd.dropna(axis="columns", how="all")
    return dated.set_axis(pd.DatetimeIndex(dated.columns).day_of_year, axis=1).reindex(columns=DAYS)


def stored_days(store: Store, rows: pd.DataFrame) -> pd.DataFrame:
    """The cash of the backtests among some rows, by day of the year."""
    parts = [
        by_day_of_year(store.cash_by_day(year=int(year)).loc[group.index])
        for year, group in rows[is_backtest(rows)].groupby("year")
    ]
    return pd.concat(parts) if parts else pd.DataFrame(columns=DAYS, dtype=float)


def by_month(days_usd: pd.DataFrame, years: pd.Series) -> pd.DataFrame:
    """Cash by day of the year, summed by month. A month without data is NaN."""
    parts = []
    for year, group in days_usd.groupby(years):
        months = pd.date_range(f"{year}-01-01", f"{year}-12-31").month
        parts.append(group.iloc[:, : len(months)].T.groupby(months).sum(min_count=1).T)
    return pd.concat(parts).loc[days_usd.index]


def measure(
    backtests: pd.DataFrame,
    own: pd.DataFrame,
    baseline: pd.DataFrame,
    days_usd: pd.DataFrame,
    plan: pd.DataFrame,
) -> pd.DataFrame:
    """One year of each battery, from its daily gains and three sets of metrics."""
    own, baseline = own.loc[backtests.index], baseline.loc[backtests.index]
    gain_usd, days = own["tcf_usd"] - baseline["tcf_usd"], own["settled_hours"] / 24
    share = days / (365 + backtests["year"].map(calendar.isleap))
    weight = share.where(share < _WHOLE, 1.0)
    best_days_usd = np.sort(days_usd.fillna(0).to_numpy())[:, -_BEST_DAYS:].sum(axis=1)
    totals = pd.DataFrame(
        {
            "yearly_gain_usd": gain_usd,
            "lead_over_plan_usd": own["tcf_usd"] - plan["tcf_usd"],
            "foresight_gain_usd": own["foresight_usd"] - baseline["foresight_usd"],
            "best_ten_days_usd": pd.Series(best_days_usd, days_usd.index),
            "generated_mwh": own["generation_mwh"],
            "revenue_usd": own["revenue_usd"],
            "baseline_revenue_usd": baseline["revenue_usd"],
        }
    ).join(gain_by_source(gain_usd, own, baseline, backtests))
    return totals.div(weight, axis="index").assign(
        cycles_per_day=own["discharged_mwh"] / backtests["storage_mwh"] / days,
        gain_usd=gain_usd,
        days=days,
        weight=weight,
        in_sample=own["in_sample"],
        unbacked_periods=own["unbacked_periods"],
    )


def mark(years: pd.DataFrame) -> pd.DataFrame:
    """Say which years are part years or in sample, and which count towards the mean.

    `in_order` marks those that may stand for a year of a project. The last of them is repeated to
    the project's end, so it is a nearly whole year if there is one.
    """
    nearly_whole = years["weight"] >= _NEARLY_WHOLE
    too_few = nearly_whole.groupby(years["battery"]).transform("sum") < 2
    last_whole = years["year"].where(nearly_whole).groupby(years["battery"]).transform("max")
    return years.assign(
        part_year=years["weight"] < 1,
        in_sample=years["in_sample"] > 0,
        counted=(nearly_whole | too_few) & (years["weight"] > 0),
        in_order=~(years["year"] > last_whole) & (years["weight"] > 0),
    )


def with_ratios(amounts: pd.DataFrame) -> pd.DataFrame:
    """What analysts compare, from the yearly amounts of one year or their mean."""

    def ratio(name: str, whole: str) -> pd.Series:
        return amounts[name] / amounts[whole].where(amounts[whole] > 0)

    return amounts.assign(
        best_ten_days_share=ratio("best_ten_days_usd", "yearly_gain_usd"),
        foresight_share=ratio("yearly_gain_usd", "foresight_gain_usd"),
        captured_usd_per_mwh=ratio("revenue_usd", "generated_mwh"),
        baseline_captured_usd_per_mwh=ratio("baseline_revenue_usd", "generated_mwh"),
    ).drop(columns=["foresight_gain_usd", "generated_mwh", "revenue_usd", "baseline_revenue_usd"])


def weighted_mean(rows: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """By `battery`, over its years or seasons. One that lacks a value has no mean."""
    values, battery = rows[list(names)], rows["battery"]
    shares = rows["weight"] / rows["weight"].groupby(battery).transform("sum")
    means = values.mul(shares, axis="index").groupby(battery).sum()
    return means.where(values.notna().groupby(battery).all())


def summarise(years: pd.DataFrame) -> pd.DataFrame:
    """By `battery`, over the years that count."""
    counted = years[years["counted"]]
    groups = counted.groupby("battery")
    extremes: dict[str, pd.Series] = {}
    gains_usd = groups["yearly_gain_usd"]
    for name, rows in (("worst", gains_usd.idxmin()), ("best", gains_usd.idxmax())):
        chosen = counted.loc[rows].set_index("battery")
        extremes |= {f"{name}_year": chosen["year"]}
        extremes |= {f"{name}_year_gain_usd": chosen["yearly_gain_usd"]}
    counts = {
        "years": groups.size(),
        "part_years": groups["part_year"].sum(),
        "in_sample_years": groups["in_sample"].sum(),
    }
    means = with_ratios(weighted_mean(counted, ["yearly_gain_usd", *_YEARLY]))
    return pd.DataFrame(extremes | counts).join(means)


def list_years(years: Sequence[int] | pd.Series) -> str:
    """Such as "2019 to 2022 and 2024"."""
    ordered = np.unique(years)
    parts = []
    for run in np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1):
        parts += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else list(map(str, run))
    return format_list(parts)


def short_record(years: pd.DataFrame) -> str:
    """What a verdict must add if one battery's backtests do not make up a year."""
    if years.empty or years["weight"].sum() >= _NEARLY_WHOLE:
        return ""
    return f"This rests on only {years['days'].sum():.0f} days, scaled to a year."


def trend(years: pd.DataFrame, currency: str) -> str:
    """What a verdict on the mean must add if one battery's latest year is far from that mean."""
    counted = years["counted"].to_numpy() if len(years) else np.array([], bool)
    if counted.sum() < 2:
        return ""
    names = ("year", "weight", "power_mw", "yearly_gain_usd", "reserve_usd")
    year, weight, power_mw, gains_usd, reserves_usd = (years[x].to_numpy()[counted] for x in names)
    mean_usd, latest = np.average(gains_usd, weights=weight), year.argmax()

    def per_kw(amount_usd: float) -> str:
        return f"{format_money(amount_usd / (1000 * power_mw[0]), currency, 1)} per kW"

    def change(amounts_usd: Floats, other: np.intp) -> str:
        ends = (f"{per_kw(amounts_usd[each])} in {year[each]}" for each in (other, latest))
        return "from " + " to ".join(ends)

    sentences = []
    if abs(gains_usd[latest] - mean_usd) > _FAR_FROM_MEAN * abs(mean_usd):
        if gains_usd[latest] < mean_usd:
            moved = f"fell {change(gains_usd, gains_usd.argmax())}"
        else:
            moved = f"rose {change(gains_usd, gains_usd.argmin())}"
        sentences.append(
            f"This rests on a mean gain of {per_kw(mean_usd)} a year, but the gain {moved}, the "
            "latest year."
        )
    if reserves_usd[latest] < reserves_usd.max() / 2:
        sentences.append(
            f"Income from reserves fell {change(reserves_usd, reserves_usd.argmax())}."
        )
    return " ".join(sentences)


def part_year_notes(years: pd.DataFrame) -> list[str]:
    """What was done with the part years among those of one battery."""
    parts = years[years["part_year"]]
    treatments = {
        False: "Part years are left out of the mean: {}.",
        True: "Part years are scaled to whole ones, though the days they lack may differ: {}.",
    }
    return [
        treatments[bool(counted)].format(list_years(group["year"]))
        for counted, group in parts.groupby("counted")
    ]
