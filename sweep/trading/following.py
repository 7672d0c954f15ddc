"""Follow a strategy's rule through the real periods, showing it each one only as it comes."""

import math
import numbers
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np
from sweep_kernels.operation import curves, stepping
from sweep_kernels.operation.pricing import price_tables, settlement_prices_usd
from sweep_kernels.operation.stepping import Seen, State, States
from sweep_kernels.problem import Floats, Integers, Records, storage_levels

from sweep.errors import InputError
from sweep.trading.revealed import SHOWN_DAYS, Excerpt, Known, Revealed
from sweep.trading.strategies.rules import Ask, AsRecorded, Curves, Plan, Recursions, Rule, Values
from sweep.trading.strategies.strategy import Solve, Strategy
from sweep.trading.year import Year


def state_after(steps: Records) -> State:
    return State(*steps[-1].item()[-len(State._fields) :])


def _part_of(seen: Seen, first: int, end: int) -> Seen:
    return Seen._make([*(each[first:end] for each in seen[:-1]), seen.most_cycled_mwh])


def known_states(year: Year, periods: Integers) -> tuple[States, Integers, Integers]:
    """What has ended by the start of some periods: the states, and the periods that they hold in.

    With a lag, the chain's state is that of the last known price, so it holds in the period itself.
    """
    price_periods = year.price_fit.steps.latest[periods]
    generation_periods = year.facts.generation.last_ended(periods)
    states = States(
        year.generation_fit[1][generation_periods], *year.price_fit.states_of(price_periods)
    )
    return states, periods if year.price_lag else price_periods, generation_periods


