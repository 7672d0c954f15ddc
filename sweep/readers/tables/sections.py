"""Find where a table ends, in a text that has summaries or other tables beside it."""

import itertools
import re
from typing import NamedTuple

from sweep.readers.request import Request, listing
from sweep.readers.spelling import vocabulary
from sweep.readers.spelling.stamps import spelled_as
from sweep.readers.tables.header import NUMBER, STAMP, TEXT, Rows, hour_columns, kind_of
from sweep.readers.tables.sniffing import find_separator, split_rows

_SAMPLED_CHARACTERS = 20_000
_SAMPLED_ROWS = 40
_MOST_HEADINGS = 20_000
# Lines in which no cell starts like a number. They are few, so only they need a closer look.
_WORDY = r"\n(?![\"' ]*[-+]?\d)(?![^\n]*[,;\t|][\"' ]*[-+$]?\d(?!\d* ?[A-Za-z_]{2}))[^\n]*"
_WORDY_LINES = re.compile(rf"{_WORDY}(?:{_WORDY})*")  # with a first character, it is found quickly
# AEMO marks each row of names with an I, and names the table in its third cell.
_MARKED_HEADING = re.compile(r'\n"?I"?[,;\t][^\n]*(?=\n[\s,;]{0,2000}"?D"?[,;\t])')
_TIME_OF_DAY = re.compile(r"\d[:h]\d\d|\d[T ]\d\d?$|^\d{10,}|\d ?[AaPp][Mm]")
_SPREADSHEET_TIME = re.compile(r"[34]\d{4}[.,]\d+")


class Section(NamedTuple):
    text: str
    lines_above: int = 0
    caption: str = ""


class _Heading(NamedTuple):
    start: int  # of its caption, in the text
    names: list[str]
    caption: str


def sections(text: str, request: Request) -> list[Section]:
    """The tables that have times of day, each with its title. Most texts are one table.

    What stands above the first table is its title. A later table without times is a summary.
    """
    separator = request.separator or find_separator(text[:_SAMPLED_CHARACTERS].split("\n"), "")
    headings = _headings(text, separator) if separator != " " else []
    if request.header_row is not None:  # it names the table that is wanted
        top = len(text) - len(text.split("\n", request.header_row + 1)[-1])
        below = (
            each.start for each in headings if each.start > top and not _repeats(each, text, top)
        )
        return [Section(text[: next(below, None)])]
    if not headings or headings[0].start:
        headings.insert(0, _Heading(0, [], ""))
    if len(headings) == 1:
        return [Section(text)]
    blocks = list(zip(headings, [each.start for each in headings[1:]] + [len(text)], strict=True))
    timed = [has_times(text[heading.start : end], separator) for heading, end in blocks]
    longest = max(end - heading.start for heading, end in blocks)
    for number, (heading, end) in enumerate(blocks):
        # A short table of each day's peak has times of day too.
        is_summary = vocabulary.says(
            vocabulary.SUMMARY, " ".join([heading.caption, *heading.names])
        )
        if is_summary and end - heading.start < longest / 4 and heading.names != blocks[0][0].names:
            timed[number] = False
    if not any(timed):
        return [Section(text)]
    spans: list[tuple[_Heading, int]] = []
    for (heading, end), is_timed in list(zip(blocks, timed, strict=True))[timed.index(True) :]:
        if not spans:
            spans.append((heading._replace(start=0), end))
        elif spans[-1][1] == heading.start and _continues(heading, spans[-1][0]):
            spans[-1] = spans[-1][0], end
        elif is_timed or heading.names == spans[0][0].names:
            spans.append((heading, end))
        else:
            request.note(f"Passed over a summary with the columns {listing(heading.names)}.")
    found, lines, last = [], 0, 0
    for heading, end in spans:
        lines, last = lines + text.count("\n", last, heading.start), heading.start
        found.append(Section(text[heading.start : end], lines, heading.caption))
    return found


def _continues(heading: _Heading, before: _Heading) -> bool:
    """Files that were pasted together repeat their names, and any title above them."""
    return heading.names == before.names and heading.caption in ("", before.caption)


