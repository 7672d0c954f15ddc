"""The reading options, declared once for `sweep.series`, the commands and history files."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

from sweep._util.text import suggest
from sweep.errors import InputError

# Each kind of series, and the name of its values in the result.
KINDS = {"prices": "price", "wind": "speed", "generation": "generation", "solar": "generation"}
PERIOD_MINUTES = (5, 10, 15, 30, 60)


class Option(NamedTuple):
    flag: str
    placeholder: str
    help: str
    type: type = str  # bool makes a flag that takes no value
    repeatable: bool = False
    for_series: bool = True  # it applies to a pandas Series as well as to files
    kinds: tuple[str, ...] = tuple(KINDS)

    @property
    def choices(self) -> list[str]:
        return self.placeholder.split("|") if "|" in self.placeholder else []


_of_files = partial(Option, for_series=False)
_of_place = partial(Option, type=float, kinds=("wind", "generation", "solar"))

OPTIONS = {
    # Which series
    "select": _of_files(
        "select",
        "NAME",
        "The zone, node, height, sheet, table or file in an archive.",
        repeatable=True,
    ),
    "column": _of_files(
        "column", "NAME", "The column of values. Generation and irradiance may be a sum: 'A + B'."
    ),
    "start": Option("from", "DATE", "The first year, month or day to keep, on the local clock."),
    "end": Option("to", "DATE", "The last year, month or day to keep."),
    "latitude": _of_place("latitude", "DEGREES", "The site's latitude, north positive."),
    "longitude": _of_place("longitude", "DEGREES", "The site's longitude, east positive."),
    # The table
    "encoding": _of_files("encoding", "NAME", "The code page, as cp1250, if names are garbled."),
    "separator": _of_files("separator", "MARK", "What separates cells: a character, tab or space."),
    "header_row": _of_files("header-row", "N", "The line of the header, from 1. 0 for none.", int),
    # Its times
    "time_column": _of_files(
        "time-column",
        "NAME",
        "The column of timestamps, or each column of their parts, the largest part first.",
        repeatable=True,
    ),
    "time_format": _of_files(
        "time-format",
        "FORMAT",
        "The timestamps' format, as '%d.%m.%Y %H:%M'. Several columns are joined by spaces.",
    ),
    "dates": Option(
        "dates",
        "day-first|month-first|year-first|swapped",
        "The order of a date. swapped undoes a spreadsheet's exchange of days and months.",
    ),
    "stamps": Option(
        "stamps", "start|middle|end", "Which moment of its interval a timestamp marks."
    ),
    "timezone": Option("timezone", "ZONE", "The local clock, as Europe/Berlin or +10:00."),
    "stamp_zone": Option("stamp-zone", "ZONE", "The timestamps' zone, whatever the file says."),
    "year": Option("year", "Y", "The year for undated rows, or to which to move weather.", int),
    "hold": Option("hold", "", "Hold each value until the next row, however late it comes.", bool),
    "duplicates": Option("duplicates", "first|last|mean", "The value to take if a time has two."),
    # Its values
    "decimal": _of_files("decimal", "point|comma", "The decimal mark."),
    "missing": Option("missing", "MARK", "A mark for a missing value, as -7999.", repeatable=True),
    "scale": Option("scale", "X", "A factor for the values, before their unit is applied.", float),
    "unit": Option("unit", "UNIT", "The values' unit, such as /kWh, knots, kW, MWh or share."),
    "currency": Option(
        "currency", "CODE", "The prices' currency, as EUR. Nothing is converted.", kinds=("prices",)
    ),
    "rated_mw": Option(
        "rated-mw", "MW", "The rated power, which turns shares to MW.", float, kinds=("generation",)
    ),
}


def from_table(table: Mapping[str, Any], name: str, also: Iterable[str] = ()) -> dict[str, Any]:
    """Turn the keys of the TOML table [name] into keywords for `sweep.series`.

    A key is a flag with _ for -, or the keyword itself. Keys in `also` are the caller's own.
    """
    keys = {option.flag.replace("-", "_"): keyword for keyword, option in OPTIONS.items()}
    own = list(also)
    keywords: dict[str, Any] = {"option_prefix": f"[{name}]"}
    for key, value in table.items():
        if key in own:
            continue
        if key not in keys and key not in (*OPTIONS, "option_prefix"):
            raise InputError(f"[{name}]: unknown key {key!r}. {suggest(str(key), [*own, *keys])}")
        keywords[keys.get(key, key)] = value
    return keywords
