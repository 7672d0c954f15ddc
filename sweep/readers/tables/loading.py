"""Read a document's table, as its layout describes it."""

import csv
import io
import json
import re
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from sweep._util.text import decode
from sweep.errors import InputError
from sweep.readers.publishers import Publisher, identify
from sweep.readers.request import NoSeriesError, Request
from sweep.readers.spelling.cells import cell_text, plain_numbers
from sweep.readers.spelling.stamps import spelled_as
from sweep.readers.spelling.vocabulary import SUMMARY, contains, says
from sweep.readers.tables import nem12
from sweep.readers.tables.documents import Document, check_shape
from sweep.readers.tables.header import STAMP, TEXT, Rows, used_columns
from sweep.readers.tables.sections import Section, has_times, sections
from sweep.readers.tables.sniffing import Layout, find_layout
from sweep.readers.tables.table import Table
from sweep.readers.tables.title import dates
from sweep.readers.weather import formats, netcdf

_WIDEST_ROW = 200
_LARGEST_JSON_CHARACTERS = 100e6
# What a named format's reader raises where a file lacks what the format promises.
_DAMAGE = (
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    ArithmeticError,
    RecursionError,
    csv.Error,
)
_UNIT = re.compile(r"(?i)(?<![a-z])(?:[kmg]wh?|m/s|km/h|knots|mph)(?![a-z])")
_CODE_PAGES = ("shift_jis", "gb18030", "euc_kr", "big5", "cp1251")