def _repeats(heading: _Heading, text: str, top: int) -> bool:
    return all(name in text[max(top - _SAMPLED_CHARACTERS, 0) : top] for name in heading.names)


def _headings(text: str, separator: str) -> list[_Heading]:
    """Each row of names that has numbers below it."""
    if _MARKED_HEADING.search(f"\n{text[:_SAMPLED_CHARACTERS]}"):
        marked = list(_MARKED_HEADING.finditer(f"\n{text}"))
        rows = split_rows([match[0][1:] for match in marked], separator)[0]
        return [
            _Heading(match.start(), row, "".join(row[2:3]))
            for match, row in zip(marked, rows, strict=False)
        ]
    found = []
    for match in itertools.islice(_WORDY_LINES.finditer(f"\n{text}"), _MOST_HEADINGS):
        if separator not in match[0] or len(match[0]) > _SAMPLED_CHARACTERS:
            continue
        rows = [
            list(filter(None, row)) for row in split_rows(match[0][1:].split("\n"), separator)[0]
        ]
        below = _rows(text[match.end() : match.end() + 2000].split("\n")[:1], separator)
        names = max(rows, key=lambda row: (_names_time(row) and len(row) > 1, len(row)), default=[])
        kinds = [kind_of(cell) for row in below for cell in row]
        if len(names) < 2 or set(map(kind_of, names)) != {TEXT} or not {NUMBER, STAMP} & set(kinds):
            continue
        # A remark among the rows, such as "no data,see note", heads nothing.
        is_set_apart = [] in rows[: rows.index(names)] and len(names) >= kinds.count(NUMBER)
        if _names_time(names) or is_set_apart or not match.start():
            captions = [" ".join(row) for row in rows[: rows.index(names)] if row]
            found.append(
                _with_dated_caption(
                    _Heading(match.start(), names, " ".join(captions[-1:])), text, separator
                )
            )
    return found


def _with_dated_caption(heading: _Heading, text: str, separator: str) -> _Heading:
    """A caption that starts with its date is no wordy line, but it has no numbers either."""
    start = text.rfind("\n", 0, max(heading.start - 1, 0)) + 1
    cells = [
        cell for row in _rows([text[start : heading.start]], separator) for cell in row if cell
    ]
    kinds = set(map(kind_of, cells))
    is_dated = STAMP in kinds and NUMBER not in kinds and not any(map(_TIME_OF_DAY.search, cells))
    return heading._replace(start=start, caption=" ".join(cells)) if is_dated else heading


def _names_time(row: list[str]) -> bool:
    timely = any(vocabulary.says(vocabulary.TIME, cell) for cell in row)
    return timely or bool(vocabulary.time_parts(row))


def _rows(lines: list[str], separator: str) -> Rows:
    return split_rows([line[:_SAMPLED_CHARACTERS] for line in lines], separator)[0]


def has_times(text: str, separator: str | None = None) -> bool:
    """Whether rows of numbers have a time of day: in a cell, or in columns that are named so."""
    lines = text[: 10 * _SAMPLED_CHARACTERS].split("\n", 10 * _SAMPLED_ROWS)[: 10 * _SAMPLED_ROWS]
    lines = (
        lines if len(lines) <= 2 * _SAMPLED_ROWS else lines[:_SAMPLED_ROWS] + lines[-_SAMPLED_ROWS:]
    )
    is_named, timed_rows = False, 0
    for row in _rows(lines, separator or find_separator(lines, "")):
        kinds = list(map(kind_of, row))
        if hour_columns(row):
            return True
        if NUMBER in kinds:
            stamps = (cell for cell in row if spelled_as(cell) and _TIME_OF_DAY.search(cell))
            timed_rows += is_named or any(stamps) or bool(_SPREADSHEET_TIME.fullmatch(row[0]))
        elif kinds.count(TEXT) > 1:
            is_named = bool({"hour", "period"} & vocabulary.time_parts(row).keys())
            is_named |= any(vocabulary.says(vocabulary.STAMP, cell) for cell in row)
        if timed_rows > 1:
            return True
    return False
