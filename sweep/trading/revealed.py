"""What a user's strategy is shown: the real series, each value only once it is known."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from sweep_kernels.problem import Floats

from sweep.model.histories.timeline import Timeline

SHOWN_DAYS = 30


class Excerpt(NamedTuple):
    """A run of values from some period on."""

    first: int
    values: Floats


class Known:
    """All that is known at the start of one period of a backtest, for `backtest(strategy=...)`.

    Each Series is a copy with a value for each period, by its start in UTC. It reaches 30 days
    back, and has NaN in gaps.

    Attributes:
        time: The start of the present period, in UTC.
        level_mwh: The state of charge.
    """

    def __init__(
        self, timeline: Timeline, period: int, level_mwh: float, series: dict[str, Excerpt]
    ) -> None:
        self._timeline, self._series, self.level_mwh = timeline, series, float(level_mwh)
        self._first = period - SHOWN_DAYS * 1440 // timeline.minutes
        self.time = pd.Timestamp(timeline.start_s + period * timeline.period_s, unit="s", tz="UTC")

    @cached_property
    def prices(self) -> pd.Series:
        """Real-time prices. They end with the present period, or earlier with a `price_lag`."""
        return self._copy("prices")

    @cached_property
    def day_ahead(self) -> pd.Series:
        """Day-ahead prices, to the end of the last published day. Empty without [day_ahead]."""
        return self._copy("day_ahead")

    @cached_property
    def price_forecast(self) -> pd.Series:
        """The forecast of `prices` that `ID` uses, to the end of the last published day.

        That is [price_forecast], or else the day-ahead price, or else a mean of recent days.
        """
        return self._copy("price_forecast")

    @cached_property
    def generation(self) -> pd.Series:
        """The generation on offer in MW, up to and including the present period."""
        return self._copy("generation")

    def _copy(self, name: str) -> pd.Series:
        (first, values), timeline = self._series[name], self._timeline
        values = values[max(self._first - first, 0) :]
        start_s = timeline.start_s + max(self._first, first) * timeline.period_s
        return pd.Series(
            values.copy(), Timeline(start_s, timeline.minutes, len(values)).index, name=name
        )

    def __repr__(self) -> str:
        return f"Known(time={self.time}, level_mwh={self.level_mwh:g})"


class Revealed:
    """A copy of a series that is filled in as time passes, so no view of it holds the future."""

    def __init__(self, values: Floats) -> None:
        self._values, self._shown, self._count = values, np.full(len(values), np.nan), 0

    def until(self, stop: int) -> Excerpt:
        self._shown[self._count : stop] = self._values[self._count : stop]
        self._count = max(self._count, stop)
        return Excerpt(0, self._shown[:stop])
