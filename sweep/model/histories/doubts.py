"""What is doubtful about a history's series. It is said beside every result that uses them."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from sweep_kernels.problem import Floats

from sweep._util.notes import Note
from sweep.model.histories.history import History
from sweep.model.histories.tables import SOURCES, kind_of, product_name
from sweep.model.histories.timeline import DAY_S, year_bounds_s

if TYPE_CHECKING:
    import pandas as pd

# These kinds probably make a result wrong, so they are also warnings when a history is read.
WARNED = ("blocks", "copy", "growth", "sign", "too-good")
_HOURS_FOR_A_PEAK = 2000
_MOST_HOURS_HELD = 8
_OTHER_SIZE = 4 / 3
_DOUBTFUL_SHARE_OF_ZEROS = 0.01
# Published forecasts of tomorrow's prices miss by 40% or more of what yesterday's prices do.
_LEAST_RELATIVE_ERROR = 0.25


def doubts_of(name: str, table: Mapping[str, Any], data: Any, repeated: bool) -> Iterator[Note]:
    """About one series as it was read. `table` is the user's own."""
    noun = kind_of(name).noun
    for warning in data.attrs["warnings"]:
        facts = warning.fields if isinstance(warning, Note) else {}
        yield Note("reading", f"Of the {noun}: {warning}", **facts)
    if repeated and name in SOURCES:
        yield Note(
            "other-weather",
            f"One year of {noun} is repeated in every year. The fit has seen this weather, "
            "and it is not that of the prices' days. Both flatter the plant.",
        )
    elif "year" in table and name in SOURCES:
        yield Note(
            "other-weather",
            f"The {noun} were placed in {table['year']}. Unless they were measured then, "
            "the weather is not that of the prices' days, which flatters the plant.",
        )
    if name == "generation":
        yield from _doubt_rating(data)
    if name == "dispatch":
        yield from _doubt_sign(data)
    if name == "prices" and (share := (data == 0).mean()) > _DOUBTFUL_SHARE_OF_ZEROS:
        yield Note(
            "zeros",
            f"{share:.1%} of the {noun} are exactly 0. They count as prices, though some "
            "sources write 0 for a missing value.",
        )
    if product_name(name) and (row_h := data.attrs["interval_minutes"] / 60) > 1:
        yield from _doubt_blocks(name, table, row_h)


def _doubt_blocks(name: str, table: Mapping[str, Any], row_h: float) -> Iterator[Note]:
    """Prices that last for hours are those of blocks, which some markets quote as a whole."""
    lasting = f"Each of the {kind_of(name).noun} lasts {row_h:g} hours"
    if not table.keys() & {"scale", "unit"}:
        yield Note(
            "blocks",
            f"{lasting}, and is taken as per MW and hour. If it pays for all {row_h:g} hours, give "
            f"scale = {1 / row_h:.6g} in [{name}], and otherwise scale = 1.",
        )
    if "block_h" not in table:
        yield Note(
            "blocks",
            f"{lasting}, but awards may change every hour. If the market sells blocks, that "
            f"overstates the result: give block_h = {row_h:g} in [{name}].",
        )


def _doubt_rating(metered_mw: "pd.Series") -> Iterator[Note]:
    if not metered_mw.attrs["rated_mw"]:
        yield Note(
            "rating",
            "[generation] has no rated_mw, so the plant's rating is taken to be the highest "
            f"output of all its years, {metered_mw.max():,g} MW. Where that output is scaled to "
            "generation_mw, adding a later year can change an earlier result. Give rated_mw.",
        )
    if change := size_change(metered_mw):
        yield Note(
            "growth",
            f"In [generation], {change}. All years are scaled by one rating, so they do not "
            "describe the same plant. Keep those of the plant as it is, with from and to.",
        )


def _doubt_sign(output_mw: "pd.Series") -> Iterator[Note]:
    """A battery gives less than it takes, but for what it held at the start."""
    period_h = output_mw.attrs["minutes"] / 60
    given_mwh, taken_mwh = (period_h * (sign * output_mw).clip(lower=0).sum() for sign in (1, -1))
    if given_mwh - taken_mwh > _MOST_HOURS_HELD * output_mw.abs().max():
        yield Note(
            "sign",
            f"In [dispatch], the battery discharges {given_mwh:,.1f} MWh but charges only "
            f"{taken_mwh:,.1f} MWh. Charging must be negative: if the file counts it as positive, "
            "give scale = -1. If the file includes the plant's generation, take that out.",
        )


def size_change(metered_mw: "pd.Series") -> str | None:
    """The evidence that a plant changed size while it was metered, if there is any."""
    years = metered_mw.groupby(metered_mw.index.year)
    hours = years.size() * metered_mw.attrs["minutes"] / 60
    peaks_mw = years.max()[hours >= _HOURS_FOR_A_PEAK]
    if not peaks_mw.max() > _OTHER_SIZE * peaks_mw.min():
        return None
    return (
        f"the plant seems to change size: its output peaks at {peaks_mw.min():,.6g} MW in "
        f"{peaks_mw.idxmin()} and at {peaks_mw.max():,.6g} MW in {peaks_mw.idxmax()}"
    )


def doubt_copies(history: History) -> Iterator[tuple[str, Note]]:
    """Tables that share a file may have been given the same column."""
    pairs = [(p.table, prices) for p in history.products for prices in ("prices", "day_ahead")]
    for table, other in [*pairs, ("dispatch", "generation")]:
        if {table, other} <= history.tables.keys():
            one, two = history.arrays[table], history.arrays[other]
            if np.nanmax(one) > np.nanmin(one) and np.array_equal(one, two, equal_nan=True):
                text = f"[{table}] and [{other}] are the same series. Give each its own column."
                yield table, Note("copy", text)


def doubt_forecast(history: History) -> Note | None:
    """A [price_forecast] that beats every honest one by far was probably made afterwards."""
    tables = [history.price_table, "price_forecast"]
    minutes = max(history.timeline_of(table).minutes for table in tables)
    for year in history.years:
        periods = history.timeline(*year_bounds_s(history.timezone, year), minutes)
        real, forecast = (history.placed(table, periods).values for table in tables)
        lag = DAY_S // periods.period_s
        rivals = [np.append(np.full(lag, np.nan), real[:-lag])]
        if "day_ahead" in history.tables:
            rivals.append(history.placed("day_ahead", periods).values)
        known = ~np.isnan(real + forecast + rivals[0])
        if known.sum() < lag:
            continue
        real, forecast = real[known], forecast[known]
        error = min(_mean_error(real, each) for each in (forecast, _rescaled(forecast, real)))
        simple_error = min(_mean_error(real, rival[known]) for rival in rivals)
        if error < _LEAST_RELATIVE_ERROR * simple_error:
            simple = "the day-ahead prices or " if len(rivals) > 1 else ""
            return Note(
                "too-good",
                f"[price_forecast] is too good to be a forecast: in {year} it follows the real "
                f"prices to within {error:,.2f} per MWh on average, where {simple}the previous "
                f"day's prices miss by {simple_error:,.2f}. If it was made after the fact, the "
                "backtest sees the future.",
            )
    return None


def _mean_error(real: Floats, forecast: Floats) -> float:
    errors = np.abs(real - forecast)
    return np.inf if np.isnan(errors).all() else float(np.nanmean(errors))


def _rescaled(forecast: Floats, real: Floats) -> Floats:
    """The best straight line of it, since real prices with a margin are no forecast either."""
    centred = forecast - forecast.mean()
    return real.mean() + centred * (centred * real).sum() / ((centred**2).sum() or 1)