def load(document: Document, request: Request) -> list[Table]:
    """The tables in a document. Most have one."""
    name, content, member, sheet = document
    if isinstance(content, bytes) and (engine := netcdf.ENGINES.get(content[:4])):
        content = netcdf.read_netcdf(content, engine, name, request)
    if isinstance(content, pd.DataFrame):
        names = [" ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in content.columns]
        frame = content.set_axis(_unique(names, len(names)), axis=1)
        frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
        return [Table(frame, (name,), [], identify(names, "", request.kind), member)]
    text = content if isinstance(content, str) else _decode(content, name, request)
    if named := _named_format(text, name, request):
        return [replace(named, member=member, sheet=sheet)]
    is_aside = member is not None and not has_times(text, request.separator)
    found = sections(text, request)
    tables: list[Table] = []
    for number, section in enumerate(found, 1):
        caption = (section.caption or str(number)) if len(found) > 1 else None
        label = f"{name}, table {caption!r}" if caption else name
        try:
            table = _delimited(section, label, content, request)
        except InputError as error:
            chosen = [s for s in found for word in request.select if contains(s.caption, word)]
            if chosen and section not in chosen:
                continue
            if is_aside:
                raise NoSeriesError(str(error)) from error
            raise
        title = _inherited(table.title, tables[0].title) if tables else table.title
        table = replace(table, title=title, caption=caption, is_aside=is_aside)
        tables.append(replace(table, member=member, sheet=sheet))
    return tables


def _named_format(text: str, name: str, request: Request) -> Table | None:
    """The table of a format that fixes its own layout, so that nothing needs a guess."""
    top = text[:2000]
    is_json = top.lstrip().startswith("{") and len(text) < _LARGEST_JSON_CHARACTERS
    try:
        if start := formats.EPW_START.search(top):
            return formats.read_epw(text[start.start() :], start[1], name, request)
        if header := formats.TMY2_HEADER.match(top):
            return formats.read_tmy2(text, header, name, request)
        if start := nem12.START.search(top):
            return nem12.read_nem12(text, start[1] or start[2], name, request)
        if is_json and '"meteo_data"' in top:
            return formats.read_pvgis(json.loads(text), name, request)
        if is_json and '"utc_offset_seconds"' in top:
            return formats.read_open_meteo(json.loads(text), name, request)
    except InputError:
        raise
    except _DAMAGE:
        raise NoSeriesError(f"{name}: is damaged, or holds no hourly values") from None
    return None


def _delimited(section: Section, name: str, content: bytes | str, request: Request) -> Table:
    layout = find_layout(section.text, name, request)
    encodings = () if request.encoding else _likely_encodings(content, " ".join(layout.names))
    body = section.text.split("\n", layout.first_line)[-1].replace("\0", "").rstrip("\x1a").encode()
    layout = layout._replace(first_line=layout.first_line + section.lines_above)
    frame = _read_body(body, layout, name, request)
    publisher = identify(frame.columns, "\n".join(map(" ".join, layout.title)), request.kind)
    table = Table(frame, (name,), layout.title, publisher, sam=layout.sam, encodings=encodings)
    return _without_spare_cells(table, layout, request)


def _inherited(own: Rows, first: Rows) -> Rows:
    """A later table shares the first one's title, but for any date or unit of its own."""
    facts: tuple[Callable[[Rows], object], ...] = (
        dates,
        lambda rows: any(_UNIT.search(cell) for row in rows for cell in row),
    )
    stated = [fact for fact in facts if fact(own)]
    return own + [row for row in first if row not in own and not any(f([row]) for f in stated)]


def from_series(given: pd.Series, name: str, request: Request) -> Table:
    """A pandas Series as a table, so that it is read as a file would be."""
    if not isinstance(given.index, pd.DatetimeIndex) or given.dtype.kind not in "iuf":
        raise InputError(f"{request.kind} must be a Series of numbers on a DatetimeIndex")
    frame = pd.DataFrame({"time": given.index, "value": given.array})
    frame = frame.set_axis(frame.index + 1)[given.index.notna()]
    if frame["value"].isna().all():
        raise InputError(f"{request.kind} is an empty Series")
    publisher = Publisher(kind=request.kind, value="value", stamps="start")
    return Table(frame, (name,), [], publisher, is_series=True)


def from_frame(given: pd.DataFrame, name: str, request: Request) -> Table:
    """The same for the named columns of a DataFrame."""
    if not isinstance(given.index, pd.DatetimeIndex) or given.empty:
        raise InputError(f"{request.kind} must have rows, on a DatetimeIndex")
    table = load(
        Document(name, given.rename_axis("time").reset_index(allow_duplicates=True)), request
    )[0]
    publisher = Publisher(kind=request.kind, stamps="start")
    return replace(table.rows(given.index.notna()), publisher=publisher)


def _decode(data: bytes, name: str, request: Request) -> str:
    try:
        return decode(data.decode(request.encoding).encode() if request.encoding else data)
    except (LookupError, ValueError) as error:
        option = request.option("encoding", request.encoding)
        raise InputError(f"{name}: cannot be read with {option}: {error}") from error


def _likely_encodings(content: bytes | str, header: str) -> tuple[str, ...]:
    """Windows-1252 turns other scripts into runs of accents. These code pages would not."""
    if isinstance(content, str) or not re.search(r"[^\0-\x7f]{4}", header):
        return ()
    top = content[:100_000].rpartition(b"\n")[0]
    if b"\0" in top or "\ufffd" not in top.decode(errors="replace"):
        return ()
    # Half-width kana are what Chinese and Korean look like in Shift JIS.
    readings = {page: top.decode(page, errors="replace") for page in _CODE_PAGES}
    fitting = [page for page, text in readings.items() if not re.search("[\ufffd｡-ﾟ]", text)]
    return tuple(fitting or _CODE_PAGES)


def _read_body(body: bytes, layout: Layout, name: str, request: Request) -> pd.DataFrame:
    """The rows below the header, labelled by line number. Clean columns come back as numbers."""
    names = _unique(layout.names, layout.width)
    kinds = layout.typical + [""] * layout.width
    used = used_columns(names, [kind not in (STAMP, TEXT) for kind in kinds], request)
    check_shape(name, body.count(b"\n"), len(used), request)
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                io.BytesIO(body),
                sep=r"\s+" if layout.separator == " " else layout.separator,
                names=range(layout.width),
                usecols=used if len(used) < layout.width else None,
                dtype=object if request.decimal == "comma" or request.time_format else None,
                skipinitialspace=True,
                skip_blank_lines=False,
                keep_default_na=False,
                na_values=[""],
            )
    except pd.errors.ParserError as error:
        cells = re.search(r"saw (\d+)", str(error))
        if cells and layout.width < int(cells[1]) <= _WIDEST_ROW:
            # Whether the spare cells matter is judged once they have been read.
            wider = layout._replace(width=min(max(int(cells[1]), 2 * layout.width), _WIDEST_ROW))
            return _read_body(body, wider, name, request)
        place = re.search(r"line (\d+), saw|row (\d+)", str(error))
        line = f", line {layout.first_line + int(place[1] or int(place[2]) + 1)}" if place else ""
        cause = "a quote that never closes" if "EOF" in str(error) else "rows of unequal length"
        raise InputError(f"{name}{line}: has {cause}") from error
    frame.index = pd.RangeIndex(len(frame)) + layout.first_line + 1
    return frame.set_axis([names[place] for place in frame.columns], axis=1)


