"""Set a crisis apart: days on end at many times the usual price, as in Texas in February 2021.

Counted into one chain for all months, its hours would become spikes in every month. So ordinary
hours are fitted without it, and it gets a chain of its own, which lasts as long as it did.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sweep_kernels.problem import Floats

from sweep.model.scenarios.calendar import Calendar
from sweep.model.scenarios.empirical_processes import CRISIS_FACTOR

_SHORTEST_HOURS = 36


def find_crisis(calendar: Calendar, prices_usd: Floats) -> NDArray[np.bool_]:
    """The hours of each run of days whose mean price is over `CRISIS_FACTOR` times the usual one.

    Some day's median must be that high too, or these are only spikes.
    """
    sizes_usd = pd.Series(np.abs(prices_usd))
    by_month_usd = sizes_usd.groupby(calendar.month).transform("median")
    limit_usd = CRISIS_FACTOR * by_month_usd.clip(lower=sizes_usd.median())
    days = pd.Series(prices_usd).groupby(calendar.day_number)
    is_high = (days.transform("mean") > limit_usd) & (limit_usd > 0)
    is_sustained = days.transform("median") > limit_usd
    runs = is_sustained.groupby(is_high.diff().ne(False).cumsum())
    in_crisis = is_high & runs.transform("any") & (runs.transform("size") >= _SHORTEST_HOURS)
    # Where such days are most of a month, they are its season.
    return (in_crisis & (in_crisis.groupby(calendar.month).transform("mean") < 0.5)).to_numpy()


def fit_crisis(
    calendar: Calendar, prices_usd: Floats, in_crisis: NDArray[np.bool_]
) -> dict[str, Any]:
    """The keys of `[price]` that describe a crisis, if there was one.

    It takes the share of time that it took of the month where it weighed most. Each month's markup
    restores that month's mean price, so it is 0 in a month that had no crisis.
    """
    if not in_crisis.any():
        return {}
    excess_usd = np.zeros(12)
    for month in np.unique(calendar.month[in_crisis]):
        own = calendar.month == month
        excess_usd[month] = prices_usd[own].mean() - prices_usd[own & ~in_crisis].mean()
    worst = in_crisis[calendar.month == excess_usd.argmax()]
    share, spells = worst.mean(), np.count_nonzero(np.diff(worst.astype(int), prepend=0) == 1)
    ending = spells / worst.sum()
    starting = ending * share / (1 - share)
    return {
        "crisis_markup": excess_usd / share,
        "crisis_transition": [[1 - starting, starting], [ending, 1 - ending]],
    }
