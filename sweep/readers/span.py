"""Cut a series to the dates asked for, and say what it spans."""

import datetime
import re

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.readers.gaps import missing_hours
from sweep.readers.request import Request, counted

_ISO_DATE = re.compile(r"\d{4}(-\d\d?(-\d\d?([T ]\d\d?(:\d\d){0,2}(Z|[-+]\d\d:?\d\d)?)?)?)?")
Date = str | int | datetime.date


def parse_period(date: Date | None, name: str, request: Request) -> tuple[pd.Timestamp, ...] | None:
    """The first and last moment of a year, month or day; or twice the moment that a time gives."""
    if date is None:
        return None
    text = str(date).strip()
    try:
        if isinstance(date, datetime.datetime) or (_ISO_DATE.fullmatch(text) and len(text) > 10):
            return (pd.Timestamp(date),) * 2
        if _ISO_DATE.fullmatch(text):
            period = pd.Period(text)
            return period.start_time, period.end_time.floor("s")
    except ValueError:
        pass
    raise InputError(
        f"{request.option(name, date)} is not a date. Write 2019, 2019-03, 2019-03-31 or "
        "2019-03-31T06:00."
    )


def _span(index: pd.DatetimeIndex, zone: str | None) -> str:
    first, last = (f"{time:%Y-%m-%d %H:%M}" for time in index[[0, -1]])
    return f"{first} to {last} {'UTC' if zone else 'clock time'}"


def within(
    hours: pd.DataFrame,
    first: tuple[pd.Timestamp, ...] | None,
    last: tuple[pd.Timestamp, ...] | None,
    zone: str | None,
    source: str,
    request: Request,
) -> pd.DataFrame:
    wall = hours.index.tz_convert(zone or "UTC").tz_localize(None)
    kept = np.ones(len(hours), dtype=bool)
    if first:
        kept &= (hours.index if first[0].tz else wall) >= first[0]
    if last:
        kept &= (hours.index if last[1].tz else wall) <= last[1]
    if not kept.any():
        given = [request.option(name) for name, end in (("start", first), ("end", last)) if end]
        raise InputError(
            f"{source}: no hours are left by {' and '.join(given)}. "
            f"The data run from {_span(hours.index, zone)}."
        )
    return hours[kept]


def describe(hours: pd.DataFrame, zone: str | None, request: Request) -> None:
    if partial := (hours["covered"] < 1).sum():
        request.note(f"Data cover only part of {counted(partial, 'hour')}; that part was averaged.")
    gaps = missing_hours(hours.index)
    summary = "with no gaps"
    if len(gaps):
        summary = (
            f"with {counted(gaps.sum(), 'hour')} missing in {counted(len(gaps), 'gap')}; the "
            f"longest is {counted(gaps.max(), 'hour')} from {gaps.idxmax():%Y-%m-%d %H:%M}"
        )
    request.note(f"{counted(len(hours), 'hour')} from {_span(hours.index, zone)}, {summary}.")
