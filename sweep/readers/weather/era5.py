"""Turn ECMWF's accumulated light into the energy of each hour.

By ECMWF's "Conversion table for accumulated variables", ERA5 accumulates over the hour before its
stamp, however few hours were downloaded. ERA5-Land accumulates since the last midnight in UTC.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from sweep.readers.request import Request
from sweep.readers.spelling.stamps import DAY_S, HOUR_S, parse_dates
from sweep.readers.tables.table import Table
from sweep.readers.times.clock import as_times
from sweep.readers.times.dates import midnights
from sweep.readers.times.time_columns import date_columns
from sweep.readers.values.amounts import read_numbers
from sweep.readers.weather import SOLAR_CONSTANT_W_M2, sun

_SAMPLES_AN_HOUR = 4
_DIMMEST_TELLING_W_M2 = 50  # under a lower sun, light says little about the clouds
_NOISE = 1e-3  # of the largest value: packing the numbers makes a total fall by less


def hourly_energy(
    table: Table, light: list[str], air: list[str], place: tuple[float, float], request: Request
) -> Table:
    """The table with a row for each hour, whose light is that of the hour before its stamp."""
    table = table.rows(table.frame.count(axis=1).to_numpy() > 1)  # without blank and closing lines
    times_s = _times_s(table, request)
    if times_s is None:
        return table
    order = np.argsort(times_s)
    times_s, step_s = times_s[order], np.median(np.diff(times_s[order]))
    values = {name: read_numbers(table, name, request)[0][order] for name in (*light, *air)}
    if np.isinf(list(values.values())).any():  # cells that are no numbers, which are refused later
        return table
    main = values[light[0]]
    midnight_s = (times_s - 1) // DAY_S * DAY_S
    same_day = np.diff(midnight_s, prepend=np.nan) == 0
    falls = np.diff(main, prepend=np.nan)[same_day] < -_NOISE * np.nanmax(main, initial=0)
    if (falls.any() and step_s == HOUR_S) or step_s > DAY_S:
        return table

    hours_s = np.arange(midnight_s[0], times_s[-1], HOUR_S) + HOUR_S  # their ends
    up = _sun_heights(hours_s, place)
    own_hour = np.searchsorted(hours_s, times_s)
    most_j_m2 = HOUR_S * SOLAR_CONSTANT_W_M2 * (up.max(axis=1)[own_hour] + 0.05)
    from_s = times_s - HOUR_S
    if not falls.any() and (main > most_j_m2).any():
        request.note("The light is a running total from midnight UTC, as in ERA5-Land.")
        from_s = np.where(same_day, np.roll(times_s, 1), midnight_s)
        for name in light:
            earlier = np.where(same_day, np.roll(values[name], 1), 0)
            values[name] = np.maximum(values[name] - earlier, 0)
    elif step_s == HOUR_S:
        return table
    if step_s > HOUR_S:
        request.note(
            f"The stamps are {step_s / HOUR_S:g} hours apart. The hours between them follow the "
            "clear sky, under the clouds of the nearest stamps."
        )

    # Haurwitz's clear sky, which needs nothing but the sun's height.
    clear_w_m2 = (1098 * up * np.exp(-0.059 / np.maximum(up, 1e-3))).mean(axis=1) + 1e-6
    row = np.searchsorted(times_s, hours_s)  # the stamp that each hour comes before
    columns = {name: _spread(values[name], from_s, row, hours_s, clear_w_m2) for name in light}
    columns |= {name: np.interp(hours_s, times_s, values[name]) for name in air}
    frame = pd.DataFrame({"time (UTC)": as_times(hours_s)} | columns, table.frame.index[order][row])
    return replace(table, frame=frame[times_s[row] - hours_s < step_s])


def _times_s(table: Table, request: Request) -> np.ndarray | None:
    """The stamps, if they are different whole hours of at most a century."""
    names = date_columns(table, table.names)
    if not names or len(table.frame) < 2:
        return None
    name = "valid_time" if "valid_time" in names else names[0]
    stamps = parse_dates(table.frame[name])
    clock_s = stamps["clock_s"].fillna(0) - stamps["offset_s"].fillna(0)
    times_s = midnights(stamps, table, name, request) + clock_s.to_numpy()
    is_plain = np.isfinite(times_s).all() and not (times_s % HOUR_S).any()
    is_plain = is_plain and pd.Index(times_s).is_unique and np.ptp(times_s) < 36525 * DAY_S
    return times_s if is_plain else None


def _sun_heights(hours_s: np.ndarray, place: tuple[float, float]) -> np.ndarray:
    """The sine of the sun's elevation through each hour. Shape (hours, samples)."""
    before_s = (np.arange(_SAMPLES_AN_HOUR) + 0.5) * HOUR_S / _SAMPLES_AN_HOUR
    moments = as_times((hours_s[:, None] - before_s).ravel()).tz_localize("UTC")
    return np.maximum(sun.direction(moments, *place)[2], 0).reshape(len(hours_s), -1)


def _spread(
    energy: np.ndarray,
    from_s: np.ndarray,
    row: np.ndarray,
    hours_s: np.ndarray,
    clear_w_m2: np.ndarray,
) -> np.ndarray:
    """Share each row's energy among its hours by the clear sky, and fill in the hours between."""
    is_covered = hours_s > from_s[row]
    clear_sum_w_m2 = np.bincount(row, clear_w_m2 * is_covered)
    clearness = (energy / clear_sum_w_m2)[row]
    tells = is_covered & (clear_w_m2 > _DIMMEST_TELLING_W_M2) & np.isfinite(clearness)
    between = np.interp(hours_s, hours_s[tells], clearness[tells]) if tells.any() else 0
    return clear_w_m2 * np.where(is_covered, clearness, between)
