"""Where each battery's gain came from, month by month."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from sweep.analysis.comparison import Comparison
from sweep.figures.style import PRODUCT_COLOURS

# Any other source is a reserve product.
_STANDING = {
    "all sources": ("All sources", "#3d5a73"),
    "energy": ("Energy", "#0072B2"),
    "credit": ("Credit on generation", "#8c6d31"),
    "wear": ("Wear", "#7d8a96"),
    "fees": ("Network fees", "#4a5661"),
    "auxiliary": ("Auxiliary load", "#b8c4cf"),
}


def income_view(comparison: Comparison, batteries: pd.Index) -> dict[str, Any]:
    """The `sources` in the order in which to stack them, and the `months` of some batteries.

    `months` has twelve amounts for each backtest and each source that it has.
    """
    numbers = comparison.years.index[comparison.years["battery"].isin(batteries)]
    gains_usd = comparison.months[comparison.months.index.isin(numbers, "instance")].round(2)
    places = numbers.get_indexer(gains_usd.index.get_level_values("instance"))
    in_year = pd.DatetimeIndex(gains_usd.index.get_level_values("month")).month - 1
    colours, sources = cycle(PRODUCT_COLOURS), []
    months: dict[int, dict[str, list[float]]] = {number: {} for number in numbers}
    for name in gains_usd.columns:
        label, colour = _STANDING.get(name) or (name, next(colours))
        sources.append({"key": name, "label": label, "colour": colour})
        by_month_usd = np.zeros((len(numbers), 12))
        by_month_usd[places, in_year] = gains_usd[name]
        for number, amounts_usd in zip(numbers, by_month_usd, strict=True):
            if amounts_usd.any():
                months[number][name] = amounts_usd.tolist()
    return {"sources": sources, "months": months}
