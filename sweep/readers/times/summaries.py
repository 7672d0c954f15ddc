"""Tell the dated rows that sum up other rows from those that hold the series."""

import numpy as np
import pandas as pd

from sweep.readers.spelling import vocabulary
from sweep.readers.spelling.cells import distinct, sample
from sweep.readers.spelling.stamps import DAY_S
from sweep.readers.tables.table import Table

_LARGEST_SHARE = 0.25  # of the rows: a more common label, such as "peak", is a tariff or a node
_SHORTEST_BLOCK = 4  # in usual intervals


def summary_rows(table: Table, rows: pd.DataFrame) -> np.ndarray:
    """The rows that have another row's time, and either span many rows or are called a summary.

    A row that only repeats a time may be a correction, which the user must settle.
    """
    wall_s, files = rows["wall_s"].to_numpy(), table.file_numbers
    is_timed = np.isfinite(wall_s)
    if (np.diff(wall_s[is_timed]) > 0).all():
        return np.zeros(len(rows), dtype=bool)
    length_s = rows["length_s"].replace(0, DAY_S)  # as in 00:00 - 24:00
    steps_s = np.diff(np.unique(wall_s[is_timed]))
    is_block = length_s.to_numpy() >= _SHORTEST_BLOCK * np.median(
        steps_s if steps_s.size else DAY_S
    )
    suspects = np.flatnonzero(pd.Index(wall_s).duplicated(keep=False) | ~is_timed)
    is_called = np.zeros(len(rows), dtype=bool)
    for name in table.names:
        if name not in table.numeric and not vocabulary.names_place(name):
            is_called[suspects] |= _says_summary(table.frame[name], suspects)
    # A caption, such as "Daily averages", stands for all the rows below it.
    is_caption = is_called & (table.frame.notna().to_numpy().sum(axis=1) == 1)
    is_called |= pd.Series(is_caption).groupby(files).cummax().to_numpy()
    found = (is_block | is_called) & is_timed
    if not found.any() or found.mean() > _LARGEST_SHARE:
        return np.zeros(len(rows), dtype=bool)
    return found & np.isin(wall_s, wall_s[~found])


def _says_summary(column: pd.Series, rows: np.ndarray) -> np.ndarray:
    """Whether each of these rows has a word such as "average" in a column that seldom does."""

    def says(cell: str) -> bool:
        return cell[:1].isalpha() and vocabulary.says(vocabulary.SUMMARY, cell)

    codes, cells = distinct(column.iloc[rows])
    said = np.array(list(map(says, cells)))[codes]
    is_common = said.any() and np.mean(list(map(says, sample(column, 4000)))) > _LARGEST_SHARE
    return said & (not is_common)
