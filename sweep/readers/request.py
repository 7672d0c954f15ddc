"""The checked options for reading one series, and the notes and warnings made while reading it."""

import datetime
import json
import re
import shlex
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pandas as pd

from sweep._util import messages
from sweep._util.numbers import Range, check_number, check_whole
from sweep._util.text import suggest
from sweep.errors import InputError
from sweep.readers import zones
from sweep.readers.options import KINDS, OPTIONS, PERIOD_MINUTES
from sweep.readers.spelling import currencies, units
from sweep.readers.spelling.cells import cell_text

_MOST_LISTED = 20
_ISO_DATE = re.compile(r"\d{4}(-\d\d?(-\d\d?([T ]\d\d?(:\d\d){0,2}(Z|[-+]\d\d:?\d\d)?)?)?)?")
_RANGES = {
    "year": Range(1900, 2199),
    "header_row": Range(0, 100_000),
    "latitude": Range(-90, 90),
    "longitude": Range(-180, 360),
    "rated_mw": Range(0, open_below=True),
    "scale": Range(),
}
_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class NoSeriesError(InputError):
    """A file holds no series at all. Inside an archive or a workbook, it can be passed over."""


class Span(NamedTuple):
    """The first and the last moment of a year, a month or a day."""

    first: pd.Timestamp
    last: pd.Timestamp


@dataclass(frozen=True)
class Request:
    """What `sweep.series` was asked for. `OPTIONS` describes the fields."""

    kind: str
    option_prefix: str = ""
    minutes: int | None = 60  # None for the data's own interval
    select: tuple[str, ...] = ()
    column: str | None = None
    start: Span | None = None
    end: Span | None = None
    latitude: float | None = None
    longitude: float | None = None
    encoding: str | None = None
    separator: str | None = None
    header_row: int | None = None
    time_column: tuple[str, ...] = ()
    time_format: str | None = None
    dates: str | None = None
    stamps: str | None = None
    timezone: str | None = None
    stamp_zone: str | None = None
    year: int | None = None
    hold: bool = False
    duplicates: str | None = None
    decimal: str | None = None
    missing: tuple[str, ...] = ()
    scale: float | None = None
    unit: str | None = None
    currency: str | None = None
    rated_mw: float | None = None
    signed: bool = False  # generation that is a battery's output, and so negative to charge
    of_capacity: bool = False  # prices of a reserve product, per MW and hour
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    findings: dict[str, frozenset[str]] = field(default_factory=dict)  # shared by all the files

    def columns(self, names: Collection[str]) -> list[str]:
        """What `column` asks for of a table with these names: one column, or the terms of a sum."""
        if self.column and self.kind in ("generation", "solar") and self.column not in names:
            return self.column.split(" + ")
        return [self.column] if self.column else []

    def option(self, name: str, value: object = None) -> str:
        """An option as this user would type it: as a flag, a keyword or a key of a TOML table."""
        prefix, flag = self.option_prefix, OPTIONS[name].flag if name in OPTIONS else name
        if prefix.startswith("--"):
            bare = value is None or value is True
            return prefix + flag if bare else f"{prefix}{flag} {shlex.quote(str(value))}"
        if prefix.startswith("["):
            text = json.dumps(value, ensure_ascii=False, default=str)
            return f"{flag.replace('-', '_')}{'' if value is None else f' = {text}'} in {prefix}"
        return f"{prefix}{name}={'' if value is None else repr(value)}"

    def either(self, name: str, *values: str) -> str:
        return " or ".join(self.option(name, value) for value in values)

    def note(self, sentence: str, *, first: bool = False) -> None:
        """Record what was understood."""
        if sentence not in self.notes:
            self.notes.insert(0 if first else len(self.notes), sentence)

    def warn(self, sentence: str) -> None:
        """Record a doubt about the data."""
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def record(self, question: str, answer: str) -> None:
        """Keep what one file has shown, such as the order of its dates, for those that do not."""
        self.findings[question] = self.findings.get(question, frozenset()) | {answer}

    def agreed(self, question: str) -> str | None:
        """The answer that other files have shown, unless they differ."""
        answers = self.findings.get(question, frozenset())
        return min(answers) if len(answers) == 1 else None

    def issue_warnings(self, known: Collection[str] = ()) -> None:
        """Warn of each doubt that is new to the user, once the reading has succeeded."""
        for sentence in self.warnings:
            if sentence not in known:
                messages.warn(sentence)


