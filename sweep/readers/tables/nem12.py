"""Australia's meter data format, NEM12: a 200 row names a channel, and each 300 row is its day."""

import csv
import re

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.readers.publishers import Publisher
from sweep.readers.request import NoSeriesError, Request
from sweep.readers.spelling.cells import cell_text, parse_number
from sweep.readers.spelling.stamps import DAY_S
from sweep.readers.tables.documents import check_shape
from sweep.readers.tables.table import Table

# Some retailers leave out the 100 row.
START = re.compile(
    r'(?m)^ *"?(?:100(?:\.0)?"?([,;\t]) ?"?NEM1[23]|200"?([,;\t]).*\n\s*"?300"?\2 ?"?\d{8}\b)'
)
_PUBLISHER = Publisher("NEM12", kind="generation", value="reading", zone="Australia/Brisbane")
_METER, _CHANNEL, _UNIT, _MINUTES = 1, 4, 7, 8  # their places in a 200 row


def _whole(cell: str) -> str:
    """A spreadsheet may have saved 300 as 300.0."""
    return cell_text(number.value) if (number := parse_number(cell)) else cell


def read_nem12(text: str, separator: str, label: str, request: Request) -> Table:
    """A row for each interval of each channel. B channels are exports, and E channels imports."""
    check_shape(label, text.count(separator), 1, request)
    days, readings, channel = [], [], []
    rows = csv.reader(text.splitlines(), delimiter=separator, skipinitialspace=True)
    for line, row in enumerate(rows, 1):
        record = _whole(row[0]) if row else ""
        if record == "200":
            channel = row
        elif record == "300":
            count = DAY_S // 60 // int(_whole(channel[_MINUTES]))
            cells = [cell.strip() for cell in row[2 : 2 + count]]
            if len(cells) < count or cells[-1][:1].isalpha():
                raise InputError(f"{label}, line {line}: has fewer than its {count} readings")
            readings += cells
            days.append(
                (line, count, _whole(row[1]), *(channel[n] for n in (_METER, _CHANNEL, _UNIT)))
            )
    if not days:
        raise NoSeriesError(f"{label}: is a NEM12 or NEM13 file with no interval data (300 rows)")
    frame = pd.DataFrame(days, columns=["line", "count", "date", "site id", "channel", "unit"])
    periods = np.concatenate([np.arange(1, count + 1) for count in frame["count"]])
    frame = frame.loc[frame.index.repeat(frame["count"])].set_index("line").drop(columns="count")
    return Table(frame.assign(period=periods, reading=readings), (label,), [], _PUBLISHER)
