"""One moment of trading: the simulator of a backtest, put in the state that the trader reports."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from sweep_kernels.operation.stepping import STEP, State

from sweep.model.histories.history import History, digest_of
from sweep.model.histories.timeline import HOUR_S, Timeline, year_bounds_s
from sweep.model.instance import Instance
from sweep.trading.bidding import doubts
from sweep.trading.bidding.curves import curves_table
from sweep.trading.bidding.held import Source, read_held
from sweep.trading.bidding.moment import local
from sweep.trading.bidding.offers import SCHEDULE_COLUMNS, award_columns, offers_table, schedules_in
from sweep.trading.markets import Offers
from sweep.trading.simulator import Simulator
from sweep.trading.strategies.choosing import strategy_for
from sweep.trading.terms import per_unit
from sweep.trading.year import Year


class Desk:
    """The plant at one moment.

    Attributes:
        instance: With the year of the first hour that can still be bid.
        doubts: About the inputs.
    """

    def __init__(self, instance: Instance, at_s: int) -> None:
        history, deadline_s = instance.history, at_s + 60 * max(instance.bid_minutes, 0)
        clock = local(history, deadline_s)
        first_hour = local(history, deadline_s + -(60 * clock.minute + clock.second) % HOUR_S)
        # Trading goes on after the year's end, so the level there has no value of its own.
        self.instance = instance = replace(instance, year=first_hour.year, terminal_usd_per_mwh=0.0)
        unit, self._scale = per_unit(replace(instance, history=_as_known(history, at_s)))
        self._year = Year(unit, _whole_year(instance), at_s)
        days = self._days = self._year.days
        timeline = days.timeline
        self._now = (at_s - timeline.start_s) // timeline.period_s
        self._today = int(days.day[self._now])
        self._hours = days.hours[timeline.start_s + days.hours * timeline.period_s >= deadline_s]
        self._last_published = self._today + int(self._now >= days.published[self._today])
        self._before_gate = _hour_of_day(history, at_s) <= history.numbers["gate_hour"]

        strategy = self._strategy = strategy_for(unit, days)
        self._simulator = Simulator(self._year, strategy, unit.initial_mwh, self._last_published)
        self._award_columns = award_columns(strategy.terms)
        self._makes_offers = strategy.schedules or bool(self._award_columns)
        reserves = self._year.facts.prices.reserves if self._award_columns else []
        self._award_days = [reserve.blocks.day for reserve in reserves]

        self.doubts = list(doubts.stale_series(history, self._year, self._now))
        planned_day = self._today + (self._makes_offers or not self._before_gate)
        self.doubts += doubts.missing_generation_forecast(history, self._year, planned_day)
        for day in range(self._today, self._last_published + 1):
            self.doubts += doubts.missing_prices(instance, self._year, day)

    def report(self, level_mwh: float, awards: Sequence[Source], cycles_used: float | None) -> None:
        """Take the trader's state. What is not given is that of the backtest, with a doubt."""
        simulator, strategy, instance = self._simulator, self._strategy, self.instance
        lacks_awards = self._makes_offers and not awards
        lacks_cycles = strategy.warranty.is_limited and cycles_used is None
        if lacks_awards or lacks_cycles:
            list(simulator.run(np.empty(max(self._now - self._days.played.start, 0), STEP)))
            self._pass_time()
        cycled_mwh, cycle_mwh = simulator.state.cycled_mwh, instance.storage_mwh / self._scale
        if lacks_awards:
            self.doubts.append(doubts.assumed_awards())
        if lacks_cycles:
            self.doubts.append(doubts.assumed_cycles(cycled_mwh / cycle_mwh))
        if cycles_used is not None:
            cycled_mwh = cycles_used * cycle_mwh
        level_mwh = min(level_mwh / self._scale, strategy.plant.storage_mwh)
        simulator.state = State(level_mwh, 0.0, cycled_mwh)
        if awards and self._makes_offers:
            needed = ["committed_mwh"] * strategy.schedules + self._award_columns
            held = read_held(awards, instance.history, self._days.timeline, needed)
            self._hold(held / self._scale)

    def _pass_time(self) -> None:
        """Up to now, but not through a gate that is this very moment: its offers are the bid's."""
        self._simulator.pass_time(self._now - self._before_gate)

    def _hold(self, held: pd.DataFrame) -> None:
        """Those of today, and after the gate those of tomorrow, in place of the backtest's."""
        days, simulator, terms = self._days, self._simulator, self._strategy.terms
        last_day = simulator.next_gate = self._today + (not self._before_gate)
        first = max(days.first[self._today], days.played.start)
        periods = np.arange(first, days.first[last_day + 1])
        if len(lacking := np.setdiff1d(periods[periods >= self._now], held.index)):
            first_s = days.timeline.starts_s[lacking[0]]
            self.doubts.append(doubts.missing_awards(self.instance.history, first_s, len(lacking)))
        rows = held.reindex(periods, columns=SCHEDULE_COLUMNS + self._award_columns)
        rows = rows.fillna({"planned_level_mwh": simulator.state.level_mwh}).fillna(0.0)

        reserve_mw = simulator.awards.reserve_mw
        reserve_mw[:] = 0.0
        for held_mw, name, day in zip(
            reserve_mw, self._award_columns, self._award_days, strict=True
        ):
            held_mw[periods] = terms.rounded_mw(rows[name].to_numpy()) * (day[periods] <= last_day)
        if self._strategy.schedules:
            for schedule in schedules_in(terms, days, rows, reserve_mw[:, periods]):
                simulator.hold(Offers(schedule, None))
                self._pass_time()

    def offers(self) -> pd.DataFrame:
        """Tomorrow's, if the gate is still to come. At the gate itself, they are then held."""
        days, simulator = self._days, self._simulator
        offers, periods = Offers(None, None), np.arange(0)
        if self._makes_offers and self._before_gate:
            offers = simulator.offers_at(self._now)
            periods = np.arange(self._now, days.first[self._today + 2])
            # A block that ends tomorrow may start today.
            last_days = np.max([day[periods] for day in (days.day, *self._award_days)], axis=0)
            periods = periods[last_days > self._today]
        table = self._scale * offers_table(self._strategy.terms, offers, simulator.awards, periods)
        if self._now >= days.gate[self._today]:
            simulator.hold(offers)
        return (table + 0.0).set_axis(days.timeline.index[periods]).reset_index()

    def curves(self) -> pd.DataFrame:
        """To the end of the last day whose prices are out, and are in the files."""
        days, strategy, last_day = self._days, self._strategy, self._last_published
        window = days.window_at(self._now, int(days.first[last_day + 1]), bool(self._award_columns))
        published_usd = self._year.facts.prices.day_ahead_usd[days.first[last_day] : window.stop]
        if last_day > self._today and self._year.has_day_ahead and np.isnan(published_usd).all():
            last_day = self._today
        count = max(np.searchsorted(self._hours, days.first[last_day + 1]), 1)
        window = window._replace(stop=max(window.stop, int(self._hours[count])))
        strategy.lead = strategy.lead or 0
        solve = self._simulator.solve_for([window])
        if self._award_columns:
            self.doubts += doubts.unbacked_awards(
                self.instance.history, strategy, solve, self._scale
            )
        return curves_table(self._year, strategy, solve, self._hours[: count + 1], self._scale)


