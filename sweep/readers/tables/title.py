"""Read what the rows above a table say about its clock, its place and its plant."""

import itertools
import re

from sweep.readers.spelling.cells import cell_text, parse_number
from sweep.readers.spelling.stamps import spelled_as
from sweep.readers.spelling.vocabulary import key
from sweep.readers.tables.header import Rows
from sweep.readers.tables.table import Table
from sweep.readers.zones import abbreviated, fixed, zone_in, zone_name

# "Report generated 13:07 EDT" says nothing about the stamps below it.
_ABOUT_THE_FILE = re.compile(
    r"(?im)^.*(generated|created|exported|downloaded|printed).*\d:\d\d.*$"
    r"|\d:\d\d(:\d\d)? ?[A-Z]{3,4}\b"
)
_MADE = r"generated|created|exported|downloaded|printed|published|updated|erstellt|version"
_DATE = re.compile(
    r"(?<![\d.])(?:\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|\d{4}[-/.]\d\d?[-/.]\d|\d{4}年\d\d?月\d\d?日|20\d\d[01]\d[0-3]\d"
    r"|\d\d?(?:\. ?|[- ])[^\W\d]{3,10}\.?[- ]\d{2,4}|\b[^\W\d]{3,10}\.? \d\d?,? \d{4})(?!\d)"
)
_OFFSET_BESIDE_NAME = re.compile(r"(?<=[a-z]) GMT[-+][\d:]+")  # Europe/Berlin GMT+2
_SIDES = {
    "start": "start|beginning|left|anfang|beginn",
    "middle": "middle|cent(?:er|re)|mid-?point|mitte",
    "end": "end|ending|right|ende",
}
_INTERVAL = r"(?:hour|interval|period|step|averag\w+|stunde)"
# Ways of saying what a stamp marks. A number after one makes it a date: "End of period: 2024".
_CONVENTIONS = (
    r"(?:stamp|stempel)\w*\b.{{0,30}}\b(?:{0}) (?:of|de[rs])\b(?! (?:file|data|record))",
    r"(?:stamp|stempel|label|time (?:reference|convention))\w*[a-z ]{{0,20}}[ :=]+(?:{0})\W*$",
    rf"\b(?:{{0}})[- ]of[- ](?:\w+[- ]){{{{0,3}}}}{_INTERVAL}\b(?!\W*\d)",
    rf"\b{_INTERVAL}s?[- ](?:{{0}})\b(?!\W*\d| date| time)",
)
_ENDING = re.compile(
    rf"(?i)^TOA5|(preceding|previous) (\d+ minutes|{_INTERVAL})|(intervall|stunden|perioden)ende"
    rf"|(minutes|{_INTERVAL}) (before|preceding|prior to|up to) (the|each) (\w+ )?(time|stamp)"
)
_DEGREES = r"[-+]?\d+(?:[.,]\d+)?"
_SOLAR_TIME = re.compile(r"(?is)NASA.POWER.*\bLST\b|\b(in|local|true|mean) solar time")


def dates(rows: Rows) -> list[str]:
    """The days that a title mentions, but for the day on which the file was made."""
    rows = [row for row in rows if not re.search(_MADE, " ".join(row), re.IGNORECASE)]
    alone = [cell for row in rows for cell in row if _DATE.fullmatch(cell)]
    within = [date for row in rows for date in _DATE.findall(" ".join(row).replace(" de ", " "))]
    alone, within = ([d for d in each if spelled_as(d) == "date"] for each in (alone, within))
    return list(dict.fromkeys(alone or within))


def stated(table: Table, *labels: str) -> list[str]:
    """The cells to the right of and below a label, in the order of the labels."""
    rows = [*table.title, []]
    return [
        value
        for label in labels
        for number, row in enumerate(table.title)
        for place, cell in enumerate(row)
        if key(cell) == label
        for value in row[place + 1 : place + 2] + rows[number + 1][place : place + 1]
    ]


def _zone(values: list[str], unit_s: int = 3600) -> str | None:
    for value in values:
        number = parse_number(value)
        if number and abs(number.value * unit_s) <= 14 * 3600:
            return fixed(number.value * unit_s)
        if zone := zone_in(value, re.findall("[A-Z]+", value.upper())):
            return zone
    return None


def tmy3_station(table: Table) -> list[str]:
    """Its number, name and state, and then its zone, latitude, longitude and altitude."""
    for row in table.title if "GHI" in " ".join(table.names) else []:
        is_number = [re.fullmatch(_DEGREES, cell) is not None for cell in row[:7]]
        if is_number[:2] == [True, False] and is_number[3:] == [True] * 4:
            return row
    return []


