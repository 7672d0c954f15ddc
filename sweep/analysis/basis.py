"""What an appraisal's terms assume, and where they do not suit the batteries.

Each function gives its sentences, or none. Whether they apply depends on the costs, which the
reader of a report can change, so that is for the caller to decide.
"""

import datetime
import math
from collections.abc import Sequence

import pandas as pd

from sweep._util.formatting import format_list
from sweep._util.messages import option
from sweep._util.notes import Note
from sweep.analysis import default_costs as published
from sweep.analysis.comparison import Comparison
from sweep.analysis.finance import Costs
from sweep.analysis.years import list_years

_HARD_CYCLES_PER_DAY = 1.5


def future_years(comparison: Comparison) -> list[str]:
    """For an appraisal with no `first_year`."""
    if comparison.years.empty:
        return []
    years = comparison.years["year"]
    future = years[years > datetime.date.today().year]
    if future.empty:
        return []
    statement = (
        f"The prices for {list_years(future)} lie in the future, but only their mean is used. The "
        "value may be very different once the project's first year is given, so that each year is "
        "discounted in its turn."
    )
    return [Note("future", statement, f"Give {option('first_year', int(future.min()))}.")]


def year_order(comparison: Comparison, costs: Costs) -> list[str]:
    """For an appraisal with a `first_year`."""
    if costs.first_year is None or comparison.years.empty:
        return []
    end = costs.first_year + math.ceil(costs.life_years) - 1
    sentences = []
    for _, years in comparison.years.drop_duplicates(["case", "year"]).groupby("case"):
        used = years[years["in_order"]]
        last = used["year"].max()
        text = f"Project year 1 is {costs.first_year}."
        if costs.first_year <= last:
            text += " Each year earns its own backtested gain, not the mean."
        if end > last:
            text += f" Every year after {last} repeats the gain of {last}"
            text += ", with growth." if costs.growth_rate else "."
        elif costs.growth_rate:
            text += " Every year of the project was backtested, so the growth rate has no effect."
        used = used[used["year"].between(min(costs.first_year, last), end)]
        if used["part_year"].any():
            text += (
                f" Scaled up from part of a year: {list_years(used['year'][used['part_year']])}."
            )
        if end > last and len(stubs := years["year"][years["year"] > last]):
            text += f" Too short to use: {list_years(stubs)}."
        sentences.append(text)
    return list(dict.fromkeys(sentences))


def unlike_years(comparison: Comparison) -> list[str]:
    if comparison.years.empty:
        return []
    counted = comparison.years[comparison.years["counted"]]
    spans = counted.groupby("case")["year"].agg(list_years).unique()
    if len(spans) == 1:
        return []
    statement = (
        f"The cases rest on different years ({'; '.join(spans)}), so their ranking against each "
        "other is not like for like."
    )
    return [Note("unlike-years", statement, f"Choose the same years with {option('where')}.")]


def reserves_twice(comparison: Comparison) -> list[str]:
    """For an appraisal with a fixed income."""
    if not comparison.batteries["reserve_usd"].any():
        return []
    statement = (
        "The backtests already earn from reserves. If the fixed income is also for reserves, they "
        "are counted twice."
    )
    advice = f"Keep {option('income_usd_per_mw')} for other income, such as a capacity contract."
    return [Note("reserves-twice", statement, advice)]


def no_upkeep() -> list[str]:
    """For a user who gave both capital costs, and so lost the default O&M."""
    return [
        "No operation and maintenance (O&M) is counted, because both capital costs were given and "
        f"no O&M was. The default costs include {published.UPKEEP_SHARE:.1%} of the capital a "
        f"year. Give {option('upkeep_share', published.UPKEEP_SHARE)} for that, or 0 for none."
    ]


def unknown_currency(comparison: Comparison, assumed: Sequence[str]) -> list[str]:
    if not assumed or comparison.states_currency:
        return []
    return [
        "The default costs are in US dollars, but the prices state no currency. If they are in "
        "another currency, the verdict is wrong. Give both capital costs in that currency, or set "
        "`currency` where the prices are read."
    ]


def default_costs(comparison: Comparison, assumed: Sequence[str]) -> list[str]:
    """Where the costs that were not given come from, and where their basis does not hold."""
    if not assumed:
        return []
    return [
        *published.cost_caveats(assumed, comparison.currency),
        *_unlike_ratings(comparison.batteries, assumed),
        *unknown_currency(comparison, assumed),
    ]


def _unlike_ratings(batteries: pd.DataFrame, assumed: Sequence[str]) -> list[str]:
    """The defaults are for what reaches the meter, but are charged on the rating."""
    at_meter = batteries["discharge_efficiency"].where(batteries["rated_at"] == "cells", 1.0)
    delivered = {
        "usd_per_mwh": ("storage", "its rated energy", at_meter * batteries["usable_share"]),
        "usd_per_mw": ("power", "its rated power", at_meter),
    }
    parts = [
        f"{_span(shares)} of {rating}, so the cost of {part} is {_span(1 / shares - 1)} too high"
        for name, (part, rating, shares) in delivered.items()
        if name in assumed and shares.min() < 1
    ]
    if not parts:
        return []
    statement = (
        "The default costs are for usable energy and power at the meter, but they are charged on "
        f"the battery's whole rating. The battery delivers {'. It delivers '.join(parts)}."
    )
    advice = "They fit a battery with rated_at meter and usable_share 1."
    return [Note("ratings", statement, advice)]


def _span(shares: pd.Series) -> str:
    return format_list(dict.fromkeys(f"{x:.1%}" for x in (shares.min(), shares.max())), "to")


def hard_cycling(comparison: Comparison) -> list[str]:
    batteries = comparison.batteries
    most = (batteries["cycles_per_day"] / batteries["usable_share"]).max()
    if most <= _HARD_CYCLES_PER_DAY:
        return []
    statement = (
        f"Batteries here cycle their usable energy up to {most:.1f} times a day. The default costs "
        "and life, like most warranties, assume about one cycle a day."
    )
    advice = "Set cycles_per_year or wear_usd_per_mwh in the study, or give a shorter life."
    return [Note("cycling", statement, advice)]
