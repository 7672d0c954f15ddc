"""Read what the rows above a table say about its time zone, year and height."""

import re

from sweep.readers.numbers import parse_number
from sweep.readers.table import Table
from sweep.readers.vocabulary import key
from sweep.readers.zones import fixed, zone_in, zone_name

# "Report generated 13:07 EDT" says nothing about the stamps below it.
_ABOUT_THE_FILE = re.compile(
    r"(?im)^.*(generated|created|exported|downloaded|printed).*\d:\d\d.*$"
    r"|\d:\d\d(:\d\d)? ?[A-Z]{3,4}\b"
)
_OFFSET_BESIDE_NAME = re.compile(r"(?<=[a-z]) GMT[-+][\d:]+")  # Europe/Berlin GMT+2
_ENDING = re.compile(r"(?i)stamps?\b.{0,20}\bend of|(hours?|intervals?)[- ]ending|^TOA5")


def _stated(table: Table, *labels: str) -> list[str]:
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


def stamp_zone(table: Table) -> str | None:
    """The zone, or its abbreviation, that the title gives for the stamps."""
    text = _ABOUT_THE_FILE.sub("", table.title_text)
    return (
        _zone(_stated(table, "utcoffsetseconds"), unit_s=1)
        or _zone(_stated(table, "datatimezone", "timezone", "utcoffset"))
        or _zone(re.findall(r"(?i)\btime ?zone ?= ?([-+]?[\d.]+)", text))
        or zone_in(text, re.findall(r"\b[A-Z]{3,4}\b", text))
    )


def stamps(table: Table) -> str | None:
    """Gives "end" if the title says that stamps end their intervals, as a TOA5 logger's do."""
    return "end" if _ENDING.search(table.title_text) else None


def site_zone(table: Table) -> str | None:
    """The local clock, which the title may give beside the zone of the stamps."""
    zone = _zone(_stated(table, "sitetimezone", "localtimezone"))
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
