"""Follow a strategy's rule through the real periods, showing it each one only as it comes."""

from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np
from sweep_kernels.operation import curves, stepping
from sweep_kernels.operation.pricing import price_tables, settlement_prices_usd
from sweep_kernels.operation.stepping import Seen, State, States
from sweep_kernels.problem import Floats, Integers, Records, storage_levels

from sweep.trading.asking import Asker
from sweep.trading.strategies.rules import Ask, AsRecorded, Curves, Plan, Recursions, Rule, Values
from sweep.trading.strategies.strategy import Solve, Strategy
from sweep.trading.year import Year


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
                self._asker.follow(rule.function, solve, seen, steps)
        return len(steps)

    def _seen(self, rule: Rule, solve: Solve, span: slice) -> Seen:
        facts, pricing, horizons = self._facts, self._strategy.pricing, solve.horizons
        if not self._year.price_lag:
            series = facts.price_usd[span], facts.day_ahead_usd[span]
            prices_usd = settlement_prices_usd(self._plant, pricing, *series)
        elif self._year.generates or isinstance(rule, Values | Recursions):
            forecast = solve.expected().prices
            tables_usd = price_tables(self._plant, pricing, forecast, horizons.played_rows)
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
        lead = self._strategy.lead or 0
        sent = hours[:-1] - lead
        sendings = curves.Sendings(hours, sent, lead, *known_states(self._year, sent.clip(0)))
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
    def _asker(self) -> Asker:
        return Asker(self._year, self._plant)
