"""Open files, folders, archives and workbooks. Each is known by its content, not its name."""

import bz2
import csv
import datetime
import gzip
import io
import itertools
import lzma
import os
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

import pandas as pd

from sweep.errors import InputError, require
from sweep.readers.request import Request
from sweep.readers.spelling.vocabulary import squashed
from sweep.readers.tables.header import SAMPLED_LINES, used_columns

LARGEST_FILE_BYTES = 200_000_000
LARGEST_ARCHIVE_BYTES = 1_000_000_000
MOST_ARCHIVED_FILES = 20_000
DEEPEST_NESTING = 4
MOST_COLUMNS = 20_000
MOST_ROWS = 2_500_000
MOST_CELLS = 40_000_000
_SHEET_ROWS = 2**20  # as many as Excel has
_WIDEST_GAP_COLUMNS = 50
_SPLIT_IT = "Split it, or keep only the rows of one zone."
_COMPRESSED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# What the standard library raises for damaged, encrypted or oddly compressed archives.
_DAMAGE = (
    OSError,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    RuntimeError,
    ValueError,
)


class Document(NamedTuple):
    name: str  # for messages
    content: bytes | str | pd.DataFrame
    member: str | None = None  # its own name inside a folder, an archive or a workbook
    sheet: str | None = None


def documents(path: Path, request: Request) -> Iterator[Document]:
    """Every text or table that a path holds."""
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on too long a name)
        for file in sorted(path.iterdir()):
            if file.is_file() and not file.name.startswith((".", "~$")):
                yield from _Unpacker(file, request).open(member=file.stem)
    else:
        yield from _Unpacker(path, request).open(member=None)


def check_shape(name: str, rows: int, columns: int, request: Request) -> None:
    """Refuse a table that would not fit in memory."""
    if columns > MOST_COLUMNS:
        raise InputError(f"{name}: has more than the limit of {MOST_COLUMNS:,} columns")
    if rows > MOST_ROWS:
        raise InputError(f"{name}: has more than the limit of {MOST_ROWS:,} rows. {_SPLIT_IT}")
    if rows * columns > MOST_CELLS:
        cure = _SPLIT_IT if request.column else f"Read one column, with {request.option('column')}."
        raise InputError(f"{name}: has more than the limit of {MOST_CELLS:,} cells. {cure}")


@dataclass
class _Unpacker:
    """Opens one file, and counts what has come out of it."""

    path: Path
    request: Request
    size_bytes: int = 0
    files: int = 0

    def open(self, member: str | None) -> Iterator[Document]:
        name, cause = str(self.path), ""
        try:
            with self.path.open("rb") as stream:
                cause = "cannot be unpacked: "
                yield from self._unpack(_read(stream, name), name, member, depth=0)
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"{name}: {cause}{getattr(error, 'strerror', '') or error}") from error

    def _count(self, size_bytes: int, files: int) -> None:
        self.size_bytes, self.files = self.size_bytes + size_bytes, self.files + files
        if self.size_bytes > LARGEST_ARCHIVE_BYTES or self.files > MOST_ARCHIVED_FILES:
            raise InputError(
                f"{self.path}: holds more than the limit of {LARGEST_ARCHIVE_BYTES / 1e9:g} GB or "
                f"{MOST_ARCHIVED_FILES:,} files an archive. Unpack it, and give the files you need."
            )

    def _unpack(self, data: bytes, name: str, member: str | None, depth: int) -> Iterator[Document]:
        if depth > DEEPEST_NESTING:
            raise InputError(f"{name}: archives are nested more than {DEEPEST_NESTING} deep")
        if opener := next(
            (use for mark, use in _COMPRESSED.items() if data.startswith(mark)), None
        ):
            data = _read(opener(io.BytesIO(data)), name)
            self._count(len(data), 0)
            yield from self._unpack(data, name, member, depth + 1)
        elif data.startswith(b"PAR1"):
            yield Document(name, _parquet(data, name, self.request), member)
        elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            archive = zipfile.ZipFile(io.BytesIO(data))
            size_bytes = sum(entry.file_size for entry in archive.infolist())
            if "xl/workbook.xml" in archive.namelist():
                _check_size(size_bytes, name)
                yield from _sheets(data, name, member, self.request)
                return
            self._count(size_bytes, len(archive.infolist()))
            for entry in sorted(archive.namelist()):
                inner, label = PurePosixPath(entry), f"{name}/{entry}"
                if not entry.endswith("/") and not inner.name.startswith("."):
                    content = _read(archive.open(entry), label)
                    yield from self._unpack(content, label, inner.stem, depth + 1)
        else:
            yield Document(name, data, member)