def _unique(names: list[str], width: int) -> list[str]:
    unique: dict[str, None] = {}
    for place in range(width):
        name = (names[place] if place < len(names) else "") or f"column {place + 1}"
        while name in unique:  # a second 02:00 is the hour that repeats
            name += "*" if spelled_as(name) == "clock" else f" ({place + 1})"
        unique[name] = None
    return list(unique)


def _without_spare_cells(table: Table, layout: Layout, request: Request) -> Table:
    """Drop what stands beside the data: a summary, a remark, or nothing at all."""
    frame = table.frame
    named = max((place + 1 for place, name in enumerate(layout.names) if name), default=0)
    if not named or frame.shape[1] <= named or frame.shape[1] < layout.width:
        return table
    spare = table.names[named:]
    filled = frame[spare].count()
    if named == len(layout.names) and filled.iloc[0] and layout.separator in ", ":
        frame = _with_split_numbers(table, named, layout.separator, request)
        filled.iloc[0] = 0
    beside = filled.index[2 * filled < frame.iloc[:, :named].count().max()]
    return replace(table, frame=frame.drop(columns=beside))


def without_side_table(table: Table, request: Request) -> Table:
    """Drop a shorter table that an empty column sets apart, unless an option may name it."""
    unnamed = [place for place, name in enumerate(table.names) if name == f"column {place + 1}"]
    if (
        request.column
        or request.select
        or request.time_column
        or len(unnamed) in (0, len(table.names))
    ):
        return table
    filled = table.frame.count()
    for place in unnamed:
        before, after = filled.iloc[:place], filled.iloc[place:]
        is_gap = not after.iloc[0] and (before > 0).sum() >= 2
        if is_gap and 2 * after.max() < before.nlargest(2).min():
            return replace(table, frame=table.frame.iloc[:, :place])
    return table


def _with_split_numbers(table: Table, named: int, mark: str, request: Request) -> pd.DataFrame:
    """Digits just past the header are the rest of a number that its own comma has split."""
    frame, (last, spare) = table.frame, table.names[named - 1 : named + 1]
    joinable = mark == "," and named <= 2  # with more columns, any of them may be the split one
    split = np.isfinite(plain_numbers(frame[spare]))
    split[split] = [not says(SUMMARY, cell_text(cell)) for cell in frame.iloc[split, 0]]
    rest = frame[spare][split].map(cell_text).astype(object)
    if request.decimal == "comma" and joinable:
        joined = frame[last].astype(object)
        joined[split] = frame[last][split].map(cell_text).astype(object) + "," + rest
        return frame.assign(**{last: joined})
    like_thousands = [bool(re.fullmatch(r"\d{3}(\.\d+)?", cell)) for cell in rest]
    if request.decimal == "point":
        split[split] = like_thousands
    if split.any():
        cures = ["If its numbers have commas in them, quote them or separate cells by semicolons."]
        if not request.decimal and joinable:
            cures.append(f"If they are decimal commas, give {request.option('decimal', 'comma')}.")
        if not request.decimal and not any(like_thousands):
            cures.append(
                f"If the last cell is a remark, give {request.option('decimal', 'point')}."
            )
        place = table.place(int(split.argmax()))
        raise InputError(f"{place}: has more cells than the header. {' '.join(cures)}")
    return frame
