"""A week of operation: a real one of a backtest, or a simulated one of several solutions."""

from itertools import cycle
from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.analysis.context import context_of
from sweep.analysis.risk import simulate
from sweep.errors import InputError
from sweep.figures import canvas
from sweep.figures.policies import context_of_solutions
from sweep.figures.style import PRODUCT_COLOURS, SETTING_COLOURS
from sweep.model.battery import describe_battery
from sweep.model.histories.products import Product
from sweep.model.plant import Generators
from sweep.model.settings import Market
from sweep.model.solar import Panels
from sweep.model.solution import Solution, instance_of
from sweep.trading.result import Backtest

_SHARED = (
    "scenario",
    "market",
    "start",
    "hours",
    "negative_spike_factor",
    *Generators._fields[:-1],
    *Panels._fields,
)


@canvas.styled
def plot_week(
    solution: Solution | Backtest, *others: Solution, seed: int = 0, start: str | None = None
) -> Figure:
    """Prices, energies and cash along one simulated path, or in one week of a backtest.

    Args:
        solution: A solved instance with its policy, or a backtest.
        *others: Other settings at the same site.
        seed: Which path to draw.
        start: The first day of a backtest's week, such as "2024-08-19". By default, the week of
            median cash.

    Returns:
        A panel each for the price, every setting's deliveries, the stored energy and the cash.
        A backtest that sells reserves has a panel for its awards.

    Example:
        >>> from sweep import figures
        >>> figure = figures.plot_week(sweep.solve(hours=24), seed=3)
    """
    if isinstance(solution, Backtest) and not others:
        return _plot_backtest(solution, start)
    if start is not None:
        raise InputError("start chooses the week of one backtest, which is drawn alone")
    return _plot_solutions(cast(Solution, solution), *others, seed=seed)


def _plot_solutions(solution: Solution, *others: Solution, seed: int) -> Figure:
    solutions = solution, *others
    context = context_of_solutions(*solutions)
    settings = [each.parameters["setting"] for each in solutions]
    differing = [k for k in _SHARED if len({getattr(instance_of(s), k) for s in solutions}) > 1]
    if differing or len(set(settings)) < len(settings):
        cause = f"differ in {differing[0]}" if differing else "share a setting"
        raise InputError(f"a week shows different settings at one site, but these {cause}")
    hours = simulate(list(solutions), paths=1, seed=seed).path(0)
    paths = {setting: hours.loc[index] for index, setting in enumerate(settings)}

    figure, axes = canvas.panels(3 + len(paths), 1, row_inches=1.15, sharex=True)
    price, *energies, level, cash = axes.flat
    first = hours.loc[0]
    edges = range(len(first) + 1)  # hour 1 runs from 0 to 1
    price.axhline(0, color=canvas.GREY, linewidth=0.4)
    price.stairs(first["price_usd"], edges, baseline=None, color="black", linewidth=0.8)
    price.set(title="Market price", ylabel=f"{context.currency}/MWh")
    for panel, (setting, path) in zip(energies, paths.items(), strict=True):
        colour = SETTING_COLOURS[setting]
        panel.stairs(
            path["wind_mwh"], edges, fill=True, color="0.88", label=f"{context.sources[0]} on offer"
        )
        committed, delivered = path["committed_mwh"].to_numpy(), path["delivered_mwh"].to_numpy()
        panel.stairs(delivered, edges, baseline=None, color=colour, lw=0.8)
        title = f"Energy delivered by {setting}"
        if instance_of(solution).market != Market.REAL_TIME:
            panel.stairs(
                delivered, edges, baseline=committed, fill=True, color=colour, alpha=0.6, lw=0
            )
            panel.stairs(committed, edges, baseline=None, color="black", lw=0.6, label="committed")
            title += ", with its imbalance shaded"
        panel.set(title=title, ylabel="MWh")
        panel.sharey(energies[0])
        panel.use_sticky_edges = False
        style = canvas.line_style(setting) | {"marker": ""}
        level.plot(edges, [*path["level_mwh"], path["landed_mwh"].iloc[-1]], label=setting, **style)
        cash.plot(edges, [0, *path["cash_usd"] / 1e3], **style)
    level.set(title="Stored energy", ylabel="MWh")
    cash.set(title="Cash flow so far", ylabel=f"thousand {context.currency}", xlim=(0, len(first)))
    canvas.mark_days(cash)
    canvas.letter(axes.flat)
    canvas.legend_above(figure)
    canvas.state_context(figure, context)
    figure.align_ylabels()
    return figure