def _read(stream: IO[bytes], name: str) -> bytes:
    content = io.BytesIO()
    while block := stream.read(1 << 24):
        content.write(block)
        _check_size(content.tell(), name)
    return content.getvalue()


def _check_size(size_bytes: int, name: str) -> None:
    if size_bytes > LARGEST_FILE_BYTES:
        raise InputError(
            f"{name}: larger than the limit of {LARGEST_FILE_BYTES / 1e6:g} MB a file, unpacked. "
            + _SPLIT_IT
        )


def _parquet(data: bytes, name: str, request: Request) -> pd.DataFrame:
    arrow = require("pyarrow", "files", "Parquet")
    try:
        file = require("pyarrow.parquet", "files", "Parquet").ParquetFile(io.BytesIO(data))
        fields = [field for field in file.schema_arrow if not arrow.types.is_nested(field.type)]
        names = [field.name for field in fields]
        measured = [arrow.types.is_floating(field.type) for field in fields]
        used = [names[place] for place in used_columns(names, measured, request)]
        check_shape(name, file.metadata.num_rows, len(used), request)
        frame = file.read(used, use_threads=False, use_pandas_metadata=True).to_pandas()
    except InputError:
        raise
    except (arrow.ArrowException, ValueError, KeyError, TypeError, OSError) as error:
        raise InputError(f"{name}: not a readable Parquet file: {error}") from error
    if frame.index.names != [None] or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    return frame


def _sheets(data: bytes, name: str, member: str | None, request: Request) -> list[Document]:
    """Each sheet as CSV text, so that it meets the same rules as any other file."""
    openpyxl = require("openpyxl", "files", "An Excel workbook")
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            wanted = set(map(squashed, request.select))
            chosen = [sheet for sheet in book.worksheets if squashed(sheet.title) in wanted]
            sheets = chosen or book.worksheets
            texts = {sheet.title: _sheet_text(sheet, name, request) for sheet in sheets}
    except InputError:
        raise
    except (LookupError, ValueError, TypeError, SyntaxError, OverflowError) as error:
        raise InputError(f"{name}: not a readable workbook: {error}") from error
    texts = {title: text for title, text in texts.items() if text.strip()}
    if len(texts) == 1 and not chosen:
        return [Document(name, text, member, title) for title, text in texts.items()]
    return [
        Document(f"{name}, sheet {title!r}", text, title, title) for title, text in texts.items()
    ]


def _sheet_text(sheet: Any, name: str, request: Request) -> str:
    """The columns that are filled near the top. Formatting may reach far beyond them."""
    sheet.reset_dimensions()  # some exporters state them wrongly
    top = itertools.islice(sheet.values, SAMPLED_LINES + (request.header_row or 0))
    width = 0
    for place in sorted({n for row in top for n, cell in enumerate(row) if cell is not None}):
        if not width or place - width < _WIDEST_GAP_COLUMNS:
            width = place + 1
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    rows = sheet.iter_rows(max_col=width or _WIDEST_GAP_COLUMNS, values_only=True)
    for number, row in enumerate(itertools.islice(rows, _SHEET_ROWS)):
        check_shape(name, number, width, request)
        writer.writerow(() if row.count(None) == len(row) else map(_cell_text, row))
    return text.getvalue().rstrip("\n") + "\n"


def _cell_text(cell: Any) -> Any:
    if isinstance(cell, datetime.datetime) and cell.year <= 1900:  # how Excel holds 24:00
        cell = cell - datetime.datetime(1899, 12, 31)
    if isinstance(cell, datetime.timedelta):
        minutes = round(cell.total_seconds() / 60)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    return " ".join(cell.split()) if isinstance(cell, str) else cell
