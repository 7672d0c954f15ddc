"""A bound under a cycle limit, by charging a price for each MWh in place of the limit."""

from collections.abc import Callable
from typing import NamedTuple

_GAP = 1e-3  # the search for the price of a cycle ends this close to the least bound
_MOST_SEARCHES = 30
_ROUNDING = 1e-9


class Priced(NamedTuple):
    """The best cash when each MWh drawn from the cells has a price, and how many it draws."""

    value_usd: float
    drawn_mwh: float


def least_bound_usd(
    best_at: Callable[[float], Priced], most_mwh: float, scale_usd: float, without_usd: float
) -> float:
    """Any price λ gives a bound, value + λ·most, which is convex in λ. Close in by its tangents."""
    low_usd, low = 0.0, best_at(0.0)
    slack_mwh = _ROUNDING * (low.drawn_mwh + 1)  # or a limit of 0 would never seem kept
    bound_usd, next_usd, high = low.value_usd, scale_usd / 2, None
    for _ in range(_MOST_SEARCHES if low.drawn_mwh > most_mwh + slack_mwh else 0):
        found = best_at(next_usd)
        bound_usd = min(bound_usd, found.value_usd + next_usd * most_mwh)
        if found.drawn_mwh > most_mwh + slack_mwh:
            low_usd, low = next_usd, found
        else:
            high_usd, high = next_usd, found
        if high is None:
            next_usd *= 4
            continue
        # Each tangent is a dispatch's cash. A mix of the two keeps to the limit.
        low_cash_usd = low.value_usd + low_usd * low.drawn_mwh
        high_cash_usd = high.value_usd + high_usd * high.drawn_mwh
        next_usd = (low_cash_usd - high_cash_usd) / (low.drawn_mwh - high.drawn_mwh)
        mixed_usd = high_cash_usd + next_usd * (most_mwh - high.drawn_mwh)
        if bound_usd - mixed_usd <= _GAP * abs(bound_usd - without_usd):
            break
        next_usd = min(max(next_usd, low_usd), high_usd)
    return bound_usd
