"""The moment of a bid: the one that is given, or else the end of the files."""

import time
from datetime import datetime

import numpy as np
import pandas as pd

from sweep._util.messages import option
from sweep._util.notes import Note
from sweep.errors import InputError
from sweep.model.histories.history import History
from sweep.model.histories.timeline import DAY_S, HOUR_S

UPDATE = "Update the files before you trade."
_EXAMPLE = "2025-07-01T09:00-05:00"


def local(history: History, time_s: int) -> pd.Timestamp:
    return pd.Timestamp(time_s, unit="s", tz="UTC").tz_convert(history.timezone or "UTC")


def shown(history: History, time_s: int) -> str:
    return f"{local(history, time_s):%Y-%m-%d %H:%M}"


def lasting(seconds: float) -> str:
    if seconds >= 2 * DAY_S:
        return f"{seconds / DAY_S:,.0f} days"
    if seconds >= 2 * HOUR_S:
        return f"{seconds / HOUR_S:.0f} hours"
    return f"{seconds / 60:.0f} minutes"


def moment_of(history: History, at: str | datetime | None) -> tuple[int, list[Note]]:
    """In UTC seconds, with any doubt about it."""
    if at is None:
        return _latest_moment(history)
    try:
        stamp = pd.Timestamp(datetime.fromisoformat(at.strip()) if isinstance(at, str) else at)
    except (ValueError, TypeError):
        stamp = pd.NaT
    if (
        not isinstance(at, str | datetime | np.datetime64)
        or stamp is pd.NaT
        or not 1900 < stamp.year < 2199
    ):
        raise InputError(f"{option('at')} must be a time such as {_EXAMPLE}, not {at!r}")
    if stamp.tzinfo is not None:
        if stamp.utcoffset() and not history.timezone:
            raise InputError(
                f"{option('at')} has a time zone, but the stamps of {history} have none. Give "
                "timezone in the history, or the time as its stamps show it."
            )
        return int(stamp.timestamp()), []
    placed = stamp.tz_localize(history.timezone or "UTC", ambiguous="NaT", nonexistent="NaT")
    if placed is pd.NaT:
        raise InputError(
            f"{option('at')} names no time zone, and in {history.timezone} the clock change makes "
            f"{stamp:%Y-%m-%d %H:%M} come twice or not at all. Add the offset, as in {_EXAMPLE}."
        )
    clock = f"in {history.timezone}" if history.timezone else "on the clock of the files' stamps"
    doubt = Note("no-zone", f"{option('at')} names no time zone, so it is read {clock}.")
    return int(placed.timestamp()), [doubt]


def _latest_moment(history: History) -> tuple[int, list[Note]]:
    """The end of the last real-time price. With day-ahead prices alone, the last day's gate."""
    at_s = history.timeline_of(history.price_table).end_s
    if not history.has_real_time_prices:
        gate = local(history, at_s - 1).tz_localize(None).normalize()
        gate += pd.Timedelta(hours=history.numbers["gate_hour"])
        zone = history.timezone or "UTC"
        at_s = int(gate.tz_localize(zone, ambiguous=True, nonexistent="shift_forward").timestamp())
    # Stamps with no zone may be on any clock.
    if (age_s := time.time() - at_s) < HOUR_S + (0 if history.timezone else 12 * HOUR_S):
        return at_s, []
    return at_s, [
        Note(
            "stale",
            f"The prices are stale: these bids are as of {shown(history, at_s)}, which is "
            f"{lasting(age_s)} ago, because the files end there.",
            UPDATE,
        )
    ]


def check_within_files(history: History, at_s: int) -> None:
    own = history.timeline_of(history.price_table)
    if at_s > own.end_s + DAY_S:
        problem = f"are stale, and end at {shown(history, own.end_s)}"
    elif at_s < own.start_s + DAY_S:
        problem = f"must start at least a day earlier, and start at {shown(history, own.start_s)}"
    else:
        return
    raise InputError(
        f"there can be no bid at {shown(history, at_s)}: the prices of {history} {problem}. "
        f"Update the files, or change {option('at')}."
    )
