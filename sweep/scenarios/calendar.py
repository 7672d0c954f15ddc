"""Where each hour of a horizon falls in the day, the week and the year."""

from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_MONTH_OF_DAY = np.repeat(np.arange(12), [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


class Calendar(NamedTuple):
    """Local time, one entry per hour."""

    hour: NDArray[np.int64]  # 0 to 23
    weekday: NDArray[np.int64]  # Monday is 0
    month: NDArray[np.int64]  # January is 0
    day_of_year: NDArray[np.int64]  # 1 to 365


def model_calendar(start: date, hours: int) -> Calendar:
    """From midnight on `start`, in years of 365 days and with no clock changes."""
    days, hour = np.divmod(np.arange(hours), 24)
    first_day = int(np.searchsorted(_MONTH_OF_DAY, start.month - 1)) + start.day - 1
    day = (first_day + days) % 365
    return Calendar(hour, (start.weekday() + days) % 7, _MONTH_OF_DAY[day], day + 1)
