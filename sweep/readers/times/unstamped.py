"""Give times to the rows of a file that has none, such as a SAM wind resource file.

The rows are taken to be the hours of one year from 1 January, on standard time. Any table of
numbers could be read so, and wrongly. So the user must ask for it with `year`, unless the format
is SAM's, and a file that seems to have times after all is refused or gets a warning.
"""

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.readers import zones
from sweep.readers.request import NoSeriesError, Request
from sweep.readers.spelling import vocabulary
from sweep.readers.spelling.cells import distinct, plain_numbers
from sweep.readers.spelling.stamps import DAY_S, HOUR_S
from sweep.readers.spelling.vocabulary import says
from sweep.readers.tables import title
from sweep.readers.tables.table import Table
from sweep.readers.times.placing import Placed
from sweep.readers.times.timing import UNDATED_YEAR, not_a_time

_COMMON_YEAR_HOURS, _LEAP_YEAR_HOURS = 8760, 8784
_LEADING_COLUMNS = 4  # where a counter or a time would stand
_FEWEST_ROWS = 10  # that show a column to be one


def rows_without_stamps(table: Table, name: str, request: Request) -> Table:
    """The rows that each stand for an hour. `name` is the column of values."""
    _refuse_unread_times(table, name, request)
    if not table.sam and request.year is None:
        if len(table.frame) < _COMMON_YEAR_HOURS and (dates := title.dates(table.title)):
            raise NoSeriesError(
                f"{table.label}: no column holds dates, and its rows are not plainly those of the "
                f"{dates[0]} in its title. Add a column of dates, or name one with "
                f"{request.option('time_column')}."
            )
        raise NoSeriesError(
            f"{table.label}: no column holds dates. Name one with {request.option('time_column')}, "
            f"or give {request.option('year')} if the rows are the hours of a year from 1 January."
        )
    is_filled, first_column = table.frame.notna(), table.frame.iloc[:, 0]
    if len(table.names) == 1:
        # A blank line is a missing hour, unless it comes after the last number.
        is_hour = is_filled.iloc[::-1, 0].cummax()[::-1]
    else:
        # A row with only text in its first cell is a remark.
        is_hour = is_filled.iloc[:, 1:].any(axis=1) | np.isfinite(plain_numbers(first_column))
    codes, cells = distinct(first_column)
    is_total = np.array([says(vocabulary.SUMMARY, cell) for cell in cells])[codes]
    return table.rows(is_hour.to_numpy() & ~is_total)


def place_unstamped(table: Table, name: str, request: Request) -> Placed:
    """Lay each file's rows out from the start of the year."""
    year = request.year or title.sam_year(table) or UNDATED_YEAR
    files = pd.Series(table.file_numbers)
    steps = pd.Series(_steps_from_row_above(table, name, request)).groupby(files)
    # Both have a value for each row: its place in its file, and the length of that file.
    position = steps.cumsum().to_numpy() - 1
    file_rows = steps.transform("sum").to_numpy().astype(int)
    rows_per_hour = _rows_per_hour(file_rows, table)
    if not table.sam and not np.isin(file_rows, (_COMMON_YEAR_HOURS, _LEAP_YEAR_HOURS)).all():
        _doubt_start(table, name, request)

    time_s = pd.Timestamp(year, 1, 1).timestamp() + position * HOUR_S / rows_per_hour
    request.note(
        f"There are no stamps, so the rows were laid out from 1 January {year}."
        + ("" if request.year else f" Give {request.option('year')} for another year.")
    )
    lacks_leap_day = file_rows / rows_per_hour == _COMMON_YEAR_HOURS
    if pd.Timestamp(year, 1, 1).is_leap_year and lacks_leap_day.any():
        time_s[lacks_leap_day & (time_s >= pd.Timestamp(year, 2, 29).timestamp())] += DAY_S
        request.note("A year of 8,760 hours has no 29 February.")
    if zone := request.stamp_zone or request.timezone:
        time_s -= zones.standard_offset_s(zone, year)
        request.note(f"The rows are on the standard time of {zone} all year.")
    elif request.kind != "solar":  # whose zone is found from the sun
        request.note("No time zone is named, so the hours are clock time.")
    rows = {"time_s": time_s, "ends": False, "length_s": HOUR_S / rows_per_hour, "file": files}
    return Placed(pd.DataFrame(rows).assign(row=files.index), request.timezone or zone)


def _refuse_unread_times(table: Table, name: str, request: Request) -> None:
    """Text under a name such as "date" is a time that was not understood, and no row number."""
    for other in table.names:
        is_filled = table.frame[other].notna()
        names_time = other != name and says(vocabulary.TIME, other)
        if names_time and np.isnan(plain_numbers(table.frame[other][is_filled])).any():
            raise NoSeriesError(not_a_time(table, int(is_filled.argmax()), other, request))


def _steps_from_row_above(table: Table, name: str, request: Request) -> np.ndarray:
    """1 for each row, or more where a column that counts the rows skips: 1, 2, 5 gives 1, 1, 3."""
    if len(table.files) == 1 and len(table.frame) > _FEWEST_ROWS:
        for other in table.names[:_LEADING_COLUMNS]:
            counter = plain_numbers(table.frame[other])
            steps = np.diff(counter)
            if counter.max() <= 24:  # the hour of the day, which starts again at midnight
                steps = (steps - 1) % 24 + 1
            is_counter = other != name and np.mean(steps == 1) > 0.9 and steps.min() == 1
            if is_counter and 1 < steps.max() < _LEAP_YEAR_HOURS:
                request.note(f"Rows are missing, going by the count in column {other!r}.")
                return np.append(1, steps)
    return np.ones(len(table.frame))


def _rows_per_hour(file_rows: np.ndarray, table: Table) -> np.ndarray:
    """A SAM file is one year, so 35,040 rows are quarter-hours. In others they may be hours."""
    per_hour = np.ones(len(file_rows))
    for hours in (_COMMON_YEAR_HOURS, _LEAP_YEAR_HOURS):
        per_hour = np.where(file_rows % hours == 0, file_rows // hours, per_hour)
    if table.sam:
        return per_hour
    if np.isin(per_hour, (4, 6, 12)).any():
        raise InputError(
            f"{table.label}: {file_rows.max():,} rows without stamps could be hours, or one year "
            "of shorter steps. Add a column of times."
        )
    return np.ones(len(file_rows))


def _doubt_start(table: Table, name: str, request: Request) -> None:
    """Warn where rows that are no whole year seem not to start on 1 January."""
    if dates := title.dates(table.title):
        request.warn(
            f"{table.label}: its title mentions {dates[0]}, but the rows were taken as the hours "
            "from 1 January. If they start on another day, add a column of dates."
        )
    for other in table.names[:_LEADING_COLUMNS] if len(table.frame) >= _FEWEST_ROWS else []:
        numbers = plain_numbers(table.frame[other])
        steps = np.diff(numbers)
        only_rises = (steps >= 0).all() and steps.any()
        counts_rows = numbers[0] <= 1 and np.mean(steps == 1) > 0.9
        if other != name and only_rises and not counts_rows:
            request.warn(
                f"{table.label}: column {other!r} rises like a time, but was not understood, so "
                "the rows were taken as the hours from 1 January. If it is one, give "
                f"{request.option('time_column')} and {request.option('time_format')}."
            )
            return
