"""The moment of a bid, and whether the files are fresh enough for it."""

import time
from collections.abc import Iterator
from datetime import datetime

import numpy as np
import pandas as pd

from sweep._util.formatting import format_list
from sweep._util.messages import option
from sweep._util.notes import Note
from sweep.errors import InputError
from sweep.model.histories.history import History
from sweep.model.histories.tables import kind_of
from sweep.model.histories.timeline import DAY_S, HOUR_S, Placed
from sweep.model.instance import Instance
from sweep.trading.year import Year

_EXAMPLE = "2025-07-01T09:00-05:00"


def local(history: History, time_s: int) -> pd.Timestamp:
    return pd.Timestamp(time_s, unit="s", tz="UTC").tz_convert(history.timezone or "UTC")


def _shown(history: History, time_s: int) -> str:
    return f"{local(history, time_s):%Y-%m-%d %H:%M}"


def _lasting(seconds: float) -> str:
    if seconds >= 2 * DAY_S:
        return f"{seconds / DAY_S:,.0f} days"
    return (
        f"{seconds / HOUR_S:.0f} hours" if seconds >= 2 * HOUR_S else f"{seconds / 60:.0f} minutes"
    )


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
            f"The prices are stale: these bids are as of {_shown(history, at_s)}, which is "
            f"{_lasting(age_s)} ago, because the files end there.",
            "Update the files before you trade.",
        )
    ]


def check_within_files(history: History, at_s: int) -> None:
    own = history.timeline_of(history.price_table)
    if not own.start_s + DAY_S <= at_s <= own.end_s + DAY_S:
        problem = (
            "are stale, and end" if at_s > own.end_s else "must start a day earlier, and start"
        )
        raise InputError(
            f"there can be no bid at {_shown(history, at_s)}: the prices of {history} {problem} at "
            f"{_shown(history, own.end_s if at_s > own.end_s else own.start_s)}. Update the files, "
            f"or change {option('at')}."
        )


def stale_series(instance: Instance, year: Year, now: int) -> Iterator[Note]:
    """A doubt for the prices, and one for the generation, if the latest that is due is missing."""
    facts, timeline, history = year.facts, year.days.timeline, instance.history
    due = {"prices": (facts.prices.real, int(year.price_fit.steps.latest[now]))}
    if year.generates:
        ended = int(facts.generation.last_ended(np.array([now]))[0])
        due["generation data"] = Placed(facts.generation.energy_mwh, facts.generation.held), ended
    for noun, ((values, held), latest) in due.items():
        present = np.flatnonzero(~(np.isnan(values) | held)[: latest + 1])
        if (last := present[-1] if len(present) else -1) < latest:
            end_s = timeline.start_s + (last + 1) * timeline.period_s
            yield Note(
                "stale",
                f"The {noun} are stale: they end at {_shown(history, end_s)}, and the "
                f"{_lasting((latest - last) * timeline.period_s)} since then are missing.",
                "Update the files before you trade.",
            )


def missing_publications(instance: Instance, year: Year, day: int) -> Iterator[Note]:
    """A doubt if any series should by now cover a day, and does not."""
    history, days = instance.history, year.days
    periods, date = slice(*days.first[day : day + 2]), pd.Timestamp(days.midnights_s[day], unit="s")
    lacking = {"day_ahead": np.isnan(year.facts.prices.day_ahead_usd[periods])}
    if "price_forecast" in history.tables:
        lacking["price_forecast"] = np.isnan(
            history.placed("price_forecast", days.timeline).values[periods]
        )
    for product, real in zip(
        history.products_sold(instance), year.facts.prices.reserves, strict=False
    ):
        lacking[product.table] = np.isnan(real.price_usd[real.blocks.day == day])
    missing = [table for table, gaps in lacking.items() if table in history.tables and gaps.any()]
    if missing:
        series = format_list(kind_of(table).noun for table in missing)
        yield Note(
            "unpublished",
            f"The {series} for {date:%Y-%m-%d} are missing, "
            f"though they were due at {history.numbers['published_hour']:g}:00 the day before "
            "(published_hour). These bids rest on older prices in their place.",
            "Update the files before you trade.",
            tables=missing,
        )
