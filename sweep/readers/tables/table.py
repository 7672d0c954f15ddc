"""Rows under named columns, from one file or from many that are laid out alike."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from sweep.readers.publishers import Publisher
from sweep.readers.request import NoSeriesError, listing
from sweep.readers.spelling import cells
from sweep.readers.spelling.cells import cell_text
from sweep.readers.spelling.vocabulary import matching
from sweep.readers.tables.header import Rows

HOURLY_VALUE = "hourly value"
_LINES_PER_FILE = 2**32
_DATE_OR_TIME = re.compile(r"\d+[-/.]\d+[-/.]\d+|\d{8,}|(?<![-+\d])\d+:\d\d(:\d\d)?")


class Metadata(NamedTuple):
    """What a named format states beside its rows. Other files may state it in their title."""

    latitude: float | None = None
    longitude: float | None = None
    offset_hours: float | None = None  # from a stamp to the moment of its irradiance
    plane: tuple[float, float] | None = None  # tilt and azimuth
    rated_mw: float | None = None


@dataclass(frozen=True)
class Table:
    frame: pd.DataFrame  # its index packs each row's file and line
    files: tuple[str, ...]
    title: Rows
    publisher: Publisher
    member: str | None = None  # its own name inside a folder, an archive or a workbook
    caption: str | None = None  # its own name among several tables of one text
    sheet: str | None = None
    sam: bool = False
    is_series: bool = False  # made from a pandas Series, whose column has no name or unit
    encodings: tuple[str, ...] = ()  # to try, if its names look garbled
    metadata: Metadata = field(default_factory=Metadata)
    is_aside: bool = False  # a member with no times of day, such as a sheet of notes
    _distinct: dict[str, tuple[np.ndarray, list[str]]] = field(default_factory=dict, init=False)

    @property
    def names(self) -> list[str]:
        return list(self.frame.columns)

    @property
    def label(self) -> str:
        more = len(self.files) - 1
        return self.files[0] + (f" and {more:,} more" if more else "")

    @property
    def is_part(self) -> bool:
        """Whether it came with other tables, so that it need not be the series."""
        return self.member is not None or self.caption is not None

    @cached_property
    def title_text(self) -> str:
        return "\n".join(" ".join(row) for row in self.title)

    @cached_property
    def numeric(self) -> set[str]:
        """The columns that are held as numbers. Most questions about them need no look at cells."""
        return {name for name, dtype in self.frame.dtypes.items() if dtype.kind in "iuf"}

    @property
    def file_numbers(self) -> np.ndarray:
        return self.frame.index.to_numpy() // _LINES_PER_FILE

    def distinct(self, name: str) -> tuple[np.ndarray, list[str]]:
        """As `cells.distinct`, found once for a table from which many nodes are read."""
        if name not in self._distinct:
            self._distinct[name] = cells.distinct(self.frame[name])
        return self._distinct[name]

    def rows(self, kept: np.ndarray) -> "Table":
        return self if kept.all() else replace(self, frame=self.frame[kept])

    def place(self, row: int) -> str:
        file, line = divmod(self.frame.index[row], _LINES_PER_FILE)
        return f"{self.files[file]}, {'row' if self.is_series else 'line'} {line}"

    def cell(self, row: int, name: str) -> str:
        """The start of a message about one cell."""
        text = f"{self.place(row)}: {self.text(row, name)!r}"
        return text if self.is_series else f"{text} in column {name!r}"

    def text(self, row: int, name: str) -> str:
        return cell_text(self.frame[name].iloc[row])[:80]

    def named(self, wanted: str, option: str) -> list[str]:
        """The columns that an option's value fits, of which there must be one at least."""
        if found := matching(wanted, self.names):
            return found
        raise NoSeriesError(
            f"{self.label}: no column fits {option}. The columns are {listing(self.names)}."
        )

    def likeness(self) -> tuple[object, ...]:
        """Equal for files that can be read as one, such as the days of a year."""
        undated = _DATE_OR_TIME.sub("", self.title_text)
        return *self.names, undated, self.is_part, self.publisher, self.metadata


def join(tables: list[Table]) -> Table:
    """One table from several of equal `likeness`, each from one file."""
    if len(tables) == 1:
        return tables[0]
    frames = [t.frame.set_axis(t.frame.index + n * _LINES_PER_FILE) for n, t in enumerate(tables)]
    return replace(tables[0], frame=pd.concat(frames), files=tuple(t.files[0] for t in tables))