def _plot_backtest(backtest: Backtest, start: str | None) -> Figure:
    instance = backtest._instance
    context, products = context_of(instance), instance.history.products_sold(instance)
    week, per_hour = _week_of(backtest, start), 60 / instance.period_minutes
    edges = np.arange(len(week) + 1)  # of periods, so a repeated hour is as wide as any other
    colour = SETTING_COLOURS[instance.setting]

    figure, axes = canvas.panels(4 + bool(products), 1, row_inches=1.05, sharex=True)
    price, output, *awards, level, cash = axes.flat
    price.stairs(week["price_usd"], edges, baseline=None, color="black", linewidth=0.8)
    price.set(title="Market price", ylabel=f"{context.currency}/MWh")
    if week["generation_mwh"].any():
        offered_mw = per_hour * week["generation_mwh"]
        output.stairs(offered_mw, edges, fill=True, color="0.88", label="generation on offer")
    output.stairs(per_hour * week["delivered_mwh"], edges, baseline=None, color=colour, lw=0.8)
    if instance.market != Market.REAL_TIME:
        committed_mw = per_hour * week["committed_mwh"]
        output.stairs(committed_mw, edges, baseline=None, color="black", lw=0.6, label="committed")
    output.set(title="Power delivered", ylabel="MW")
    if products:
        _stack_awards(awards[0], week, products)
    level.plot(edges, [*week["level_mwh"], week["end_level_mwh"].iloc[-1]], color=colour)
    level.set(title="State of charge", ylabel="MWh", ylim=(0, None))
    cash.plot(edges, [0, *week["payoff_usd"].cumsum() / 1e3], color=colour)
    cash.set(title="Cash flow so far", ylabel=f"thousand {context.currency}", xlim=(0, len(week)))
    days = pd.DatetimeIndex(week.index).normalize()
    firsts = np.flatnonzero(~days.duplicated())
    cash.set_xticks(firsts, [f"{day:%a} {day.day} {day:%b}" for day in days[firsts]], ha="left")
    canvas.letter(axes.flat)
    if any(panel.get_legend_handles_labels()[0] for panel in axes.flat):
        canvas.legend_above(figure)
    about = f"{instance.year}. Plant: {context.plant}. Battery: {describe_battery(instance)}."
    canvas.footnote(figure, [about, *context.caveats])
    figure.align_ylabels()
    return figure


def _week_of(backtest: Backtest, start: str | None) -> pd.DataFrame:
    """Seven days of periods on the local clock, or fewer where the backtest ends."""
    periods = backtest.periods.tz_convert(backtest.timezone or "UTC").tz_localize(None)
    days = pd.DatetimeIndex(periods.index).normalize()
    if start is None:
        cash_usd = (
            periods["payoff_usd"].groupby(days - pd.to_timedelta(days.day_of_week, "D")).sum()
        )
        whole = cash_usd.iloc[1:-1] if len(cash_usd) > 2 else cash_usd
        first = whole.sort_values().index[len(whole) // 2]
    elif (first := pd.to_datetime(start, format="%Y-%m-%d", errors="coerce")) not in days:
        span = f"{days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}"
        raise InputError(f"start must be a day of the backtest, from {span}, not {start!r}")
    return periods[(days >= first) & (days < first + pd.Timedelta(days=7))]


def _stack_awards(panel: Axes, week: pd.DataFrame, products: tuple[Product, ...]) -> None:
    edges = np.arange(len(week) + 1)
    stacked_mw = {"up": np.zeros(len(week)), "down": np.zeros(len(week))}
    for product, colour in zip(products, cycle(PRODUCT_COLOURS)):
        style: dict[str, Any] = {"color": colour, "lw": 0, "label": canvas.plain(product.name)}
        for side, sign in (("up", 1), ("down", -1)):
            if product.direction in (side, "both"):
                below_mw = stacked_mw[side]
                stacked_mw[side] = below_mw + sign * week[f"{product.name}_mw"].to_numpy()
                panel.stairs(stacked_mw[side], edges, baseline=below_mw, fill=True, **style)
    panel.set(title="Reserve awards, with downward ones below zero", ylabel="MW")
