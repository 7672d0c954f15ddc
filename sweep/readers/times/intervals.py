"""Work out how long each value holds."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from sweep.errors import InputError
from sweep.readers import zones
from sweep.readers.request import Request, counted
from sweep.readers.spelling.stamps import DAY_S, HOUR_S
from sweep.readers.tables.table import Table
from sweep.readers.times import clock
from sweep.readers.times.placing import Placed

# Two files may round one price differently.
TOLERANCE = 0.0101
_NEIGHBOURS = 5
_ANY_RECENT_YEAR = 2020
_LONGEST_STATED_S = 6 * HOUR_S


def intervals(table: Table, placed: Placed, values: np.ndarray, request: Request) -> pd.DataFrame:
    """The file, start_s, length_s, usual step_s, stamp_s and value of each valued interval."""
    rows = placed.rows[["file", "time_s", "ends", "length_s", "row"]]
    # A held value lasts into the next file.
    rows = rows.assign(value=values[rows["row"]], **({"file": 0} if request.hold else {}))
    if not (np.diff(rows["time_s"].to_numpy()) > 0).all():
        _check_order(rows, table, request)
        rows = rows.iloc[np.lexsort((rows["time_s"], rows["file"]))]
        rows = _merge_repeats(rows, table, placed.local_zone, request)
    file, time_s, ends, stated_s = (rows[name].to_numpy() for name in rows.columns[:4])
    start_s, length_s, usual_s = np.empty((3, len(rows)))
    lone_step_s = _usual_step(np.diff(np.unique(time_s[:10_000])))
    for part in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(file)) + 1):
        # Seen backwards, stamps that end their intervals start them.
        part, sign = (part[::-1], -1) if ends[part[0]] else (part, 1)
        times = sign * time_s[part]
        step_s = _usual_step(np.diff(times)) if len(part) > 1 else min(lone_step_s, HOUR_S)
        if request.hold:
            step_s = min(step_s, DAY_S)
            lengths = np.diff(times, append=times[-1] + step_s)
        elif step_s > DAY_S:
            raise InputError(
                f"{table.label}: its values are more than a day apart. If each holds until the "
                f"next, give {request.option('hold', True)}."
            )
        else:
            lengths = _lengths(times, stated_s[part], step_s, table, request)
        if placed.centred:
            times = times - np.minimum(lengths, step_s) / 2
        elif step_s == HOUR_S and np.isnan(stated_s[part]).all() and _are_readings(request):
            # Local hours start at half past in some zones.
            local = placed.local_zone if request.kind != "wind" else None
            ahead_s = sign * zones.standard_offset_s(local or "UTC", _ANY_RECENT_YEAR)
            times, lengths = _in_own_hours(times + ahead_s)
            times = times - ahead_s
        start_s[part], length_s[part] = np.minimum(sign * times, sign * (times + lengths)), lengths
        usual_s[part] = step_s
    found = {"file": file, "start_s": start_s, "length_s": length_s, "step_s": usual_s}
    found |= {"stamp_s": time_s - start_s, "value": rows["value"].to_numpy()}
    return pd.DataFrame(found, copy=False).dropna()


def _are_readings(request: Request) -> bool:
    """Whether hourly values are taken at some moment of the hour that they stand for."""
    return not request.hold and request.kind != "prices"


def _in_own_hours(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A reading at half past, or at 51 minutes past, stands for its hour. Several share it."""
    hours = times // HOUR_S * HOUR_S
    _, hour, readings = np.unique(hours, return_inverse=True, return_counts=True)
    lengths = HOUR_S / readings[hour]
    return hours + (np.arange(len(hours)) - np.searchsorted(hours, hours)) * lengths, lengths


def _check_order(rows: pd.DataFrame, table: Table, request: Request) -> None:
    """Rows may come in any order. But one stray row in an orderly file is likely mistyped."""
    time_s = rows["time_s"].to_numpy()
    steps_s = np.diff(time_s)
    steps_s = steps_s * (-1 if np.sign(steps_s).sum() < 0 else 1)
    back = (steps_s < 0) & (np.diff(rows["file"]) == 0)
    if not (back & (steps_s < -HOUR_S)).any():
        return
    across_s = steps_s[:-1] + steps_s[1:]
    stray = (back[:-1] | back[1:]) & (across_s > 0) & (across_s <= 2 * np.median(np.abs(steps_s)))
    stray &= rows["value"].notna().to_numpy()[1:-1]
    if stray.any() and back.sum() <= max(1, len(back) / 20):
        row = int(stray.argmax()) + 1
        request.warn(
            f"{table.place(rows['row'].iloc[row])}: its time, {clock.shown(time_s[row])}, is out "
            "of order with the rows around it. Is it mistyped?"
        )
    else:
        request.note("The rows were not in order of time, and were sorted.")


