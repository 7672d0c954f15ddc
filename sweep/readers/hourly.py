"""Average intervals into hours, and merge files that overlap."""

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.readers.clock import as_times, shown
from sweep.readers.intervals import TOLERANCE
from sweep.readers.request import Request
from sweep.readers.stamps import HOUR_S


def hourly(intervals: pd.DataFrame, files: list[str], request: Request) -> pd.DataFrame:
    """The mean `value` of each hour by time, and the share of the hour that is `covered`.

    The result does not depend on the order of the files.
    """
    pieces = _cut_at_hours(intervals)
    hours = _average(pieces, ["hour", "file"]).reset_index()
    shared = hours["hour"].duplicated(keep=False)
    if shared.any():
        whole = hours[shared & (hours["covered"] >= 1)]
        _require_agreement(whole, ["hour"], files, request)
        # An hour that no file has whole is put together from its pieces.
        rest = pieces[
            pieces["hour"].isin(hours["hour"][shared]) & ~pieces["hour"].isin(whole["hour"])
        ]
        _require_agreement(rest, ["hour", "start_s", "length_s"], files, request)
        rest = rest.sort_values(["start_s", "length_s", "value"]).drop_duplicates("start_s")
        merged = [
            hours[~shared],
            whole.sort_values("value").drop_duplicates("hour"),
            _average(rest, ["hour"]).reset_index(),
        ]
        hours = pd.concat([part for part in merged if len(part)]).sort_values("hour")
    index = as_times(hours["hour"].to_numpy() * HOUR_S).as_unit("us").tz_localize("UTC")
    return hours[["value", "covered"]].set_axis(index.rename("time"))


def _cut_at_hours(intervals: pd.DataFrame) -> pd.DataFrame:
    start_s = intervals["start_s"].to_numpy()
    end_s = np.round(start_s + intervals["length_s"].to_numpy(), 3)
    first = (start_s // HOUR_S).astype("int64")
    counts = np.ceil(end_s / HOUR_S).astype("int64") - first
    rows = np.repeat(np.arange(len(first)), counts)
    hour = first[rows] + np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
    start_s = np.maximum(start_s[rows], hour * HOUR_S)
    length_s = np.minimum(end_s[rows], (hour + 1) * HOUR_S) - start_s
    kept = {name: intervals[name].to_numpy()[rows] for name in ("file", "value")}
    return pd.DataFrame({"hour": hour, "start_s": start_s, "length_s": length_s, **kept})


def _average(pieces: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    share = pieces["length_s"] / HOUR_S
    weighted = pieces.assign(share=share, weighted=pieces["value"] * share)
    sums = weighted.groupby(by)[["share", "weighted"]].sum()
    # Rounding clears the noise of the sums, so that a series reads back from CSV bit for bit.
    mean = (sums["weighted"] / sums["share"]).round(10)
    return pd.DataFrame({"value": mean, "covered": sums["share"].round(4)})


def _require_agreement(
    rows: pd.DataFrame, by: list[str], files: list[str], request: Request
) -> None:
    groups = rows.groupby(by)["value"]
    differ = groups.max() - groups.min() > TOLERANCE
    if not differ.any():
        return
    one, other = (rows.loc[pick[differ].iloc[0]] for pick in (groups.idxmin(), groups.idxmax()))
    raise InputError(
        f"{files[int(one['file'])]} and {files[int(other['file'])]} disagree where they overlap: "
        f"{one['value']:g} against {other['value']:g} in the hour from "
        f"{shown(one['hour'] * HOUR_S)}. Give the files of one series only. "
        f"{request.option('select')} also picks a sheet, or a file in an archive, by name."
    )
