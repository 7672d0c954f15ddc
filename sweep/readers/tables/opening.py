"""Open the tables of a path, and keep those of a large file that is read again and again.

A study of 100 nodes reads one file 100 times, with another `select` or `column` each time.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from sweep.errors import InputError
from sweep.readers.request import Request
from sweep.readers.spelling.vocabulary import matching
from sweep.readers.tables.documents import documents
from sweep.readers.tables.header import used_columns
from sweep.readers.tables.loading import load
from sweep.readers.tables.reshaping import periods_in_columns
from sweep.readers.tables.table import Table

SMALLEST_KEPT_BYTES = 200_000
SETTLING_S = 2  # some file systems date a change only to the second
_MOST_KEPT_FILES = 3  # a history's prices, day-ahead prices and generation
_MOST_KEPT_CELLS = 20_000_000
# The options that decide how a file becomes tables, other than by choosing among their columns.
_PARSING = ("kind", "encoding", "separator", "header_row", "time_format", "decimal")


class Failure(NamedTuple):
    """A member of an archive, a folder or a workbook that gives no table."""

    document: str
    member: str
    error: InputError


class _Kept(NamedTuple):
    tables: list[Table]
    notes: list[str]
    has_periods: bool  # in numbered columns, all of which are then needed


def open_tables(path: Path, request: Request) -> Iterator[Table | Failure]:
    """Each table of a path. Only from its second reading on is a file kept in memory."""
    version = _version(path) if request.kind in ("prices", "generation") else None
    options = tuple(getattr(request, name) for name in _PARSING)
    kept = None
    if version:
        readings = _readings(version, options)
        if readings.count == 1:
            readings.kept = _whole(path, options)
        readings.count, kept = readings.count + 1, readings.kept
    if kept is None or _lacks_column(kept, request):
        yield from _parse(path, request)
        return
    for note in kept.notes:
        request.note(note)
    for table in kept.tables:
        measured = [name in table.numeric for name in table.names]
        used = used_columns(table.names, measured, request, may_be_periods=kept.has_periods)
        is_whole = len(used) == len(table.names)
        yield table if is_whole else replace(table, frame=table.frame.iloc[:, used])


def _lacks_column(kept: _Kept, request: Request) -> bool:
    """NetCDF gives an unusual variable only to the request that names it."""
    names = [name for table in kept.tables for name in table.names]
    return not all(matching(word, names) for word in request.columns(names))


def _parse(path: Path, request: Request) -> Iterator[Table | Failure]:
    for document in documents(path, request):
        try:
            tables = load(document, request)
        except InputError as error:
            if document.member is None:
                raise
            yield Failure(document.name, document.member, error)
        else:
            yield from tables


def _version(path: Path) -> tuple[object, ...] | None:
    """What changes when a file does, or None if the file is not worth keeping."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    is_settled = time.time() - status.st_mtime > SETTLING_S
    if not (path.is_file() and is_settled and status.st_size >= SMALLEST_KEPT_BYTES):
        return None
    return (
        path,
        status.st_dev,
        status.st_ino,
        status.st_size,
        status.st_mtime_ns,
        status.st_ctime_ns,
    )


@dataclass
class _Readings:
    count: int = 0
    kept: _Kept | None = None


@lru_cache(maxsize=_MOST_KEPT_FILES)
def _readings(_version: tuple[object, ...], _options: tuple[object, ...]) -> _Readings:
    return _Readings()


def _whole(path: Path, options: tuple[Any, ...]) -> _Kept | None:
    """All the rows and columns, unless they are too many or something in the file is unreadable."""
    request = Request(**dict(zip(_PARSING, options, strict=True)))
    tables, cells = [], 0
    try:
        for table in _parse(path, request):
            if isinstance(table, Failure) or (cells := cells + table.frame.size) > _MOST_KEPT_CELLS:
                return None
            tables.append(table)
    except (InputError, MemoryError):
        return None
    return _Kept(tables, request.notes, any(map(periods_in_columns, tables)))
