"""A rule's curves for the hours that can still be bid, as a table."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd
from sweep_kernels.operation import curves
from sweep_kernels.operation.pricing import price_tables
from sweep_kernels.problem import SAME_MWH, Floats, Integers, Plant

from sweep.trading.following import known_states
from sweep.trading.strategies.rules import Curves, Plan
from sweep.trading.strategies.strategy import Solve, Strategy
from sweep.trading.terms import moves_for, outputs_of
from sweep.trading.year import Year


def curves_table(
    year: Year, strategy: Strategy, solve: Solve, hours: Integers, scale: float
) -> pd.DataFrame:
    """`hours` are the first period of each, and then the end of the last."""
    rule, timeline = strategy.rule(solve), year.days.timeline
    assert isinstance(rule, Curves | Plan)
    if isinstance(rule, Curves):
        drawn = _drawn(year, strategy, solve, rule, hours)
    else:
        drawn = _planned(strategy.plant, solve, rule, hours)
    rows = [
        (time, price_usd, scale * output_mwh / strategy.plant.period_h + 0.0)
        for time, curve in zip(timeline.index[hours[:-1]], drawn, strict=True)
        for price_usd, output_mwh in _steps_of(curve)
    ]
    return pd.DataFrame(rows, columns=["time", "price_usd", "output_mw"])


def _steps_of(curve: Floats) -> Iterator[tuple[float, float]]:
    """Without those that are never reached, share a price with the next, or add no output."""
    prices_usd, last_mwh = curve[curves.PRICE], -np.inf
    for price_usd, output_mwh, next_usd in zip(*curve, [*prices_usd[1:], np.inf], strict=True):
        is_own_step = price_usd < next_usd and not math.isclose(price_usd, next_usd, rel_tol=1e-12)
        if is_own_step and output_mwh > last_mwh + SAME_MWH:
            yield price_usd if price_usd > -np.inf else np.nan, output_mwh
            last_mwh = output_mwh


def _planned(plant: Plant, solve: Solve, rule: Plan, hours: Integers) -> Iterator[Floats]:
    """One row an hour: the plan's mean output at any price."""
    outputs_mwh, rows = outputs_of(plant, rule.planned_mwh), hours - solve.horizons.windows[0].start
    for first, end in pairwise(rows):
        yield np.array([[-np.inf], [outputs_mwh[first:end].mean()]])


def _drawn(
    year: Year, strategy: Strategy, solve: Solve, rule: Curves, hours: Integers
) -> Iterator[Floats]:
    """The first from the true level, and each later one from the level that is then expected."""
    valuation, plant, level_mwh = rule.valuation, rule.plant, solve.state.level_mwh
    now = np.full(len(hours) - 1, valuation.starts[0])
    sendings = curves.Sendings(hours, now, strategy.lead or 0, *known_states(year, now))
    scratch = curves.allocate_scratch(valuation)
    spare_mwh = strategy.warranty.spare_mwh(solve.state.cycled_mwh)
    for hour in range(len(now)):
        curve = np.empty((2, curves.ROWS))
        rows = np.arange(*hours[hour : hour + 2] - now[0])
        curves.draw_curve(
            plant, strategy.pricing, valuation, sendings, hour, level_mwh, spare_mwh, scratch, curve
        )
        yield curve
        prices_usd = price_tables(plant, strategy.pricing, solve.expected().prices, rows)[0]
        reached = np.searchsorted(curve[curves.PRICE], prices_usd, "right") - 1
        moves_mwh = moves_for(plant, curve[curves.OUTPUT, reached])
        duties = solve.duties[rows]
        level_mwh += plant.charge_efficiency * duties["called_down_mwh"].sum()
        level_mwh -= duties["called_up_mwh"].sum() / plant.discharge_efficiency
        safe_mwh = duties["safe_up_mwh"][-1], plant.storage_mwh - duties["safe_down_mwh"][-1]
        by_state_mwh = np.clip(level_mwh - moves_mwh.sum(axis=0), *safe_mwh)
        level_mwh = float((scratch.chances[curves.MEAN] * by_state_mwh).sum())
