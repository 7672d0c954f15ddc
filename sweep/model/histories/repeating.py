"""Let one year of weather or output stand for every year."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.errors import InputError
from sweep.model.histories.reading import timeline_of
from sweep.model.histories.tables import SOURCES
from sweep.model.histories.timeline import DAY_S, Timeline

if TYPE_CHECKING:
    import pandas as pd

_LONGEST_REPEATED_DAYS = 368


def may_repeat(name: str) -> bool:
    return name in (*SOURCES, "generation_forecast")


def repeats(name: str, table: Mapping[str, Any], data: Any) -> bool:
    typical = data.attrs["typical"] and "year" not in table
    return may_repeat(name) and bool(table.get("repeat", typical))


def repeat_year(name: str, data: Any, dated: list[Timeline]) -> tuple[Timeline, Any]:
    """One year's values on the same dates of every year that the other series span."""
    own = timeline_of(data)
    if (days := (own.end_s - own.start_s) / DAY_S) > _LONGEST_REPEATED_DAYS:
        raise InputError(
            f"[{name}] spans {days:,.0f} days, and only one year can repeat. Choose it with from "
            "and to, or leave repeat out."
        )
    start_s = min(each.start_s for each in dated)
    start_s -= (start_s - own.start_s) % own.period_s
    count = -((start_s - max(each.end_s for each in dated)) // own.period_s)
    timeline = Timeline(start_s, own.minutes, count)
    by_date = data.set_axis(_date_and_time(data.index))
    by_date = by_date[~by_date.index.duplicated()]
    wanted = _date_and_time(timeline.index)
    # A year without 29 February gives it the 28th. On a local clock, the hole can reach 1 March.
    leap_day = ~np.isin(wanted, by_date.index) & np.isin(wanted // 1440, (228, 229, 301))
    day_before = _date_and_time(timeline.index - np.timedelta64(1, "D"))
    return timeline, by_date.reindex(np.where(leap_day, day_before, wanted)).set_axis(
        timeline.index
    )


def _date_and_time(index: "pd.DatetimeIndex") -> Any:
    """Minutes of the day, plus 1440 times the month and day written as one number."""
    return ((100 * index.month + index.day) * 1440 + 60 * index.hour + index.minute).to_numpy()
