"""What is doubtful about a bid's inputs, so that a bid never only looks fresh."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from sweep_kernels.operation.stepping import STEP, Seen, follow_plan

from sweep._util.formatting import format_list
from sweep._util.messages import option
from sweep._util.notes import Note
from sweep.model.histories.history import History
from sweep.model.histories.tables import kind_of
from sweep.model.histories.timeline import Placed
from sweep.model.instance import Instance
from sweep.trading.bidding.moment import UPDATE, lasting, shown
from sweep.trading.days import Days
from sweep.trading.strategies.strategy import Solve, Strategy
from sweep.trading.year import Year


def _date(days: Days, day: int) -> str:
    return f"{pd.Timestamp(days.midnights_s[day], unit='s'):%Y-%m-%d}"


def stale_series(history: History, year: Year, now: int) -> Iterator[Note]:
    """A doubt for the prices, and one for the generation, if the latest that is due is missing."""
    generation, timeline = year.facts.generation, year.days.timeline
    due = {"prices": (year.facts.prices.real, int(year.price_fit.steps.latest[now]))}
    if year.generates:
        ended = int(generation.last_ended(np.array([now]))[0])
        due["generation data"] = Placed(generation.energy_mwh, generation.held), ended
    for noun, ((values, held), latest) in due.items():
        present = np.flatnonzero(~(np.isnan(values) | held)[: latest + 1])
        if (last := present[-1] if len(present) else -1) < latest:
            end = shown(history, timeline.start_s + (last + 1) * timeline.period_s)
            missing = lasting((latest - last) * timeline.period_s)
            statement = f"The {noun} are stale: they end at {end}, and {missing} are missing since."
            yield Note("stale", statement, UPDATE)


def missing_prices(instance: Instance, year: Year, day: int) -> Iterator[Note]:
    """A doubt if any prices should by now be published for a day, and are not in the files."""
    history, days, real = instance.history, year.days, year.facts.prices
    periods = slice(*days.first[day : day + 2])
    due_usd = {"day_ahead": real.day_ahead_usd[periods]}
    if "price_forecast" in history.tables:
        due_usd["price_forecast"] = history.placed("price_forecast", days.timeline).values[periods]
    for product, reserve in zip(history.products_sold(instance), real.reserves, strict=False):
        due_usd[product.table] = reserve.price_usd[reserve.blocks.day == day]
    missing = [table for table in history.tables if np.isnan(due_usd.get(table, 0.0)).any()]
    if missing:
        yield Note(
            "unpublished",
            f"The {format_list(kind_of(table).noun for table in missing)} for {_date(days, day)} "
            f"are missing, though they were due at {history.numbers['published_hour']:g}:00 the "
            "day before (published_hour). These bids rest on older prices in their place.",
            UPDATE,
            tables=missing,
        )


def missing_generation_forecast(history: History, year: Year, day: int) -> Iterator[Note]:
    forecast_mwh, periods = (
        year.facts.generation.forecast_mwh,
        slice(*year.days.first[day : day + 2]),
    )
    if forecast_mwh is not None and np.isnan(forecast_mwh[periods]).any():
        yield Note(
            "unpublished",
            f"The generation forecast for {_date(year.days, day)} is missing, or not yet known: it "
            f"counts from {history.numbers['gate_hour']:g}:00 the day before (gate_hour). The "
            "built-in forecast stands in for it.",
            "Update the files, and ask again at or after that time.",
        )


def unbacked_awards(
    history: History, strategy: Strategy, solve: Solve, scale: float
) -> Iterator[Note]:
    """A doubt if the battery, from its level, cannot keep every award that it holds."""
    periods = solve.horizons.periods[: solve.horizons.repeats[0]]
    none_mwh, steps = np.zeros(len(periods)), np.empty(len(periods), STEP)
    seen = Seen(
        prices_usd=np.zeros((len(periods), 3)),
        generation_mwh=solve.expected().generation_mwh,
        scheduled_mwh=none_mwh,
        stopped=np.zeros(len(periods), bool),
        duties=solve.duties,
        most_cycled_mwh=strategy.warranty.most_cycled_mwh,
    )
    follow_plan(
        strategy.plant, seen, none_mwh, False, solve.state, steps
    )  # it moves only if it must
    if len(void := periods[steps["backed"] == 0]):
        first = shown(history, solve.horizons.days.timeline.starts_s[void[0]])
        held = zip(
            strategy.terms.products, scale * solve.awards.reserve_mw[:, void[0]], strict=True
        )
        awards = format_list(f"{mw:,.4g} MW of {product.name}" for product, mw in held if mw)
        yield Note(
            "void-awards",
            "From this state of charge the battery cannot back its reserve awards in "
            f"{len(void):,} periods, first at {first} ({awards}).",
            f"Check {option('level_mwh')} and {option('awards')}.",
        )


def assumed_awards() -> Note:
    statement = "The schedule and reserve awards that are held are taken to be the backtest's own."
    return Note("assumed-awards", statement, f"Give yours with {option('awards')}.")


def assumed_cycles(cycles: float) -> Note:
    statement = f"The cycles used this year are taken to be the backtest's own: {cycles:,.1f}."
    return Note("assumed-cycles", statement, f"Give yours with {option('cycles_used')}.")


def missing_awards(history: History, first_s: int, count: int) -> Note:
    return Note(
        "missing-awards",
        f"{option('awards')} has no row for {count:,} periods, the first at "
        f"{shown(history, first_s)}. Nothing is taken to be held in those.",
    )
