"""Find the hours that a series lacks, and fill the short runs of them."""

import numpy as np
import pandas as pd

HOUR = pd.Timedelta(hours=1)
LONGEST_FILLED_HOURS = 3


def missing_hours(index: pd.DatetimeIndex) -> pd.Series:
    """The length in hours of each gap, labelled by its first missing hour."""
    lengths = np.asarray((index[1:] - index[:-1]) // HOUR) - 1
    return pd.Series(lengths, index=index[:-1] + HOUR)[lengths > 0]


def fill_short_gaps(series: pd.Series) -> tuple[pd.Series, pd.DatetimeIndex]:
    """Fill gaps of up to three hours, and return the series and the hours that were filled.

    A gap takes the last value before it. Interpolating would let a replay see the future.
    """
    gaps = missing_hours(series.index)
    filled = series.index[:0].append(
        [
            gaps.index[(gaps > offset) & (gaps <= LONGEST_FILLED_HOURS)] + offset * HOUR
            for offset in range(LONGEST_FILLED_HOURS)
        ]
    )
    result = series.reindex(series.index.union(filled), method="ffill")
    result.attrs = dict(series.attrs)
    return result, filled.sort_values()