def make_request(kind: str, minutes: object, prefix: str, options: Mapping[str, Any]) -> Request:
    """Check the arguments of `sweep.series`. An option that is None was not given."""
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"The kind of series must be one of {listing(KINDS)}, not {kind!r}")
    request, minutes = Request(kind, prefix), "file" if minutes is None else minutes
    if str(minutes) not in (*map(str, PERIOD_MINUTES), "file"):
        raise InputError(
            f"{request.option('minutes', minutes)} must be one of "
            f"{listing([*PERIOD_MINUTES, 'file'])}"
        )
    checked = {
        name: _check_option(name, value, request)
        for name, value in options.items()
        if value is not None
    }
    return replace(request, minutes=None if minutes == "file" else int(str(minutes)), **checked)


def _check_option(name: str, value: Any, request: Request) -> Any:
    if name not in OPTIONS:
        raise InputError(f"unknown option {name!r}. {suggest(name, OPTIONS)}")
    option, named = OPTIONS[name], request.option(name).rstrip("=")
    if request.kind not in option.kinds:
        raise InputError(f"{named} is for {' or '.join(option.kinds)}, not for {request.kind}")
    if option.repeatable:
        values = value if isinstance(value, list | tuple) else [value]
        return tuple(filter(None, (_text(each, named) for each in values)))
    if option.type is bool:
        if not isinstance(value, bool):
            raise InputError(f"{named} must be true or false, not {value!r}")
        return value
    if name in _RANGES:
        if name == "scale" and check_number(named, value, _RANGES[name]) == 0:
            raise InputError(f"{named} must not be 0")
        return (check_whole if option.type is int else check_number)(named, value, _RANGES[name])
    typed = request.option(name, value)
    match name:
        case "start" | "end":
            return _span(value, typed)
        case "timezone" | "stamp_zone":
            return _zone(str(value), typed)
        case "currency":
            if found := currencies.named(_text(value, named)):
                return found
            raise InputError(f"{typed} is not a currency. Give its ISO 4217 code, such as EUR.")
        case "separator":
            mark = _SEPARATORS.get(str(value).lower(), str(value))
            if not re.fullmatch(r"[\t !#-/:-@[-`{-~]", mark):
                raise InputError(f"{typed} must be one punctuation mark, tab or space")
            return mark
        case "unit" if request.kind in units.FACTORS:
            known, text = units.FACTORS[request.kind], _text(value, named)
            return _one_of(
                known, text if text in known else units.spelled(request.kind, text), typed
            )
    return _one_of(option.choices, value, typed) if option.choices else _text(value, named)


def _text(value: object, typed: str) -> str:
    if not pd.api.types.is_scalar(value) or isinstance(value, bool):
        raise InputError(f"{typed} must be text, not {value!r}")
    return cell_text(value)


def _one_of(choices: Collection[str], value: object, typed: str) -> str:
    if isinstance(value, str) and value in choices:
        return value
    raise InputError(f"{typed} must be one of {listing(choices)}")


def _zone(text: str, typed: str) -> str:
    if zone := zones.zone_name(text):
        return zone
    examples = zones.similar_zones(text) or ["America/New_York"]
    raise InputError(
        f"{typed} is not a time zone. Give a name such as "
        f"{' or '.join(examples)}, or an offset such as +10:00."
    )


def _span(date: object, typed: str) -> Span:
    text = str(date).strip()
    if isinstance(date, datetime.datetime) or _ISO_DATE.fullmatch(text):
        if not "1900" <= text[:4] <= "2200":
            raise InputError(f"{typed} must be in a year from 1900 to 2200")
        with suppress(ValueError):
            if len(text) > len("2019-03-31"):
                return Span(pd.Timestamp(date), pd.Timestamp(date))
            period = pd.Period(text)
            return Span(period.start_time, period.end_time.floor("s"))
    raise InputError(f"{typed} is not a date. Write 2019, 2019-03, 2019-03-31 or 2019-03-31T06:00.")


def listing(names: Iterable[object]) -> str:
    """Quoted names for a message, cut short if there are many."""
    quoted = [repr(name[:120] if isinstance(name, str) else name) for name in names]
    rest = len(quoted) - _MOST_LISTED
    return ", ".join(quoted[:_MOST_LISTED]) + (f" and {rest:,} more" if rest > 0 else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
