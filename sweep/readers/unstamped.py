"""Place the rows of a file that has no stamps."""

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.readers import title, zones
from sweep.readers.placing import Placed
from sweep.readers.request import Request
from sweep.readers.stamps import DAY_S, HOUR_S
from sweep.readers.table import Table

_YEAR_OF_UNDATED_FILES = 2001
_HOURS_PER_YEAR = (8760, 8784)


def place_unstamped(table: Table, request: Request) -> Placed:
    """Lay rows out from the start of a year, on standard time."""
    year = request.year or title.sam_year(table) or _YEAR_OF_UNDATED_FILES
    files = pd.Series(table.file_numbers)
    count, number = files.groupby(files).transform("size"), files.groupby(files).cumcount()
    per_hour = np.ones(len(files))
    for hours in _HOURS_PER_YEAR:
        per_hour = np.where(count % hours == 0, count // hours, per_hour)
    if not table.sam:
        if np.isin(per_hour, (4, 6, 12)).any():
            raise InputError(
                f"{table.label}: {count.max():,} rows without stamps could be hours, or one year "
                "of shorter steps. Add a column of times."
            )
        per_hour[:] = 1
    wall_s = pd.Timestamp(year, 1, 1).timestamp() + number.to_numpy() * HOUR_S / per_hour
    request.note(
        f"There are no stamps, so the rows were laid out from 1 January {year}."
        + ("" if request.year else f" Give {request.option('year')} for another year.")
    )
    if pd.Timestamp(year, 1, 1).is_leap_year:
        no_leap_day = (count / per_hour == _HOURS_PER_YEAR[0]).to_numpy()
        wall_s += DAY_S * (no_leap_day & (wall_s >= pd.Timestamp(year, 2, 29).timestamp()))
        if no_leap_day.any():
            request.note("A year of 8,760 hours has no 29 February.")
    if request.timezone:
        wall_s -= zones.standard_offset_s(request.timezone, year)
        request.note(f"The rows are on the standard time of {request.timezone} all year.")
    else:
        request.note("No time zone is named, so the hours are clock time.")
    rows = {"time_s": wall_s, "ends": False, "length_s": HOUR_S / per_hour, "file": files}
    return Placed(pd.DataFrame(rows).assign(row=files.index), request.timezone)
