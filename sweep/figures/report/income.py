"""Where each battery's gain came from, month by month."""

from itertools import cycle

import pandas as pd

from sweep.analysis import years
from sweep.analysis.comparison import Comparison
from sweep.figures.style import PRODUCT_COLOURS

# Any other source is a reserve product.
_STANDING = {
    "energy": ("Energy", "#0072B2"),
    "credit": ("Credit on generation", "#8c6d31"),
    "wear": ("Wear", "#7d8a96"),
    "fees": ("Network fees", "#4a5661"),
    "auxiliary": ("Auxiliary load", "#b8c4cf"),
}


def months_of(comparison: Comparison, batteries: pd.Index) -> pd.DataFrame:
    backtests = comparison.years[comparison.years["battery"].isin(batteries)]
    months = years.by_month(comparison.days["gain_usd"].loc[backtests.index], backtests["year"])
    return months.rename_axis("instance").stack(future_stack=True).to_frame("energy")


def sources_in(months_usd: pd.DataFrame) -> list[dict[str, str]]:
    """The name, label and colour of each source, in the order in which to stack them."""
    colours, sources = cycle(PRODUCT_COLOURS), []
    for name in months_usd:
        label, colour = _STANDING.get(name) or (name, next(colours))
        sources.append({"key": name, "label": label, "colour": colour})
    return sources
