"""Lay wind, irradiance and metered output side by side, as a scenario's `[generation]` table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sweep.calibration.records import Record, clock_times, span
from sweep.errors import InputError
from sweep.model.scenarios.recorded_generation import as_table

_NAMES = {"wind": "speed_mps", "generation": "generation_mw"}
_DECIMALS = {"speed_mps": 2, "generation_mw": 9, "sun_east": 3, "sun_north": 3, "sun_up": 3}


def generation_table(
    records: Mapping[str, Record], zone: str | None
) -> tuple[dict[str, Any], list[str]]:
    """The table, over the hours of the longest record, and notes on the shorter ones."""
    longest = max(records.values(), key=len)
    first, last = clock_times(longest, zone)[[0, -1]].normalize()
    clock = pd.date_range(first, last + pd.Timedelta(hours=23), freq="h")
    frames, notes = [], []
    for kind, record in records.items():
        extended = _extended(record, longest.index)
        frame = extended.to_frame(_NAMES[kind]) if kind in _NAMES else extended
        frame = frame.set_axis(clock_times(extended, zone).floor("h"))
        frames.append(frame[~frame.index.duplicated()].reindex(clock))
        if len(extended) > len(record):
            notes.append(
                f"{kind.capitalize()}: For hours that it does not span, the same dates of its own "
                "years stand in, so there the sources' weather is of different days."
            )
    hours = pd.concat(frames, axis=1)
    if not hours.notna().all(axis=1).any():
        spans = "; ".join(f"{each.attrs['source']} has {span(each)}" for each in records.values())
        raise InputError(f"the plant's sources share no day of the year: {spans}.")

    hours = hours.round({name: _DECIMALS.get(name, 0) for name in hours})
    figures: dict[str, float | None] = {}
    if "wind" in records:
        figures["height_m"] = records["wind"].attrs["height_m"]
    if "generation" in records:
        figures["rated_mw"] = records["generation"].attrs["rated_mw"]
    if "solar" in records:
        figures["latitude"] = records["solar"].attrs["latitude"]
        sky = list(records["solar"].columns)
        is_dark = hours[["ghi_w_m2", "dni_w_m2", "dhi_w_m2"]].eq(0).all(axis=1)
        hours.loc[is_dark, sky] = 0  # nothing else matters then, and the file is shorter
    columns = {name: hours[name].to_numpy(np.float64) for name in hours}
    return as_table(first.date(), columns, figures), notes


def _extended(record: Record, wanted: pd.DatetimeIndex) -> Record:
    """The record, and its own latest values for the same dates at wanted times outside its span."""
    outside = wanted[(wanted < record.index[0].floor("D")) | (wanted > record.index[-1].ceil("D"))]
    if outside.empty:
        return record
    # A day more at each end, since the two may be on different clocks.
    day = pd.Timedelta(days=1)
    first = record.index[0] - (record.index[0] - wanted[0] + day).ceil("h")
    times = pd.date_range(first, wanted[-1] + day, freq="h")
    times = times[(times < record.index[0]) | (times > record.index[-1])]
    by_date = record.set_axis(_place_in_year(record.index))
    stand_ins = by_date[~by_date.index.duplicated(keep="last")].reindex(_place_in_year(times))
    extended = pd.concat([record, stand_ins.set_axis(times).dropna()]).sort_index()
    extended.attrs = record.attrs
    return extended


def _place_in_year(times: pd.DatetimeIndex) -> pd.Index:
    """29 February counts as the 28th."""
    day = np.where(times.month == 2, np.minimum(times.day, 28), times.day)
    return (times.month * 32 + day) * 24 + times.hour
