"""Place each row in UTC: decide the zone of the stamps, and which end of an interval they mark."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.readers import clock, title, vocabulary, zones
from sweep.readers.dated_columns import zone_of_column
from sweep.readers.request import Request, counted
from sweep.readers.stamps import DAY_S, HOUR_S
from sweep.readers.table import Table
from sweep.readers.timing import Timing


class Placed(NamedTuple):
    rows: pd.DataFrame  # time_s, ends, length_s, file, and row: the place in the table
    local_zone: str | None  # None for clock time


def place(table: Table, timing: Timing, valued: np.ndarray, request: Request) -> Placed:
    """Place the rows of a stamped table. `valued` flags those that have a number."""
    rows = timing.rows.assign(file=table.file_numbers, row=np.arange(len(valued)))
    wall_s, offset_s = rows["wall_s"].to_numpy(), rows["offset_s"].to_numpy()
    ends = _ends(table, timing, request)
    time_s = wall_s - offset_s
    stated = np.isfinite(offset_s)
    zone = None if stated.all() else _stamp_zone(table, timing, wall_s[valued], request)
    if timing.counted:
        _check_long_days(table, rows, zone, request)
    if zone:
        time_s = np.where(stated, time_s, clock.to_utc(rows, zone, ends, counted=timing.counted))
    elif not stated.any():
        usual = table.source.clock
        request.note(
            "No time zone is named, so the stamps were read as clock time. "
            + (
                f"{table.source.publisher} uses {request.option('timezone', usual)}."
                if usual
                else f"Give {request.option('timezone')} to convert them to UTC."
            )
        )
        return Placed(rows.assign(time_s=wall_s, ends=ends), None)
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
    return Placed(rows[rows["time_s"].notna()], local)


def _ends(table: Table, timing: Timing, request: Request) -> np.ndarray:
    """Whether each row's stamp ends its interval. Files laid out alike may differ in this."""
    lengths_known = timing.marks and timing.rows["length_s"].notna().any()
    stated = timing.marks or table.source.stamps or title.stamps(table)
    marks = timing.marks if lengths_known else request.stamps or stated
    ends = np.full(len(timing.rows), marks == "end")
    if marks not in ("start", "end"):
        wall_s = timing.rows["wall_s"].to_numpy()
        naive = timing.rows["offset_s"].isna().all()
        for rows in timing.rows.groupby(table.file_numbers).indices.values():
            stamps = np.unique(wall_s[rows])
            step_s = np.median(np.diff(stamps)) if len(stamps) > 1 else HOUR_S
            # Whole days of stamps that mark the end run from one step past midnight to midnight.
            whole_days = stamps[0] % DAY_S == step_s and stamps[-1] % DAY_S == 0
            if marks or step_s < HOUR_S:
                ends[rows] = step_s < HOUR_S and bool(marks or whole_days)
            elif whole_days and naive and step_s == HOUR_S and not timing.zone:
                raise InputError(
                    f"{table.files[table.file_numbers[rows[0]]]}: the stamps run from 01:00 to "
                    "midnight, so they may mark the end of each hour. "
                    f"Give {request.either('stamps', 'end', 'start')}."
                )
    for side, used in (("start", not ends.all()), ("end", ends.any())):
        if used:
            request.note(f"Each stamp marks the {side} of its interval.")
    return ends


def _stamp_zone(table: Table, timing: Timing, wall_s: np.ndarray, request: Request) -> str | None:
    """What the file says comes first. The option then only names the local clock."""
    named = timing.zone or table.source.zone or title.stamp_zone(table)
    year = clock.as_times(wall_s[:1]).year[0]
    if not named and request.timezone and _keeps_standard_time(table, timing):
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


def _keeps_standard_time(table: Table, timing: Timing) -> bool:
    texts = (*timing.columns, table.title_text)
    return table.source.standard or any(vocabulary.says(vocabulary.STANDARD_TIME, t) for t in texts)


def _local_zone(
    table: Table, timing: Timing, zone: str | None, time_s: np.ndarray, request: Request
) -> str:
    """The clock that the seasons and the hours of the day follow."""
    offset_s = timing.rows["offset_s"].to_numpy()
    beside = timing.local_offset_s
    named = (zone_of_column(name) for name in table.names if vocabulary.says(vocabulary.TIME, name))
    clues = (
        request.timezone,
        table.source.clock or table.source.zone,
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
        raise InputError(
            f"{table.place(wrong.iloc[0])}: the day has more than 24 hours, "
            + (f"but not in {zone}" if zone else "and no time zone is named")
            + f". Give the market's zone with {request.option('timezone')}."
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
