"""Read the schedule and the reserve awards that a trader holds, in the layout of a bid's offers."""

import io
import json
import os
import warnings
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from sweep._util.text import decode, suggest, user_path
from sweep.errors import InputError, require
from sweep.model.histories.history import History
from sweep.model.histories.timeline import Timeline
from sweep.trading.bidding.offers import SCHEDULE_COLUMNS

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def read_held(
    sources: Sequence[Source], history: History, timeline: Timeline, needed: Sequence[str]
) -> pd.DataFrame:
    """A row for each period that is given, by its number on the timeline."""
    held = pd.concat([_read_one(source, history, timeline, needed) for source in sources])
    # Two days' offers share the rows of a block that starts before midnight, and the later has it.
    return held[~held.index.duplicated(keep="last")]


def _read_one(
    source: Source, history: History, timeline: Timeline, needed: Sequence[str]
) -> pd.DataFrame:
    name = "awards" if isinstance(source, pd.DataFrame) else str(source)
    try:
        table = source if isinstance(source, pd.DataFrame) else _load(source)
        table = table.reset_index() if "time" not in table and table.index.name == "time" else table
        names = {each.casefold(): each for each in ("time", *SCHEDULE_COLUMNS, *needed)}
        table = table.rename(columns=lambda column: str(column).strip()).dropna(how="all")
        table = table.rename(columns=lambda column: names.get(column.casefold(), column))
        _check_columns(table, history, ["time", *needed])
        if "payoff_usd" in table:  # a backtest's periods, where generation_mwh means another thing
            table = table.drop(columns="generation_mwh", errors="ignore")
        columns = [each for each in table if each in SCHEDULE_COLUMNS or each in needed]
        held = pd.DataFrame({column: _numbers(table, column) for column in columns})
        held.index = _periods(table["time"], history, timeline)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return held


def _load(source: Any) -> pd.DataFrame:
    if not isinstance(source, str | os.PathLike):
        raise InputError("it must be a file, or a DataFrame like a bid's offers")
    path = user_path(source)
    if not path.is_file():
        raise InputError("there is no such file")
    try:
        if path.suffix.lower() in (".parquet", ".pq"):
            require("pyarrow", "files", "Parquet")
            return pd.read_parquet(path)
        text = decode(path.read_bytes()).lstrip()
        if text.startswith(("{", "[")):
            document = json.loads(text)
            return pd.DataFrame(document.get("offers") if isinstance(document, dict) else document)
        separator = max(",;\t", key=text.partition("\n")[0].count)
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            table = pd.read_csv(io.StringIO(text), sep=separator, dtype=str, index_col=False)
    except pd.errors.ParserWarning:
        raise InputError("its first row has more cells than its header") from None
    except ValueError as error:
        raise InputError(f"it cannot be read as a table: {str(error).strip()}") from None
    return table if separator == "," else table.replace(",", ".", regex=True)


def _check_columns(table: pd.DataFrame, history: History, needed: Sequence[str]) -> None:
    products = [f"{product.name}_mw" for product in history.products]
    for column in table:
        if column.endswith("_mw") and column not in products:
            raise InputError(
                f"column {column} is no reserve product of {history}. {suggest(column, products)}"
            )
    for column in needed:
        if column not in table:
            raise InputError(f"it has no column {column}. It needs the layout of a bid's offers.")
    if table.columns.has_duplicates:
        raise InputError(f"it has column {table.columns[table.columns.duplicated()][0]} twice")


def _numbers(table: pd.DataFrame, column: str) -> Any:
    values = pd.to_numeric(table[column], errors="coerce").to_numpy(float)
    is_award = column.endswith("_mw")
    wrong = ~np.isfinite(values) | (is_award & (values < 0))
    if column == "planned_level_mwh":
        wrong &= table[column].notna().to_numpy()
    if wrong.any():
        row = table.iloc[wrong.argmax()]
        allowed = "a number of at least 0" if is_award else "a number"
        raise InputError(f"{column} at {row['time']} must be {allowed}, not {row[column]!r}")
    return values


def _periods(stamps: pd.Series, history: History, timeline: Timeline) -> pd.Index:
    texts = stamps.astype(str).str.strip()
    times = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    has_zone = texts.str.contains(r"(?:Z|:\d\d(?:\.\d+)? ?[+-]\d\d:?\d\d)$")
    wrong = times.isna() | (~has_zone & bool(history.timezone))
    if wrong.any():
        raise InputError(
            "time must be written with its zone, as in 2025-07-01T14:00Z, not "
            f"{texts[wrong].iloc[0]!r}"
        )
    times_s = times.dt.tz_localize(None).to_numpy("datetime64[s]").astype(np.int64)
    periods, rest_s = np.divmod(times_s - timeline.start_s, timeline.period_s)
    strides = np.diff(np.unique(periods))
    if rest_s.any() or (len(strides) and strides.min() > 1):
        raise InputError(
            f"it needs a row for the start of each period of {timeline.minutes} minutes"
        )
    return pd.Index(periods)
