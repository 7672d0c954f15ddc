"""A user's own site: how well the model fits it, and what its policy earned there."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from sweep_kernels.problem import Floats

from sweep._util.money import in_currency
from sweep.calibration.calibrate import Calibration
from sweep.calibration.replay.replayed_hours import Replay
from sweep.errors import InputError
from sweep.figures import canvas
from sweep.figures.style import SETTING_COLOURS
from sweep.model.grids import make_instance
from sweep.model.plant import describe_sources

_LABELS = {"prices": "Price (USD/MWh)", "wind": "Wind speed (m/s)", "generation": "Generation (MW)"}
_DATA = {"color": "black", "label": "data"}
_SPARE_COLOURS = ("#009E73", "#CC79A7", canvas.GREY)  # of Okabe and Ito's, those of no setting
_MODEL = {"color": _SPARE_COLOURS[0], "linestyle": "--", "label": "model"}
_EXPECTED: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 5, "fillstyle": "none"}
_LAGS = np.arange(49)


@canvas.styled
def plot_calibration(calibration: Calibration, *, seed: int = 0) -> Figure:
    """Data beside model, for prices and the plant: daily shape, distribution and memory.

    Args:
        calibration: What `calibrate` returned.
        seed: For the one path whose distribution and autocorrelation stand for the model's.

    Returns:
        A row of three panels for the prices, and one for the wind or the generation.

    Example:
        >>> import pandas as pd
        >>> hours = pd.date_range("2023", periods=8760, freq="h")
        >>> fit = sweep.calibrate(pd.Series(30.0 + hours.hour, hours))
        >>> len(sweep.figures.plot_calibration(fit).axes)
        3
    """
    figure, axes = canvas.panels(len(calibration.kinds), 3, row_inches=1.9)
    for (daily, duration, memory), kind in zip(axes, calibration.kinds, strict=True):
        label = in_currency(_LABELS[kind], calibration.scenario.currency)
        hours = calibration.hours(kind, seed=seed)
        by_hour = hours.groupby(hours.index.hour).mean()
        daily.plot(by_hour["data"], **_DATA)
        daily.plot(by_hour["model_mean"], **_MODEL)
        daily.set(title="Mean by hour", xlabel="Hour of the day", ylabel=label)
        daily.set_xticks(range(0, 25, 6))
        for column, style in (("data", _DATA), ("simulated", _MODEL)):
            _draw_duration(duration, hours[column], style)
            memory.plot(_LAGS, _autocorrelations(hours[column]), **style)
        duration.set(title="Duration curve", xlabel="Hours above this value (%)", ylabel=label)
        memory.set(title="Memory", xlabel="Lag (h)", ylabel="Autocorrelation", xticks=_LAGS[::12])
    canvas.letter(axes.flat)
    canvas.legend_above(figure)
    figure.align_ylabels()
    plant = describe_sources(make_instance({"scenario": calibration.scenario}))
    warnings = (f"Warning: {warning}" for warning in calibration.warnings)
    canvas.footnote(figure, [f"Plant: {plant}.", *warnings])
    return figure


def _draw_duration(panel: Axes, values: pd.Series, style: Mapping[str, Any]) -> None:
    """A logit axis, because a battery lives on the tails."""
    shares = 1 / (1 + np.logspace(3, -3, 200))
    panel.plot(shares, values.quantile(1 - shares), **style)
    panel.set_xscale("logit")
    panel.set_xticks([0.001, 0.05, 0.5, 0.95, 0.999], ["0.1", "5", "50", "95", "99.9"])
    panel.minorticks_off()


def _autocorrelations(values: pd.Series) -> list[float]:
    """Of hours that lie a lag apart on the clock, so that no gap is bridged."""
    hourly = values[~values.index.duplicated()].sort_index().asfreq("h")
    with np.errstate(invalid="ignore", divide="ignore"):  # a constant series has none
        return [hourly.corr(hourly.shift(lag), min_periods=3) for lag in _LAGS]


@canvas.styled
def plot_replay(replays: Replay | Mapping[str, Replay]) -> Figure:
    """Cash earned in real hours, against the foresight bound and the model's expectation.

    Args:
        replays: What `replay` returned. Several of the same hours go by name, such as
            `{"ID": free, "UD": bound}`.

    Returns:
        The price above the cash so far.

    Example:
        >>> import pandas as pd
        >>> hours = pd.date_range("2023-08-01", periods=48, freq="h")
        >>> prices, wind = pd.Series(30.0 + hours.hour, hours), pd.Series(hours.hour / 2, hours)
        >>> len(sweep.figures.plot_replay(sweep.replay(prices, wind)).axes)
        2
    """
    named = {"replay": replays} if isinstance(replays, Replay) else dict(replays)
    hours = [replay.hours for replay in named.values()]
    if not hours or not all(h["price_usd"].equals(hours[0]["price_usd"]) for h in hours):
        raise InputError("give one or more replays of the same hours, at the same prices")
    currency = next(iter(named.values())).currency
    times = hours[0].index.tz_localize(None)  # Matplotlib would show UTC
    figure, axes = canvas.panels(2, 1, sharex=True, height_ratios=(1, 2.4), row_inches=2.0)
    price, cash = axes.flat
    price.axhline(0, color=canvas.GREY, linewidth=0.4)
    price.plot(times, hours[0]["price_usd"].to_numpy(), color="black", linewidth=0.5)
    price.set(title="Market price", ylabel=in_currency("USD/MWh", currency))
    spare_colours = cycle(_SPARE_COLOURS)
    bounds_drawn: set[float] = set()
    for name, replay in named.items():
        colour = SETTING_COLOURS.get(name) or next(spare_colours)
        if replay.foresight_usd not in bounds_drawn:  # ID and UD have the same
            style = {"color": colour if bounds_drawn else "black", "linestyle": ":"}
            text = f"bound of {canvas.plain(name)}" if bounds_drawn else "perfect-foresight bound"
            cash.plot(times, _so_far(replay.foresight), label=text, **style)
            bounds_drawn.add(replay.foresight_usd)
        share = replay.cash_usd / replay.foresight_usd if replay.foresight_usd > 0 else np.nan
        text = canvas.plain(name) + (f": {share:.1%} of its bound" if share >= 0 else "")
        cash.plot(times, _so_far(replay.hours), color=colour, label=text)
        cash.plot(times[-1], replay.expected_usd / 1e3, color=colour, **_EXPECTED)
    cash.plot([], [], color=canvas.GREY, label="what the model expects", **_EXPECTED)
    cash.legend(loc="upper left")
    cash.set(title="Cash flow so far", ylabel=in_currency("thousand USD", currency))
    cash.margins(x=0.015)
    canvas.group_thousands(cash.yaxis)
    cash.xaxis.set_major_formatter(ConciseDateFormatter(cash.xaxis.get_major_locator()))
    canvas.letter(axes.flat)
    figure.align_ylabels()
    plants = "; ".join(dict.fromkeys(replay.plant for replay in named.values()))
    caveats = dict.fromkeys(each for replay in named.values() for each in replay.caveats)
    canvas.footnote(figure, [f"Plant: {plants}.", *caveats])
    return figure


def _so_far(hours: pd.DataFrame) -> Floats:
    return hours["payoff_usd"].cumsum().to_numpy() / 1e3
