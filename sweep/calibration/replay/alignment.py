"""Put prices and wind side by side, on the hours that both have."""

from typing import NamedTuple

import pandas as pd

from sweep._util.messages import option
from sweep.calibration.records import clock_times, span
from sweep.errors import InputError
from sweep.readers.gaps import HOUR, fill_short_gaps, missing_hours
from sweep.readers.request import counted


class Aligned(NamedTuple):
    hours: pd.DataFrame  # price_usd, speed_mps and filled; its attrs give the time zone
    notes: list[str]


def align(
    prices: pd.Series, wind: pd.Series, zone: str | None, start: str | None, count: int | None
) -> Aligned:
    """The shared hours: all of them, or `count` from midnight on `start`."""
    lead = wind if wind.attrs["timezone"] and not prices.attrs["timezone"] else prices
    frame = fill_short_gaps(lead)[0].to_frame()[[]]
    frame.attrs = {"timezone": lead.attrs["timezone"]}
    clock = clock_times(frame, zone).tz_localize("UTC")
    looked_up = [
        _look_up(record, frame.index if record.attrs["timezone"] else clock)
        for record in (prices, wind)
    ]
    frame["price_usd"], frame["speed_mps"] = (each["value"].to_numpy() for each in looked_up)
    frame["filled"] = (looked_up[0]["filled"].to_numpy() + looked_up[1]["filled"].to_numpy()) > 0
    frame = frame.dropna()
    if frame.empty:
        raise _no_overlap(prices, wind, zone)
    frame = _window(frame, zone, start, count)

    notes = [f"Replaying {span(frame)}."]
    if filled := int(frame["filled"].sum()):
        notes.append(
            f"Short gaps were filled with the value before them: {counted(filled, 'hour')}."
        )
    if len(gaps := missing_hours(frame.index)):
        first = gaps.index[0].tz_convert(frame.attrs["timezone"] or "UTC")
        notes.append(
            f"Longer gaps were skipped, the plant standing still: {counted(gaps.sum(), 'hour')} "
            f"in {counted(len(gaps), 'gap')}, the first from {first:%Y-%m-%d %H:%M}."
        )
    return Aligned(frame, notes)


def _look_up(record: pd.Series, times: pd.DatetimeIndex) -> pd.DataFrame:
    """The hour that each time falls in. In some zones, hours start at half past."""
    values, filled = fill_short_gaps(record)
    frame = pd.DataFrame({"value": values, "filled": values.index.isin(filled).astype(float)})
    within = HOUR - pd.Timedelta(seconds=1)
    found = frame.reindex(times.unique().sort_values(), method="ffill", tolerance=within)
    return found.loc[times]


def _no_overlap(prices: pd.Series, wind: pd.Series, zone: str | None) -> InputError:
    advice = "A replay needs both for the same hours."
    price_clock, wind_clock = clock_times(prices, zone), clock_times(wind, zone)
    in_season = price_clock[price_clock.strftime("%m-%d").isin(wind_clock.strftime("%m-%d"))]
    if len(in_season):
        year = in_season[len(in_season) // 2].year
        advice += f" To place the wind in the prices' year, give {option('wind_year', year)}."
    return InputError(
        f"the prices and the wind do not overlap in time. {prices.attrs['source']} has "
        f"{span(prices)}, and {wind.attrs['source']} has {span(wind)}. {advice}"
    )


def _window(
    frame: pd.DataFrame, zone: str | None, start: str | None, count: int | None
) -> pd.DataFrame:
    shared = f"the prices and the wind share {span(frame)}"
    if start is not None:
        days = clock_times(frame, zone).strftime("%Y-%m-%d")
        if start not in days:
            raise InputError(f"start is {start}, but {shared}, and none on that day")
        frame = frame[days >= start]
    if count is not None and count > len(frame):
        since = f" from {start}" if start else ""
        raise InputError(
            f"hours={count + 1} needs {count:,} hours of data{since}, but {shared}. "
            "Leave hours out to replay them all."
        )
    return frame.iloc[:count]
