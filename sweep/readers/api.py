"""Read users' price and wind files into one hourly series."""

from pathlib import Path
from typing import Any

import pandas as pd


def series(
    kind: str,
    files: Any,
    *,
    select: str | float | None = None,
    column: str | None = None,
    timezone: str | None = None,
    year: int | None = None,
    start: Any = None,
    end: Any = None,
    option_prefix: str = "",
) -> pd.Series:
    """Read files of a time and a value, or SAM wind files."""
    paths = [Path(files)] if isinstance(files, str | Path) else [Path(file) for file in files]
    stamped = paths[0].suffix != ".srw"
    if stamped:
        frame = pd.concat(pd.read_csv(path) for path in paths)
        values, times = frame.iloc[:, 1], pd.DatetimeIndex(frame.iloc[:, 0])
    else:
        values = pd.read_csv(paths[0], skiprows=5, header=None)[2]
        times = pd.date_range(f"{year or 2012}-01-01", periods=8784, freq="h")
        times = times[(times.month != 2) | (times.day != 29)][: len(values)]
    if times.tz is None:
        times = times.tz_localize(timezone if stamped else None, ambiguous=True, nonexistent="NaT")
    result = pd.Series(values.to_numpy(), times)[times.notna()].sort_index().loc[start:end]
    result.index = pd.to_datetime(result.index, utc=True).rename("time")
    result.attrs = {
        "timezone": timezone,
        "height_m": None if stamped else 100.0,
        "stamped": stamped,
        "currency": None,
        "notes": [],
        "source": ", ".join(path.name for path in paths),
    }
    return result.rename("price" if kind == "prices" else "speed")
