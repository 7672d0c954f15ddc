"""Open files, folders, archives and workbooks. Each is known by its content, not its name."""

import bz2
import csv
import datetime
import gzip
import io
import lzma
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

import pandas as pd

from sweep.errors import InputError, require

LARGEST_FILE_BYTES = 1_000_000_000
_DEEPEST_NESTING = 4
_COMPRESSED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# What the standard library raises for damaged, encrypted or oddly compressed archives.
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


class Document(NamedTuple):
    name: str  # for messages
    content: bytes | str | pd.DataFrame
    member: str | None = None  # its own name inside a folder, an archive or a workbook


def documents(path: Path) -> Iterator[Document]:
    """Every text or table that a path holds."""
    if path.is_dir():
        for file in sorted(path.iterdir()):
            if file.is_file() and not file.name.startswith((".", "~$")):
                yield from _open(file, member=file.stem)
    else:
        yield from _open(path, member=None)


def _open(path: Path, member: str | None) -> Iterator[Document]:
    try:
        with path.open("rb") as stream:
            data = _read(stream, str(path))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    try:
        yield from _unpack(data, str(path), member, depth=0)
    except _DAMAGE as error:
        raise InputError(f"{path}: cannot be unpacked: {error}") from error


def _read(stream: IO[bytes], name: str) -> bytes:
    blocks, size = [], 0
    while block := stream.read(1 << 24):
        blocks.append(block)
        size += len(block)
        _check_size(size, name)
    return b"".join(blocks)


def _check_size(size_bytes: int, name: str) -> None:
    if size_bytes > LARGEST_FILE_BYTES:
        raise InputError(
            f"{name}: larger than the limit of {LARGEST_FILE_BYTES / 1e9:g} GB a file, unpacked. "
            "Split it, or keep only the rows of one zone."
        )


def _unpack(data: bytes, name: str, member: str | None, depth: int) -> Iterator[Document]:
    if depth > _DEEPEST_NESTING:
        raise InputError(f"{name}: archives are nested more than {_DEEPEST_NESTING} deep")
    opener = next((use for mark, use in _COMPRESSED.items() if data.startswith(mark)), None)
    if opener:
        yield from _unpack(_read(opener(io.BytesIO(data)), name), name, member, depth + 1)
    elif data.startswith(b"PAR1"):
        yield Document(name, _parquet(data, name), member)
    elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if "xl/workbook.xml" in archive.namelist():
            _check_size(sum(entry.file_size for entry in archive.infolist()), name)
            yield from _sheets(data, name, member)
            return
        for entry in sorted(archive.namelist()):
            inner = PurePosixPath(entry)
            if not entry.endswith("/") and not inner.name.startswith("."):
                label = f"{name}/{entry}"
                yield from _unpack(_read(archive.open(entry), label), label, inner.stem, depth + 1)
    else:
        yield Document(name, data, member)


def _parquet(data: bytes, name: str) -> pd.DataFrame:
    arrow = require("pyarrow", "files", "Parquet")
    try:
        frame = pd.read_parquet(io.BytesIO(data))
    except (arrow.ArrowException, ValueError) as error:
        raise InputError(f"{name}: not a readable Parquet file: {error}") from error
    if frame.index.names != [None] or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    return frame


def _sheets(data: bytes, name: str, member: str | None) -> list[Document]:
    """Each sheet as CSV text, so that it meets the same rules as any other file."""
    openpyxl = require("openpyxl", "files", "An Excel workbook")
    texts = {}
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            for sheet in openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True
            ).worksheets:
                sheet.reset_dimensions()  # some exporters state them wrongly
                text = io.StringIO()
                writer = csv.writer(text, delimiter="\t", lineterminator="\n")
                writer.writerows(map(_cell_text, row) for row in sheet.values)
                texts[sheet.title] = text.getvalue()
    except (KeyError, ValueError, TypeError, SyntaxError) as error:
        raise InputError(f"{name}: not a readable workbook: {error}") from error
    texts = {title: text for title, text in texts.items() if text.strip()}
    if len(texts) == 1:
        return [Document(name, texts.popitem()[1], member)]
    return [Document(f"{name}, sheet {title!r}", text, title) for title, text in texts.items()]


def _cell_text(cell: Any) -> Any:
    if isinstance(cell, datetime.datetime) and cell.year <= 1900:  # how Excel holds 24:00
        cell = cell - datetime.datetime(1899, 12, 31)
    if isinstance(cell, datetime.timedelta):
        minutes = round(cell.total_seconds() / 60)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    return " ".join(cell.split()) if isinstance(cell, str) else cell