def stamp_zone(table: Table) -> str | None:
    """The zone, or its abbreviation, that the title gives for the stamps."""
    text = abbreviated(_ABOUT_THE_FILE.sub("", table.title_text))
    return (
        _zone(tmy3_station(table)[3:4])
        or _zone(stated(table, "utcoffsetseconds"), unit_s=1)
        or _zone(stated(table, "datatimezone", "timezone", "utcoffset"))
        or _zone(re.findall(r"(?i)\btime ?zone ?= ?([-+]?[\d.]+)", text))
        or zone_in(text, re.findall(r"\b[A-Z]{3,4}\b", text))
    )


def stamps(table: Table) -> str | None:
    """What the title says that stamps mark: the "start", "middle" or "end" of their intervals."""
    said = [
        side
        for side, words in _SIDES.items()
        if any(re.search(way.format(words), table.title_text, re.I | re.M) for way in _CONVENTIONS)
    ]
    if len(said) == 1:
        return said[0]
    return "end" if not said and _ENDING.search(table.title_text) else None


def in_solar_time(table: Table) -> bool:
    return _SOLAR_TIME.search(table.title_text) is not None


def latitude(table: Table) -> float | None:
    if table.metadata.latitude is not None:
        return table.metadata.latitude
    return _degrees(table, "lat(?:itude)?", "S", tmy3_station(table)[4:5])


def longitude(table: Table) -> float | None:
    if table.metadata.longitude is not None:
        return table.metadata.longitude
    return _degrees(table, "(?:lon|long|longitude)", "W", tmy3_station(table)[5:6])


def _degrees(table: Table, label: str, negative: str, cells: list[str]) -> float | None:
    """From `cells`, from a column that never changes, from below its label, or from beside it."""
    for name in table.names:
        column = table.frame[name].dropna() if re.fullmatch(label, key(name)) else None
        if column is not None and column.iloc[: -1 if len(column) > 2 else None].nunique() == 1:
            cells.append(cell_text(column.iloc[0]))  # the last row may be of totals
    for above, row in itertools.pairwise(table.title):
        cells += [c for name, c in zip(above, row, strict=False) if re.fullmatch(label, key(name))]
    for cell in cells:
        if re.fullmatch(_DEGREES, cell):
            return float(cell.replace(",", "."))
    beside = (
        rf'(?i)(?<![a-z])(?<!lat, ){label}\b ?(\(.{{0,40}}?\))?[ ":=]*({_DEGREES})( ?°? ?[NSEW]\b)?'
    )
    if not (found := re.search(beside, table.title_text)):
        return None
    is_turned = (found[3] or "").endswith(negative) or re.search(
        rf"deg\w* {negative}\b", found[1] or ""
    )
    return float(found[2].replace(",", ".")) * (-1 if is_turned else 1)


def rated_mw(table: Table) -> float | None:
    """The plant's rated power, as PVWatts, PVGIS and Renewables.ninja state it in kW."""

    def number(label: str) -> float | None:
        found = re.search(rf"(?i){label}[^\d\n]{{0,12}}(\d[\d.,]*\d|\d)", table.title_text)
        if not found or not (parsed := parse_number(found[1])):
            return None
        return parsed.value * (1000 if parsed.doubtful and parsed.mark == "," else 1)

    size_kw = number(r'(?:DC System Size \(kW\)|Nominal power.*\(kWp\)|"capacity")')
    return (
        size_kw / 1000 / (number("DC to AC Size Ratio") or 1)
        if size_kw
        else table.metadata.rated_mw
    )


def missing_marks(table: Table) -> list[str]:
    """The numbers that end a line about missing values."""
    about = r"(?im)\b(?:missing|no ?data|fill.?value|invalid|fehlwert)[^\d\n]*?"
    return re.findall(about + r"(-?\d+(?:\.\d+)?)\W*$", table.title_text)


def site_zone(table: Table) -> str | None:
    """The local clock, which the title may give beside the zone of the stamps."""
    zone = _zone(stated(table, "sitetimezone", "localtimezone"))
    zone = zone or zone_in(_OFFSET_BESIDE_NAME.sub("", table.title_text), [])
    return zone and zone_name(zone)


def sam_year(table: Table) -> int | None:
    """The year on the first line of a SAM wind resource file."""
    cells = (re.sub(r"\.0$|\D", "", row[4]) for row in table.title if len(row) > 4)
    return next((int(cell) for cell in cells if re.fullmatch(r"(19|20)\d\d", cell)), None)


def height_m(table: Table) -> float | None:
    """The one height of measurement that the title gives."""
    pattern = (
        r'(?i)(?:hub|measurement|anemometer|sensor|")[-_ ]?height\W{1,6}(?:m\W+)?(\d+(?:\.\d+)?)'
    )
    heights = set(re.findall(pattern, table.title_text))
    return float(heights.pop()) if len(heights) == 1 else None
