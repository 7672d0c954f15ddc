"""Write tables for people and for other programs."""

import csv
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from sweep._util import workbook
from sweep._util.atomic import replacing, write_text
from sweep._util.text import user_path
from sweep.errors import InputError, require

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula. An apostrophe keeps it text."""
    is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell


def to_csv(frame: pd.DataFrame, *, index: bool = False) -> str:
    """CSV at full precision, in which users' text stays text."""
    frame = frame.reset_index() if index else frame.copy()
    for name in frame.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz"]):
        frame[name] = frame[name].map({cell: _inert(cell) for cell in frame[name].unique()})
    options = {"index": False, "header": list(map(_inert, frame)), "lineterminator": "\n"}
    text = frame.to_csv(**options)
    # Python leaves a lone carriage return unquoted, and a spreadsheet would start a row there.
    return frame.to_csv(**options, quoting=csv.QUOTE_NONNUMERIC) if "\r" in text else text


def check_destination(path: str | os.PathLike[str]) -> Path:
    """Refuse, before any work, a file that could not be written."""
    path = user_path(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file's name.")
    if not path.absolute().parent.is_dir():
        raise InputError(f"{path} cannot be written, because {path.parent} is not a folder")
    return path


def check_table_destination(path: str | os.PathLike[str]) -> Path:
    """The same, and refuse an ending or a missing library that `write_table` would."""
    path = check_destination(path)
    if path.suffix.lower() in (".parquet", ".pq"):
        require("pyarrow", "files", "Parquet")
    elif path.suffix.lower() == ".xlsx":
        workbook.library()
    elif path.suffix.lower() != ".csv":
        raise InputError(f"{path} must end in .csv or .parquet, or in .xlsx for Excel")
    return path


def write_table(
    frame: pd.DataFrame,
    path: str | os.PathLike[str],
    *,
    index: bool = False,
    notes: Sequence[str] = (),
) -> None:
    """Write CSV, Parquet or a workbook, by the file's ending. Only a workbook holds the notes."""
    path = check_table_destination(path)
    frame = frame.reset_index() if index else frame
    if path.suffix.lower() == ".csv":
        write_text(path, to_csv(frame))
    elif path.suffix.lower() == ".xlsx":
        with workbook.writing_workbook(path) as book:
            workbook.Sheet(book, "Table").append_table(frame)
            if notes:
                sheet = workbook.Sheet(book, "Notes")
                sheet.cells.set_column(0, 0, workbook.TEXT_WIDTH, sheet.style(text_wrap=True))
                for note in notes:
                    sheet.make_room(note)
                    sheet.append([note])
    else:
        with replacing(path) as draft:
            frame.to_parquet(draft, index=False)
