"""Place each row in UTC: decide the zone of the stamps, and the local clock."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.readers import zones
from sweep.readers.request import Request, counted
from sweep.readers.spelling import vocabulary
from sweep.readers.spelling.stamps import DAY_S, HOUR_S
from sweep.readers.tables import title
from sweep.readers.tables.table import Table
from sweep.readers.times import clock
from sweep.readers.times.sides import find_ends, stated_side
from sweep.readers.times.time_columns import zone_of_column
from sweep.readers.times.timing import Timing


class Placed(NamedTuple):
    rows: pd.DataFrame  # time_s, ends, length_s, file, and row: the place in the table
    local_zone: str | None  # None for clock time
    centred: bool = False  # stamps mark the middle of their intervals


def place(table: Table, timing: Timing, valued: np.ndarray, request: Request) -> Placed:
    """Place the rows of a stamped table. `valued` flags those that have a number."""
    timing = _on_round_times(timing)
    if request.stamp_zone:
        timing = timing._replace(rows=timing.rows.assign(offset_s=np.nan))
    rows = timing.rows.assign(file=table.file_numbers, row=np.arange(len(valued)))
    wall_s, offset_s = rows["wall_s"].to_numpy(), rows["offset_s"].to_numpy()
    marks = stated_side(table, timing, request)
    ends, centred = find_ends(table, timing, marks, request), marks == "middle"
    time_s = wall_s - offset_s
    stated = np.isfinite(offset_s)
    zone = None if stated.all() else _stamp_zone(table, timing, wall_s[valued], request)
    if timing.counted:
        _check_long_days(table, rows, zone, request)
    if zone:
        time_s = np.where(stated, time_s, clock.to_utc(rows, zone, ends, counted=timing.counted))
    elif not stated.any():
        usual = table.publisher.clock
        cure = f"Give {request.option('timezone')} to convert them to UTC."
        if usual:
            cure = f"{table.publisher.name} uses {request.option('timezone', usual)}."
        if request.kind != "solar":  # whose zone is found from the sun
            request.note(f"No time zone is named, so the stamps were read as clock time. {cure}")
        return Placed(rows.assign(time_s=wall_s, ends=ends), None, centred)
    elif not stated.all():
        raise InputError(
            f"{table.cell(int(stated.argmin()), timing.columns[0])} has no offset from UTC, though "
            f"other stamps do. Give its zone with {request.option('timezone')}."
        )
    local = _local_zone(table, timing, zone, time_s, request)
    request.note(
        f"Stamps {f'are in {zone}' if zone else 'state their offset from UTC'}"
        + ("." if local == zone else f"; the local clock is {local}.")
    )
    rows = rows.assign(time_s=time_s, ends=ends)
    skipped = np.isnan(time_s)
    if zone and (skipped & valued).any():
        rows = _as_24_hour_days(rows, zone, skipped & valued, request)
    return Placed(rows[rows["time_s"].notna()], local, centred)


def _on_round_times(timing: Timing) -> Timing:
    """Read 00:30:01 as 00:30, and 00:59:59 as the end of an hour, if most stamps are like that."""
    wall_s = timing.rows["wall_s"].to_numpy()
    steps_s = np.diff(np.unique(wall_s[:5000]))
    step_s = min(round(np.median(steps_s) / 60) * 60, HOUR_S) if steps_s.size else 0
    if not step_s:
        return timing
    off_s = (wall_s + step_s / 2) % step_s - step_s / 2
    off_s[np.abs(off_s) > min(60, step_s / 30)] = 0
    if np.mean(off_s != 0) < 0.5:
        return timing
    marks = timing.marks or ("end" if (off_s == -1).all() or (off_s == -60).all() else None)
    return timing._replace(rows=timing.rows.assign(wall_s=wall_s - off_s), marks=marks)


def _stamp_zone(table: Table, timing: Timing, wall_s: np.ndarray, request: Request) -> str | None:
    """What the file says comes first. The option then only names the local clock."""
    if request.stamp_zone:
        return request.stamp_zone
    named = timing.zone or table.publisher.zone or _solar_zone(table, request)
    named = named or title.stamp_zone(table)
    if named in zones.AMERICAN_STANDARD and (request.timezone or "").startswith(("Asia", "Aus")):
        named = None  # China and Australia have a CST and an EST of their own
    year = clock.as_times(wall_s[:1]).year[0]
    if not named and request.timezone and table.publisher.clock:
        named = _market_zone(table, wall_s, request.timezone, table.publisher.clock, request)
    if not named and request.timezone and _keeps_standard_time(table, timing, request):
        changes = clock.follows_changes(wall_s, request.timezone)
        named = None if changes else zones.fixed(zones.standard_offset_s(request.timezone, year))
    if named not in zones.PREVAILING:
        return named or request.timezone
    prevailing = zones.PREVAILING[named]
    standard_s = zones.standard_offset_s(prevailing, year)
    changes = clock.follows_changes(wall_s, prevailing)
    if named in zones.AMERICAN_STANDARD and not changes:
        return zones.fixed(standard_s)
    if request.timezone and zones.standard_offset_s(request.timezone, year) == standard_s:
        return request.timezone
    if changes is False and zones.ABBREVIATION_HOURS.get(named, 99) * HOUR_S == standard_s:
        raise InputError(
            f"{table.label}: says {named}, but no hour is skipped or repeated when the clocks "
            f"change. Give {request.option('timezone', zones.fixed(standard_s))} if it keeps "
            f"winter time all year, or else {request.option('timezone', prevailing)}."
        )
    return prevailing


def _market_zone(
    table: Table, wall_s: np.ndarray, asked: str, market: str, request: Request
) -> str | None:
    """The market's clock, if the stamps keep it though the user has named the site's.

    AEMO, for one, stamps Sydney's prices on standard time all year.
    """
    days_s = np.unique(wall_s // DAY_S) * DAY_S + DAY_S / 2
    apart_s = np.abs(clock.readings(days_s, asked)[0] - clock.readings(days_s, market)[0])
    if not (apart_s > 0).any():
        return None
    year, publisher = clock.as_times(days_s[:1]).year[0], table.publisher.name
    keeps_one_offset = len({pd.Timestamp(year, m, 1, tz=market).utcoffset() for m in (1, 7)}) == 1
    is_site = "/" in asked and np.nanmax(apart_s) <= 2 * HOUR_S
    if keeps_one_offset and is_site and not clock.follows_changes(wall_s, asked):
        request.note(
            f"{publisher} stamps its files in {market} all year. If these stamps were converted, "
            f"give {request.option('stamp_zone', asked)}."
        )
        return market
    request.warn(
        f"{table.label}: {publisher} stamps its files in {market}, but they were read in {asked}. "
        f"Give {request.option('stamp_zone', market)} or, if the stamps were converted, "
        f"{request.option('stamp_zone', asked)}."
    )
    return None


def _solar_zone(table: Table, request: Request) -> str | None:
    """Solar time, to the nearest hour, as NASA POWER keeps it."""
    if not title.in_solar_time(table):
        return None
    longitude = title.longitude(table) if request.longitude is None else request.longitude
    if longitude is None:
        raise InputError(
            f"{table.label}: is in solar time, and states no longitude. Give its offset from UTC "
            f"with {request.option('stamp_zone')}."
        )
    request.note(f"The stamps are in the solar time of longitude {longitude:g}.")
    return zones.fixed(round(((longitude + 180) % 360 - 180) / 15) * HOUR_S)


def _keeps_standard_time(table: Table, timing: Timing, request: Request) -> bool:
    if timing.typical and request.kind != "prices":
        return True
    texts = (*timing.columns, table.title_text)
    return table.publisher.standard or any(
        vocabulary.says(vocabulary.STANDARD_TIME, t) for t in texts
    )


def _local_zone(
    table: Table, timing: Timing, zone: str | None, time_s: np.ndarray, request: Request
) -> str:
    """The clock that the seasons and the hours of the day follow."""
    offset_s = timing.rows["offset_s"].to_numpy()
    beside = timing.local_offset_s
    named = (zone_of_column(name) for name in table.names if vocabulary.says(vocabulary.TIME, name))
    clues = (
        request.timezone,
        table.publisher.clock or table.publisher.zone,
        title.site_zone(table),
        zone,
        zones.zone_of_offsets(time_s, offset_s),
        *(name and zones.zone_name(name) for name in named),
        None if beside is None else zones.zone_of_offsets(time_s, beside),
    )
    return request.timezone or next((clue for clue in clues if clue not in (None, "UTC")), "UTC")


def _check_long_days(table: Table, rows: pd.DataFrame, zone: str | None, request: Request) -> None:
    late = rows[rows["wall_s"] - rows["midnight_s"] > DAY_S]
    midnight_s = late["midnight_s"].to_numpy()
    begins, following = (clock.readings(midnight_s + s, zone or "UTC")[0] for s in (0, DAY_S))
    wrong = late["row"][following - begins < late["wall_s"] - midnight_s]
    if len(wrong):
        usual = table.publisher.clock if table.publisher.clock != zone else None
        raise InputError(
            f"{table.place(wrong.iloc[0])}: the day has more than 24 hours, "
            + (f"but not in {zone}" if zone else "and no time zone is named")
            + f". Give the market's zone with {request.option('timezone', usual)}."
        )


def _as_24_hour_days(
    rows: pd.DataFrame, zone: str, invented: np.ndarray, request: Request
) -> pd.DataFrame:
    """A file with a value for the hour that spring skips has one for both of autumn's, too."""
    wall_s = rows["wall_s"].to_numpy()
    early, late = clock.readings(wall_s - rows["ends"].to_numpy(), zone)
    twice = rows[early < late]
    alone = twice[~twice.duplicated(["file", "wall_s"], keep=False)]
    second = alone.assign(time_s=alone["time_s"] + (late - early)[alone["row"]])
    year = clock.as_times(wall_s[:1]).year[0]
    standard = zones.fixed(zones.standard_offset_s(zone, year))
    request.note(
        f"Left out {counted(invented.sum(), 'row')} at times that {zone} skips in spring, first "
        f"{clock.shown(wall_s[invented].min())}."
        + (" Where autumn's repeated hour appears once, it stands for both." if len(alone) else "")
        + f" If the file keeps winter time all year, give {request.option('timezone', standard)}."
    )
    return pd.concat([rows, second])


def outside_dates(placed: Placed, request: Request) -> np.ndarray:
    """The table's rows that cannot reach into the dates asked for. Their faults do no harm."""
    rows, zone = placed.rows, placed.local_zone
    if not (request.start or request.end):
        return rows["row"].to_numpy()[:0]
    first_s, end_s = clock.bounds_s(request, zone)
    time_s, ends = rows["time_s"], rows["ends"]
    if not time_s.between(first_s, end_s).any():
        return rows["row"].to_numpy()[:0]
    before = time_s.where(time_s <= first_s).groupby(rows["file"]).transform("max")
    after = time_s.where(time_s >= end_s).groupby(rows["file"]).transform("min")
    early = (time_s < before) | ((time_s == before) & ends)
    late = (time_s > after) | ((time_s == after) & ~ends & (not placed.centred))
    return np.setdiff1d(rows["row"], rows["row"][~(early | late)])
