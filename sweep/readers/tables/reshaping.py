"""Give every value a row and every row a date, where a report keeps them in its header or title."""

import re
from dataclasses import replace

import numpy as np

from sweep.readers.publishers import identify
from sweep.readers.request import Request
from sweep.readers.spelling import vocabulary
from sweep.readers.spelling.cells import is_numeric, plain_numbers, sample
from sweep.readers.spelling.stamps import parse_dates, spelled_as
from sweep.readers.tables import title
from sweep.readers.tables.documents import check_shape
from sweep.readers.tables.header import hour_columns, period_columns, periods_per_hour
from sweep.readers.tables.table import HOURLY_VALUE, Table
from sweep.readers.times.time_columns import date_columns

_DATE_IN_FILE_NAME = re.compile(r"(?<!\d)(20\d\d)[-_]?([01]\d)[-_]?([0-3]\d)(?!\d)")


def one_value_a_row(table: Table, request: Request) -> Table:
    """Turn a column for each hour or period into a row for each. Other tables pass unchanged."""
    if hours := hour_columns(table.names):
        return _stacked(table, dict(zip(hours, hours, strict=True)), "hour", request)
    if not (periods := periods_in_columns(table)):
        return table
    first, label = next(iter(periods.items()))
    table = replace(
        table, frame=table.frame.assign(**{"unit of values": re.sub(r"[\d:]+", " ", first)})
    )
    per_hour = periods_per_hour(len(periods))
    if per_hour == 1 or ":" in label:
        return _stacked(table, periods, "hour", request)
    table = _stacked(table, periods, "period", request)
    minutes = per_hour and 60 // per_hour
    return replace(table, publisher=table.publisher._replace(period_minutes=minutes))


def periods_in_columns(table: Table) -> dict[str, str]:
    """Numbered columns are the periods of a day, or nodes if the rows have times of day."""
    periods = period_columns(table.names)
    if periods and (_time_of_day_column(table, without=periods) or _has_clock_times(table)):
        return {}
    return periods


def _stacked(table: Table, labels: dict[str, str], part: str, request: Request) -> Table:
    """`labels` gives the hour or the period of each column."""
    frame = table.frame.drop(columns=list(labels))
    check_shape(table.label, len(frame) * len(labels), frame.shape[1] + 2, request)
    added = {
        part: np.tile(np.array(list(labels.values()), dtype=object), len(frame)),
        HOURLY_VALUE: table.frame[list(labels)].to_numpy().ravel(),
    }
    frame = frame.iloc[np.repeat(np.arange(len(frame)), len(labels))].assign(**added)
    publisher = identify(frame.columns, table.title_text, request.kind)
    values = frame[HOURLY_VALUE]
    blank = values.isna() if is_numeric(values) else values.isna() | values.isin(["-", "–"])
    return replace(table, frame=frame, publisher=publisher).rows(~blank.to_numpy())


def with_report_date(table: Table, request: Request) -> Table:
    """A report of one day may have its date only in its title, or else in the file's name."""
    date = _report_date(table, request)
    name = date and not request.time_format and _time_of_day_column(table)
    parts = vocabulary.time_parts(table.names)
    if not name or {"day", "day of year"} & parts.keys() or date_columns(table, table.names):
        return table
    others = [other for other in table.names if other == name or other not in table.numeric]
    others += [column for column in parts.values() if column not in others]
    is_one_day = table.frame.duplicated(others).mean() < 0.25
    if name == parts.get("hour") and np.nanmax(plain_numbers(table.frame[name]), initial=0) > 2400:
        is_one_day = False  # the hours of a year
    if not is_one_day and HOURLY_VALUE not in table.names:
        return table
    request.note("The rows have no date, so it was taken from the title or the name of the file.")
    return replace(table, frame=table.frame.assign(**{"report date": date}))


def _report_date(table: Table, request: Request) -> str | None:
    in_title = title.dates(table.title)
    in_name = _DATE_IN_FILE_NAME.findall(re.split(r"[/\\]", table.files[0])[-1])
    if len(in_name) == 1 and len(in_title) <= 1:
        # The name of the file tells whether a title's 09/10/19 is in September.
        numbers = [
            sorted(int(digits) % 100 for digits in re.findall(r"\d+", date))
            for date in (" ".join(in_name[0]), *in_title)
        ]
        if numbers[0] == numbers[-1] and (
            in_title or not request.year or HOURLY_VALUE in table.names
        ):
            return "-".join(in_name[0])
    return in_title[0] if len(in_title) == 1 else None


def _time_of_day_column(table: Table, without: dict[str, str] | None = None) -> str | None:
    names = [name for name in table.names if name not in (without or ())]
    parts = vocabulary.time_parts(names)
    clocks = (
        name
        for name in names
        if name not in table.numeric
        and any(
            ":" in cell and spelled_as(cell) == "clock" for cell in sample(table.frame[name], 8)
        )
    )
    named = parts.get("hour") or parts.get("period")
    is_date = named and any(spelled_as(cell) == "date" for cell in sample(table.frame[named], 8))
    return (None if is_date else named) or next(clocks, None)


def _has_clock_times(table: Table) -> bool:
    """Whether its stamps have times of day that differ. A spreadsheet adds 00:00 to dates."""
    return any(
        parse_dates(table.frame[name].iloc[:2000])["clock_s"].nunique() > 1
        for name in date_columns(table, table.names[:10])
    )
