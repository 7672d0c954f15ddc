"""Read the weather formats that fix their own layout: EPW, TMY2, and two kinds of JSON."""

import csv
import re
from typing import Any

import numpy as np
import pandas as pd

from sweep.readers import zones
from sweep.readers.publishers import Publisher, identify
from sweep.readers.request import Request
from sweep.readers.spelling.cells import plain_numbers
from sweep.readers.spelling.stamps import HOUR_S
from sweep.readers.tables.documents import check_shape
from sweep.readers.tables.table import Metadata, Table

TMY2_HEADER = re.compile(r" \d{5} .{25}\s*(-?\d+) ([NS]) +(\d+) +(\d+) ([EW]) +(\d+) +(\d+) ")
# A name, where it starts and ends in a line, and the factor for its unit.
_TMY2_FIELDS = (
    ("month", 3, 5, 1),
    ("day", 5, 7, 1),
    ("hour ending", 7, 9, 1),
    ("GHI", 17, 21, 1),
    ("DNI", 23, 27, 1),
    ("DHI", 29, 33, 1),
    ("air temperature (C)", 67, 71, 0.1),
    ("wind speed at 10 m (m/s)", 95, 98, 0.1),
)
# A name, its place in a row, and the least value that means none.
_EPW_FIELDS = (
    ("GHI", 13, 9999),
    ("DNI", 14, 9999),
    ("DHI", 15, 9999),
    ("air temperature (C)", 6, 99.9),
    ("wind speed at 10 m (m/s)", 21, 999),
)
EPW_START = re.compile(r'(?im)^ *"?LOCATION *"? *([,;\t]).*\n[\s,;]*"?DESIGN COND')
_EPW_HEADER_LINES = 8


def read_epw(text: str, separator: str, label: str, request: Request) -> Table:
    check_shape(label, text.count("\n"), len(_EPW_FIELDS), request)
    lines = enumerate(csv.reader(text.splitlines(), delimiter=separator), 1)
    rows = [(line, row) for line, row in lines if any(row)]
    header = [row for _, row in rows[:_EPW_HEADER_LINES]]
    data = {line: row for line, row in rows[_EPW_HEADER_LINES:] if row[0].strip()[:1].isdigit()}
    body = pd.DataFrame(list(data.values()), list(data)).dropna(subset=21)
    latitude, longitude, zone = (float(cell.replace(",", ".")) for cell in header[0][6:9])
    if "ECMWF/ERA" in header[0]:  # PVGIS names the local zone, and writes UTC all the same
        zone = 0
    comments = " ".join(map(" ".join, header))
    offset = re.search(r"Irradiance Time Offset \(h\):\s*([-+]?[\d.]+)", comments)
    year, month, day, hour, minute = (plain_numbers(body[place]) for place in range(5))
    # Hours count from 1. Where there are several rows an hour, each ends at its minute.
    minutes = 60 * (hour - 1) + (minute if len(set(minute)) > 1 else 60)
    columns: dict[str, Any] = {"year": year, "month": month, "day": day}
    columns["time"] = [f"{each // 60:02d}:{each % 60:02d}" for each in map(int, minutes)]
    for name, place, missing in _EPW_FIELDS:
        columns[name] = body[place].mask(plain_numbers(body[place]) >= missing)
    metadata = Metadata(latitude, longitude, offset_hours=float(offset[1]) if offset else None)
    return _typical_year(pd.DataFrame(columns, body.index), label, "EPW", zone, metadata, request)


def read_tmy2(text: str, header: re.Match[str], label: str, request: Request) -> Table:
    zone, north, *numbers = header.groups()
    latitude = (int(numbers[0]) + int(numbers[1]) / 60) * (1 if north == "N" else -1)
    longitude = (int(numbers[3]) + int(numbers[4]) / 60) * (1 if numbers[2] == "E" else -1)
    lines = text.rstrip("\x1a\r\n ").splitlines()[1:]
    columns = {
        name: [round(int(line[start:end]) * factor, 1) for line in lines]
        for name, start, end, factor in _TMY2_FIELDS
    }
    frame = pd.DataFrame(columns, np.arange(len(lines)) + 2)
    metadata = Metadata(round(latitude, 4), round(longitude, 4))
    return _typical_year(frame, label, "TMY2", int(zone), metadata, request)


def _typical_year(
    frame: pd.DataFrame,
    label: str,
    name: str,
    zone_hours: float,
    metadata: Metadata,
    request: Request,
) -> Table:
    if not abs(zone_hours) <= 14:
        raise ValueError(f"no zone is {zone_hours} hours from UTC")
    zone = zones.fixed(zone_hours * HOUR_S)
    publisher = Publisher(name, kind=request.kind, stamps="end", zone=zone)
    return Table(frame, (label,), [], publisher, metadata=metadata)


def read_pvgis(document: dict[str, Any], label: str, request: Request) -> Table:
    inputs, outputs = document["inputs"], document["outputs"]
    place, fixed = inputs["location"], inputs.get("mounting_system", {}).get("fixed")
    peak_kw = inputs.get("pv_module", {}).get("peak_power")
    offset_hours = place.get("irradiance_time_offset")
    metadata = Metadata(
        float(place["latitude"]),
        float(place["longitude"]),
        offset_hours=None if offset_hours is None else float(offset_hours),
        # PVGIS counts the azimuth from the south.
        plane=(float(fixed["slope"]["value"]), fixed["azimuth"]["value"] + 180) if fixed else None,
        rated_mw=peak_kw / 1000 if peak_kw else None,
    )
    frame = _cells(outputs.get("hourly") or outputs["tmy_hourly"])
    publisher = identify(frame.columns, "", request.kind)._replace(name="PVGIS", zone="UTC")
    return Table(frame, (label,), [], publisher, metadata=metadata)


def read_open_meteo(document: dict[str, Any], label: str, request: Request) -> Table:
    kind = "minutely_15" if "minutely_15" in document else "hourly"
    units = {name: f"{name} ({unit})" for name, unit in document[f"{kind}_units"].items()}
    frame = _cells(document[kind]).rename(columns=units | {"time": "time"})
    if not abs(offset_s := document["utc_offset_seconds"]) <= 14 * HOUR_S:
        raise ValueError(f"no zone is {offset_s} seconds from UTC")
    publisher = Publisher(
        "Open-Meteo",
        kind=request.kind,
        zone=zones.fixed(offset_s),
        clock=zones.zone_name(document["timezone"]),
    )
    metadata = Metadata(float(document["latitude"]), float(document["longitude"]))
    return Table(frame, (label,), [], publisher, metadata=metadata)


def _cells(records: Any) -> pd.DataFrame:
    """JSON's rows or columns, counted from 1. A list or an object in place of a cell is text."""
    frame = pd.DataFrame(records).rename(columns=str)
    frame = frame.map(lambda cell: str(cell) if isinstance(cell, list | dict) else cell)
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
