"""One moment of trading: the simulator of a backtest, put in the state that the trader reports."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from sweep_kernels.operation.stepping import STEP, Seen, State, follow_plan
from sweep_kernels.problem import Floats

from sweep._util.formatting import format_list
from sweep._util.messages import option
from sweep._util.notes import Note
from sweep.model.histories.history import History, digest_of
from sweep.model.histories.timeline import HOUR_S, Timeline, year_bounds_s
from sweep.model.instance import Instance
from sweep.trading.bidding.curves import curves_table
from sweep.trading.bidding.held import SCHEDULE_COLUMNS, Source, read_held
from sweep.trading.bidding.moment import local, missing_publications, stale_series
from sweep.trading.markets import Offers, Schedule, duties_of, duty_per_mw
from sweep.trading.simulator import Simulator
from sweep.trading.strategies.choosing import strategy_for
from sweep.trading.strategies.strategy import Solve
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

        self._strategy = strategy_for(unit, days)
        self._simulator = Simulator(
            self._year, self._strategy, unit.initial_mwh, self._last_published
        )
        self._award_columns = [f"{product.name}_mw" for product in self._strategy.terms.products]
        self._makes_offers = self._strategy.schedules or bool(self._award_columns)
        self.doubts = [
            *stale_series(instance, self._year, self._now),
            *self._about_generation_forecast(),
        ]
        for day in range(self._today, self._last_published + 1):
            self.doubts += missing_publications(instance, self._year, day)

    def report(self, level_mwh: float, awards: Sequence[Source], cycles_used: float | None) -> None:
        """Take the trader's state. What is not given is that of the backtest, with a doubt."""
        simulator, instance = self._simulator, self.instance
        lacks_awards = self._makes_offers and not awards
        lacks_cycles = self._strategy.warranty.is_limited and cycles_used is None
        if lacks_awards or lacks_cycles:
            list(simulator.run(np.empty(max(self._now - self._days.played.start, 0), STEP)))
            simulator.pass_time(self._now - self._before_gate)
        if cycles_used is None:
            cycles_used = self._scale * simulator.state.cycled_mwh / (instance.storage_mwh or 1)
        if lacks_awards:
            statement = (
                "The schedule and reserve awards that are held are taken to be the backtest's own."
            )
            self.doubts.append(
                Note("assumed-awards", statement, f"Give yours with {option('awards')}.")
            )
        if lacks_cycles:
            statement = (
                f"The cycles used this year are taken to be the backtest's own: {cycles_used:,.1f}."
            )
            self.doubts.append(
                Note("assumed-cycles", statement, f"Give yours with {option('cycles_used')}.")
            )
        level_mwh = min(level_mwh / self._scale, self._strategy.plant.storage_mwh)
        simulator.state = State(level_mwh, 0.0, cycles_used * instance.storage_mwh / self._scale)
        if awards and self._makes_offers:
            needed = ["committed_mwh"] * self._strategy.schedules + self._award_columns
            self._hold(
                read_held(awards, instance.history, self._days.timeline, needed) / self._scale
            )

    def _hold(self, held: pd.DataFrame) -> None:
        """Those of today, and after the gate those of tomorrow, in place of the backtest's."""
        days, simulator, plant = self._days, self._simulator, self._strategy.plant
        last_day = self._today + (not self._before_gate)
        periods = np.arange(
            max(days.first[self._today], days.played.start), days.first[last_day + 1]
        )
        if len(lacking := np.setdiff1d(periods[periods >= self._now], held.index)):
            first = local(self.instance.history, days.timeline.starts_s[lacking[0]])
            statement = (
                f"{option('awards')} has no row for {len(lacking):,} periods, the first at "
                f"{first:%Y-%m-%d %H:%M}. Nothing is taken to be held in those."
            )
            self.doubts.append(Note("missing-awards", statement))
        rows = held.reindex(periods, columns=[*SCHEDULE_COLUMNS, *self._award_columns])
        levels_mwh = rows["planned_level_mwh"].fillna(simulator.state.level_mwh).to_numpy()
        rows, awards = rows.fillna(0.0), simulator.awards
        awards.reserve_mw[:] = 0.0
        for row, column in enumerate(self._award_columns):
            is_awarded = self._year.facts.prices.reserves[row].blocks.day[periods] <= last_day
            awards.reserve_mw[row, periods] = is_awarded * self._strategy.terms.rounded_mw(
                rows[column].to_numpy()
            )
        simulator.next_gate = last_day
        if self._strategy.schedules:
            committed_mwh = rows["committed_mwh"].to_numpy()
            firm_mwh = committed_mwh - rows["generation_mwh"].to_numpy()
            planned_mwh = self._discharge_behind(firm_mwh, awards.reserve_mw[:, periods])
            whole = committed_mwh, firm_mwh, planned_mwh, levels_mwh.clip(0, plant.storage_mwh)
            for day in np.unique(days.day[periods]):
                own = days.day[periods] == day
                schedule = Schedule(int(periods[own][0]), *(each[own] for each in whole))
                simulator.hold(Offers(schedule, None))
                simulator.pass_time(self._now - self._before_gate)

    def _discharge_behind(self, firm_mwh: Floats, reserve_mw: Floats) -> Floats:
        """The s that delivers a schedule's firm part, beside the calls on its awards."""
        plant, line = self._strategy.plant, self._strategy.plant.line_efficiency
        duties = duties_of(duty_per_mw(plant, self._strategy.terms.products), reserve_mw)
        output_mwh = np.where(firm_mwh > 0, firm_mwh / line, firm_mwh * line)
        output_mwh -= duties["called_up_mwh"] - duties["called_down_mwh"]
        return output_mwh * np.where(
            output_mwh > 0, 1 / plant.discharge_efficiency, plant.charge_efficiency
        )

    def offers(self) -> pd.DataFrame:
        """Tomorrow's, if the gate is still to come. At the gate itself, they are then held."""
        days, simulator = self._days, self._simulator
        offers = (
            simulator.offers_at(self._now) if self._makes_offers and self._before_gate else None
        )
        schedule, reserves = offers or (None, None)
        periods = np.arange(self._now, days.first[self._today + 2] if offers else self._now)
        table = pd.DataFrame(0.0, periods, [*SCHEDULE_COLUMNS, *self._award_columns])
        if offers:
            table["committed_mwh"] = simulator.awards.scheduled_mwh[periods]
            table[self._award_columns] = simulator.awards.reserve_mw[:, periods].T
            table["planned_level_mwh"] = np.nan
        if reserves:
            span = np.r_[reserves.span]
            table.loc[span, self._award_columns] += reserves.offered_mw.T
            table.loc[span, "planned_level_mwh"] = reserves.planned_level_mwh
        if schedule:
            own_mwh = schedule.committed_mwh - schedule.firm_mwh
            figures = np.column_stack([schedule.committed_mwh, own_mwh, schedule.planned_level_mwh])
            table.loc[np.r_[schedule.span], list(SCHEDULE_COLUMNS)] = figures
        if offers and self._now >= days.gate[self._today]:
            simulator.hold(offers)
        # A block that ends tomorrow may start today.
        reserve_days = [
            each.blocks.day for each in self._year.facts.prices.reserves[: len(self._award_columns)]
        ]
        table = (
            self._scale
            * table[
                np.any([each[periods] > self._today for each in (days.day, *reserve_days)], axis=0)
            ]
        )
        times_s = days.timeline.start_s + table.index.to_numpy() * days.timeline.period_s
        return (
            (table + 0.0)
            .set_axis(pd.to_datetime(times_s, unit="s", utc=True))
            .reset_index(names="time")
        )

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
            self.doubts += self._unbacked(solve)
        return curves_table(self._year, strategy, solve, self._hours[: count + 1], self._scale)

    def _unbacked(self, solve: Solve) -> Iterator[Note]:
        """A doubt if the battery, from its level, cannot keep every award that it holds."""
        plant, periods = self._strategy.plant, solve.horizons.periods[: solve.horizons.repeats[0]]
        none_mwh, steps = np.zeros(len(periods)), np.empty(len(periods), STEP)
        seen = Seen(
            prices_usd=np.zeros((len(periods), 3)),
            generation_mwh=solve.expected().generation_mwh,
            scheduled_mwh=none_mwh,
            stopped=none_mwh > 0,
            duties=solve.duties,
            most_cycled_mwh=self._strategy.warranty.most_cycled_mwh,
        )
        follow_plan(plant, seen, none_mwh, False, solve.state, steps)  # only the moves that it must
        if len(void := periods[steps["backed"] == 0]):
            first = local(self.instance.history, self._days.timeline.starts_s[void[0]])
            held_mw = self._scale * solve.awards.reserve_mw[:, void[0]]
            awards = format_list(
                f"{name} {mw:,.4g}"
                for name, mw in zip(self._award_columns, held_mw, strict=True)
                if mw
            )
            yield Note(
                "void-awards",
                "From this state of charge the battery cannot back its reserve awards in "
                f"{len(void):,} periods, first at {first:%Y-%m-%d %H:%M} ({awards}).",
                f"Check {option('level_mwh')} and {option('awards')}.",
            )

    def _about_generation_forecast(self) -> Iterator[Note]:
        """A doubt if the day that is now being planned has no generation forecast."""
        forecast_mwh, days = self._year.facts.generation.forecast_mwh, self._days
        day = self._today + (self._makes_offers or not self._before_gate)
        if (
            forecast_mwh is not None
            and np.isnan(forecast_mwh[slice(*days.first[day : day + 2])]).any()
        ):
            gate_hour = self.instance.history.numbers["gate_hour"]
            date = pd.Timestamp(days.midnights_s[day], unit="s")
            yield Note(
                "unpublished",
                f"The generation forecast for {date:%Y-%m-%d} is missing, or not yet known: it "
                f"counts from {gate_hour:g}:00 the day before (gate_hour). The built-in forecast "
                "stands in for it.",
                "Update the files, and ask again at or after that time.",
            )


def _hour_of_day(history: History, at_s: int) -> float:
    clock = local(history, at_s)
    return clock.hour + clock.minute / 60 + clock.second / HOUR_S


def _whole_year(instance: Instance) -> Timeline:
    """From the backtest's first period to the end of the calendar year, whatever the files hold."""
    history, minutes = instance.history, instance.period_minutes
    played, (start_s, end_s) = (
        history.periods_of(instance),
        year_bounds_s(history.timezone, instance.year),
    )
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
    arrays = {
        **history.arrays,
        table: np.where(dates > local(history, at_s).date(), np.nan, history.arrays[table]),
    }
    numbers = history.numbers | {"digest": digest_of(arrays)}
    return History(history.name, numbers, history.about, partial(dict, arrays))