def _merge_repeats(
    rows: pd.DataFrame, table: Table, zone: str | None, request: Request
) -> pd.DataFrame:
    """One row for each time of each file. Rows of one time must agree, but for autumn's hour."""
    again = (rows["time_s"].diff() == 0) & (rows["file"].diff() == 0)
    if not again.any():
        return rows
    groups = rows["value"].groupby((~again).cumsum().to_numpy())
    low, high = groups.transform("min"), groups.transform("max")
    differ = (high - low > TOLERANCE).to_numpy()
    autumn = (zone is None) & clock.could_repeat(rows["time_s"].to_numpy())
    autumn &= (groups.transform("size") == 2).to_numpy()
    times = counted((differ & again).sum(), "time")
    if not differ.any():
        request.note(f"{counted(again.sum(), 'row')} gave a time again, and no other value.")
    elif request.duplicates:
        request.note(f"Took the {request.duplicates} of the differing values at {times}.")
    elif (differ & ~autumn).any():
        raise _conflict(rows[differ & ~autumn].dropna(subset="value"), table, zone, request)
    else:
        request.note(
            f"Averaged the two values at {times} that the clock shows twice in autumn. "
            f"{request.option('timezone')} keeps them apart."
        )
    merged = low.where(low == high, groups.transform(request.duplicates or "mean"))
    return rows.assign(value=merged)[~again.to_numpy()]


def _conflict(rows: pd.DataFrame, table: Table, zone: str | None, request: Request) -> InputError:
    one = rows.iloc[0]
    other = rows[(rows["value"] - one["value"]).abs() > TOLERANCE / 2].iloc[0]
    cures = [f"To settle such times, give {request.either('duplicates', 'first', 'last', 'mean')}."]
    if 2 * len(rows) > len(table.frame) and not table.is_series:
        cures.insert(
            0,
            f"If the file holds several series, choose one with {request.option('select')}; if "
            f"another column has finer times, name it with {request.option('time_column')}.",
        )
    elif clock.could_repeat(rows["time_s"].to_numpy()).all() and zone and not request.timezone:
        cures.append(f"If the clock went back, name its zone with {request.option('stamp_zone')}.")
    return InputError(
        f"{table.place(int(other['row']))}: {other['value']:g} has the same time as "
        f"{one['value']:g} at {table.place(int(one['row'])).rpartition(', ')[2]}. {' '.join(cures)}"
    )


def _usual_step(steps_s: np.ndarray) -> float:
    """The commonest step. It takes several of them to show that values last over an hour."""
    if not steps_s.size:
        return HOUR_S
    steps, counts = np.unique(steps_s, return_counts=True)
    usual = steps[counts.argmax()]
    steady = (
        counts.max() >= 2
        and 2 * counts.max() > len(steps_s)
        and usual <= steps[0] + HOUR_S * (usual >= DAY_S)
    )
    monthly = len(steps_s) >= 2 and steps[0] > DAY_S
    return usual if usual <= HOUR_S or steady or monthly else HOUR_S


def _lengths(
    times: np.ndarray, stated_s: np.ndarray, step_s: float, table: Table, request: Request
) -> np.ndarray:
    """A value holds until the next stamp, unless its length is stated or rows are lost between."""
    to_next = np.diff(times, append=np.inf)
    lengths = to_next.copy()
    # Only the odd steps need a look around, which is what keeps long files fast.
    odd = np.flatnonzero(to_next != step_s)
    padded = np.pad(to_next[:-1], (_NEIGHBOURS, _NEIGHBOURS + 1), constant_values=step_s)
    padded[len(times) + _NEIGHBOURS - 1 :] = np.median(padded[len(times) - 1 :][:_NEIGHBOURS])
    windows = sliding_window_view(padded, _NEIGHBOURS)
    before, after = (np.median(windows[odd + shift], axis=1) for shift in (0, _NEIGHBOURS + 1))
    local = np.minimum(np.maximum(before, after), max(step_s, HOUR_S))
    gap = to_next[odd]
    lost = gap > max(HOUR_S, step_s * 25 / 24)  # a day may have 25 hours
    if not table.publisher.uneven:
        steady = (padded[odd + _NEIGHBOURS - 1] == local) & (padded[odd + _NEIGHBOURS + 1] == local)
        if request.kind == "generation":  # a reading's energy must not be spread over lost rows
            steady |= before == after
        lost |= steady & (np.minimum(gap, DAY_S) % local == 0)
    # An open end does not reach into the next hour.
    local = np.where(local < HOUR_S, np.minimum(local, HOUR_S - times[odd] % HOUR_S), local)
    lengths[odd] = np.where(lost, np.minimum(local, gap), gap)
    stated = (stated_s > 0) & (stated_s <= _LONGEST_STATED_S)
    stated_s = np.ceil(stated_s / 300) * 300 if step_s >= 300 else stated_s  # 00:00 to 00:59
    return np.where(stated, np.minimum(stated_s, to_next), lengths)
