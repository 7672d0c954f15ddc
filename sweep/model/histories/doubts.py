"""What is doubtful about a history's series. It is said beside every result that uses them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from sweep_kernels.problem import Floats

from sweep.model.histories.history import History
from sweep.model.histories.tables import SOURCES, kind_of
from sweep.model.histories.timeline import DAY_S, year_bounds_s

_DOUBTFUL_SHARE_OF_ZEROS = 0.01
# Published forecasts of tomorrow's prices miss by 40% or more of what yesterday's prices do.
_LEAST_RELATIVE_ERROR = 0.25


def doubts_of(name: str, table: Mapping[str, Any], data: Any, repeated: bool) -> Iterator[str]:
    """About one series as it was read. `table` is the user's own."""
    noun = kind_of(name).noun
    for warning in data.attrs["warnings"]:
        yield f"Of the {noun}: {warning}"
    if repeated and name in SOURCES:
        yield (
            f"One year of {noun} is repeated in every year. The fit has seen this weather, "
            "and it is not that of the prices' days. Both flatter the plant."
        )
    elif "year" in table and name in SOURCES:
        yield (
            f"The {noun} were placed in {table['year']}. Unless they were measured then, "
            "the weather is not that of the prices' days, which flatters the plant."
        )
    if name == "generation" and not data.attrs["rated_mw"]:
        yield (
            f"[generation] has no rated_mw, so the plant's rating is taken to be the highest "
            f"output of all its years, {data.max():,g} MW. Adding a later year can then change "
            "this result. Give rated_mw."
        )
    if name == "prices" and (share := (data == 0).mean()) > _DOUBTFUL_SHARE_OF_ZEROS:
        yield (
            f"{share:.1%} of the {noun} are exactly 0. They count as prices, though some "
            "sources write 0 for a missing value."
        )


def doubt_forecast(history: History) -> str | None:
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
            return (
                f"[price_forecast] is too good to be a forecast: in {year} it follows the real "
                f"prices to within {error:,.2f} per MWh on average, where {simple}the previous "
                f"day's prices miss by {simple_error:,.2f}. If it was made after the fact, the "
                "backtest sees the future."
            )
    return None


def _mean_error(real: Floats, forecast: Floats) -> float:
    errors = np.abs(real - forecast)
    return np.inf if np.isnan(errors).all() else float(np.nanmean(errors))


def _rescaled(forecast: Floats, real: Floats) -> Floats:
    """The best straight line of it, since real prices with a margin are no forecast either."""
    centred = forecast - forecast.mean()
    return real.mean() + centred * (centred * real).sum() / ((centred**2).sum() or 1)
