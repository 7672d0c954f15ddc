"""Excel workbooks, in which text stays text and only a `Formula` is one."""

import io
import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sweep._util.atomic import replacing
from sweep.errors import InputError, require

TEXT_WIDTH = 110  # of a column of sentences, in characters
_MOST_ROWS = 1_048_576
_LINE_POINTS = 15
_NARROWEST, _WIDEST = 12, 40  # a column, in characters


class Formula(NamedTuple):
    """With its result, for the previews and programs that do not calculate."""

    text: str
    result: Any
    is_array: bool = False


def library() -> Any:
    return require("xlsxwriter", "files", "An Excel workbook")


def column_letter(position: int) -> str:
    """As formulas name a column, from A for position 0."""
    return str(library().utility.xl_col_to_name(position))


class Sheet:
    """Written from the top down. `row` is the number of the next row, as formulas count."""

    def __init__(self, book: Any, name: str) -> None:
        self._book, self.cells, self.row = book, book.add_worksheet(name), 1
        self.cells.set_landscape()
        self.cells.fit_to_pages(1, 0)  # one page wide, and as long as it takes

    def style(self, **properties: Any) -> Any:
        return self._book.add_format({"valign": "top"} | properties)

    def append(self, values: Iterable[Any] = (), styles: Sequence[Any] = ()) -> None:
        if self.row > _MOST_ROWS:
            raise InputError(
                f"a sheet of a workbook holds at most {_MOST_ROWS:,} rows. Choose fewer, or write "
                "a .csv or .parquet file."
            )
        for column, value in enumerate(values):
            self._write(column, value, styles[column] if column < len(styles) else None)
        self.row += 1

    def make_room(self, text: str, width: int = TEXT_WIDTH) -> None:
        """Fit the next row to a text that wraps in a column, as LibreOffice does not."""
        lines = max(len(textwrap.wrap(text, width)), 1)
        self.cells.set_row(self.row - 1, _LINE_POINTS * lines + 1)

    def append_table(self, frame: pd.DataFrame, number_formats: Sequence[str] = ()) -> None:
        """Under a heading that stays in view."""
        for column, (_, values) in enumerate(frame.head(100).items()):
            longest = max((len(x) for x in values if isinstance(x, str)), default=0)
            self.cells.set_column(column, column, min(max(longest, _NARROWEST) + 2, _WIDEST))
        heading = self.style(bold=True, bottom=1, text_wrap=True, align="right")
        self.make_room(max(map(str, frame.columns), key=len), _NARROWEST)
        self.append(map(str, frame.columns), [heading] * frame.shape[1])
        self.cells.freeze_panes(self.row - 1, 0)
        self.cells.repeat_rows(self.row - 2)
        styles = [self.style(num_format=each, align="right") for each in number_formats]
        for values in frame.itertuples(index=False, name=None):
            self.append(values, styles)

    def _write(self, column: int, value: Any, style: Any) -> None:
        cells, place = self.cells, (self.row - 1, column)
        if isinstance(value, Formula):
            result = "" if pd.isna(value.result) else value.result
            if value.is_array:
                cells.write_array_formula(*place, *place, value.text, style, result)
            else:
                cells.write_formula(*place, value.text, style, result)
        elif pd.isna(value):
            cells.write_blank(*place, None, style)
        elif isinstance(value, bool | np.bool_):
            cells.write_boolean(*place, value, style)
        elif isinstance(value, int | float | np.number) and math.isfinite(value):
            cells.write_number(*place, value, style)
        else:  # also times, since a cell has no time zone
            text = str(value)
            if text.startswith("<r>") and text.endswith("</r>"):
                text += " "  # XlsxWriter would copy it into the file as markup
            cells.write_string(*place, text, style)


@contextmanager
def writing_workbook(path: Path) -> Iterator[Any]:
    """An XlsxWriter workbook, which replaces `path` if the block succeeds."""
    data = io.BytesIO()
    book = library().Workbook(data, {"in_memory": True})
    yield book
    book.close()
    with replacing(path) as draft:
        draft.write_bytes(data.getvalue())