class Follower:
    """It stands between one strategy and the facts of one year."""

    def __init__(self, year: Year, strategy: Strategy) -> None:
        self._year, self._facts, self._strategy = year, year.facts, strategy
        self._plant, self._played = strategy.plant, year.days.played

    def follow(self, rule: Rule, solve: Solve, steps: Records) -> int:
        """Fill in the rule's steps, and give their number. Curves may stop for a new solve."""
        windows, plant, state = solve.horizons.windows, self._plant, solve.state
        span = slice(windows[0].start, windows[-1].stop)
        seen = self._seen(rule, solve, span)
        match rule:
            case Plan():
                stepping.follow_plan(plant, seen, rule.planned_mwh, rule.may_displace, state, steps)
            case Values():
                states, scratch = self._states(span), np.zeros((2, rule.slopes.shape[2] + 1))
                stepping.follow_slopes(rule.plant, seen, states, rule.slopes, scratch, state, steps)
            case Curves():
                return self._follow_curves(rule, span, seen, state, steps)
            case Recursions():
                outlook = self._look_out(rule, solve)
                row_usd = np.empty(len(outlook.levels_mwh))
                stepping.follow_outlook(rule.plant, seen, outlook, row_usd, state, steps)
            case AsRecorded():
                stepping.follow_record(plant, seen, self._facts.dispatch_mwh[span], state, steps)
            case Ask():
                self._ask(rule, solve, seen, steps)
        return len(steps)

    def _seen(self, rule: Rule, solve: Solve, span: slice) -> Seen:
        facts, pricing, horizons = self._facts, self._strategy.pricing, solve.horizons
        if not self._year.price_lag:
            series = facts.price_usd[span], facts.day_ahead_usd[span]
            prices_usd = settlement_prices_usd(self._plant, pricing, *series)
        elif self._year.generates or isinstance(rule, Values | Recursions):
            tables_usd = price_tables(
                self._plant, pricing, solve.expected().prices, horizons.played_rows
            )
            _, states, weights = self._states(span)
            around_usd = tables_usd[:, np.arange(len(states))[:, None], states]
            prices_usd = np.ascontiguousarray((around_usd * weights).sum(axis=2).T)
        else:  # no decision is left that a price could change
            prices_usd = np.zeros((span.stop - span.start, 3))
        return Seen(
            prices_usd,
            facts.generation_mwh[span],
            solve.awards.scheduled_mwh[span],
            facts.stopped[span],
            solve.duties[: len(prices_usd)],  # with awards a rule has one solve, and else all are 0
            self._strategy.warranty.most_cycled_mwh,
        )

    def _states(self, span: slice) -> States:
        """Those of each period's generation, and of the last price that is known in it."""
        first = self._played.start
        states, weights = self._year.price_fit.known_states
        rows = slice(span.start - first, span.stop - first)
        return States(self._year.generation_fit[1][span], states[rows], weights[rows])

    def _look_out(self, rule: Recursions, solve: Solve) -> stepping.Outlook:
        windows, levels_mwh = solve.horizons.windows, storage_levels(self._plant)
        first = windows[0].start
        values_usd = np.zeros(
            (windows[-1].stop - first, len(rule.commitments_mwh), len(levels_mwh))
        )

        def solve_share(rank: int) -> None:
            solver, share = rule.solvers[rank], slice(rank, None, len(rule.solvers))
            for window, periods in zip(windows[share], rule.horizons[share], strict=True):
                generation, prices, weights = self._states(slice(window.start, window.stop))
                solver.solve(periods, np.column_stack([generation, prices]), weights=weights)
                values_usd[window.start - first : window.stop - first] = solver.outlook_usd

        if len(rule.solvers) > 1:
            self._states(slice(first, first))  # worked out once, before the threads need it
            with ThreadPoolExecutor(len(rule.solvers)) as pool:
                list(pool.map(solve_share, range(len(rule.solvers))))
        elif rule.solvers:
            solve_share(0)
        return stepping.Outlook(levels_mwh, rule.commitments_mwh, values_usd)

    @cached_property
    def _sendings(self) -> tuple[curves.Sendings, Floats]:
        """For every hour of the year, what its curve may know, and the curve once it is sent."""
        hours = self._year.days.hours
        hours = hours[: np.searchsorted(hours, self._played.stop) + 1]
        sent = hours[:-1] - (self._strategy.lead or 0)
        sendings = curves.Sendings(
            hours, sent, self._strategy.lead or 0, *known_states(self._year, np.maximum(sent, 0))
        )
        return sendings, np.zeros((len(sent), 2, curves.ROWS))

    def _follow_curves(
        self, rule: Curves, span: slice, seen: Seen, state: State, steps: Records
    ) -> int:
        scratch, (sendings, sent) = curves.allocate_scratch(rule.valuation), self._sendings
        bids = curves.Bids(sendings, sent, self._facts.price_usd[span], rule.revalue_mwh)
        pricing = self._strategy.pricing
        return curves.follow_curves(
            rule.plant, pricing, seen, rule.valuation, bids, scratch, state, steps
        )

    @cached_property
    def _revealed(self) -> dict[str, Revealed]:
        facts, period_h = self._facts, self._plant.period_h
        return {
            "prices": Revealed(np.where(facts.prices.real.held, np.nan, facts.price_usd)),
            "day_ahead": Revealed(facts.prices.day_ahead_usd),
            "generation": Revealed(facts.generation.energy_mwh / period_h),
        }

    def _ask(self, rule: Ask, solve: Solve, seen: Seen, steps: Records) -> None:
        (window,), year, state, plant = solve.horizons.windows, self._year, solve.state, self._plant
        days, revealed = year.days, self._revealed
        first, stop = (
            max(window.start - SHOWN_DAYS * days.slots, 0),
            days.first[window.last_day + 1],
        )
        past_usd = year.price_fit.forecasts.model.past_usd[first : window.start]
        ahead_usd = solve.expected().forecast_usd[: solve.horizons.repeats[0]]
        published = {
            "day_ahead": revealed["day_ahead"].until(stop * year.has_day_ahead),
            "price_forecast": Excerpt(first, np.concatenate([past_usd, ahead_usd])),
        }
        for row, period in enumerate(range(window.start, window.stop)):
            latest = year.price_fit.steps.latest[period] if year.price_lag else period
            series = published | {
                "prices": revealed["prices"].until(latest + 1),
                "generation": revealed["generation"].until(period + 1),
            }
            known = Known(days.timeline, period, state.level_mwh, series)
            output_mwh = plant.period_h * _checked_output(rule.function(known), known)
            losses = 1 / plant.discharge_efficiency if output_mwh > 0 else plant.charge_efficiency
            wanted_mwh, step = np.array([losses * output_mwh]), steps[row : row + 1]
            stepping.follow_plan(plant, _part_of(seen, row, row + 1), wanted_mwh, True, state, step)
            state = state_after(step)


def _checked_output(output_mw: object, known: Known) -> float:
    if getattr(output_mw, "shape", None) == ():
        output_mw = np.asarray(output_mw).item()
    if (
        isinstance(output_mw, bool)
        or not isinstance(output_mw, numbers.Real)
        or math.isnan(output_mw)
    ):
        raise InputError(
            f"strategy must return the battery's output in MW, but for {known.time:%Y-%m-%d %H:%M} "
            f"UTC it returned {output_mw!r}. Return 0 to rest."
        )
    return float(output_mw)