def _hour_of_day(history: History, at_s: int) -> float:
    clock = local(history, at_s)
    return clock.hour + clock.minute / 60 + clock.second / HOUR_S


def _whole_year(instance: Instance) -> Timeline:
    """From the backtest's first period to the end of the calendar year, whatever the files hold."""
    history, minutes = instance.history, instance.period_minutes
    played = history.periods_of(instance)
    (start_s, end_s) = year_bounds_s(history.timezone, instance.year)
    whole = history.timeline(start_s, end_s, minutes)
    start_s = played.start_s if played.count else whole.start_s
    return Timeline(start_s, minutes, (whole.end_s - start_s) // whole.period_s, history.timezone)


def _as_known(history: History, at_s: int) -> History:
    """Before the gate, tomorrow's generation forecast is not yet out.

    Nothing else needs hiding here, since the simulator shows nothing before it is known.
    """
    table = "generation_forecast"
    if table not in history.tables or _hour_of_day(history, at_s) >= history.numbers["gate_hour"]:
        return history
    dates = history.timeline_of(table).index.tz_convert(history.timezone or "UTC").date
    known_mw = np.where(dates > local(history, at_s).date(), np.nan, history.arrays[table])
    arrays = {**history.arrays, table: known_mw}
    numbers = history.numbers | {"digest": digest_of(arrays)}
    return History(history.name, numbers, history.about, partial(dict, arrays))
