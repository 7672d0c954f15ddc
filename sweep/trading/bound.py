"""`foresight_usd`: the most that any dispatch could have earned, from energy and reserves.

No deviation pays better than one price X: R ≤ (A − X)·Q + X·e. Under dual pricing X is F, and
otherwise P. The first term is 0 unless a schedule is settled at a single imbalance price.

For energy alone the rest is exact. Two things are relaxed by a price, which keeps it a true bound:
the cycle limit, and with reserves the level at which one piece of the year hands over to the next.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from sweep_kernels.operation.foresight import foresee
from sweep_kernels.problem import Flags, Floats, Integers

from sweep.trading.facts import Facts
from sweep.trading.programme import Programme, number_blocks
from sweep.trading.terms import Terms

_PIECE_PERIODS, _FEWEST_PIECE_DAYS = 200, 2  # HiGHS's time grows faster than a piece's length
_LOOK_AHEAD_DURATIONS, _LEAST_LOOK_AHEAD_H = 3, 12
_LOOK_AHEAD_CYCLES = 2
_GAP = 1e-3  # the search for the price of a cycle ends this close to the least bound
_MOST_SEARCHES = 30


class Priced(NamedTuple):
    """The best cash when each MWh drawn from the cells is charged a price, and how many it draws."""

    value_usd: float
    drawn_mwh: float


def best_cash_usd(
    terms: Terms, facts: Facts, dual: bool, level_mwh: float, most_cycled_mwh: float
) -> float:
    """From trading at X, and from reserves. It leaves out the auxiliary load and the schedule."""
    played, plant = facts.days.played, terms.plant
    stopped, generation_mwh = facts.stopped[played], facts.generation_mwh[played]
    price_usd = np.where(stopped, 0.0, (facts.day_ahead_usd if dual else facts.price_usd)[played])
    scale_usd = float(np.abs(price_usd).mean()) or 1.0

    def energy_usd(cycle_usd: float) -> float:
        worn = plant._replace(wear_usd_per_mwh=plant.wear_usd_per_mwh + cycle_usd)
        return foresee(worn, price_usd, generation_mwh, level_mwh, stopped=stopped).value_usd

    def energy_alone(cycle_usd: float) -> Priced:
        value_usd, nudge_usd = energy_usd(cycle_usd), 1e-5 * scale_usd
        return Priced(value_usd, (value_usd - energy_usd(cycle_usd + nudge_usd)) / nudge_usd)

    if not terms.products and most_cycled_mwh == math.inf:
        return energy_usd(0.0)
    best_at: Callable[[float], Priced] = energy_alone
    if terms.products:
        best_at = partial(
            _Pieces(terms, facts, price_usd, scale_usd, most_cycled_mwh).best, level_mwh
        )
    if most_cycled_mwh == math.inf:
        return best_at(0.0).value_usd
    no_battery = plant._replace(storage_mwh=0.0)
    without_usd = foresee(no_battery, price_usd, generation_mwh, 0.0, stopped=stopped).value_usd
    return _least_bound_usd(best_at, most_cycled_mwh, scale_usd, without_usd)


def _least_bound_usd(
    best_at: Callable[[float], Priced], most_mwh: float, scale_usd: float, without_usd: float
) -> float:
    """Any price λ gives a bound, value + λ·most, which is convex in λ. Close in by its tangents."""
    low_usd, low = 0.0, best_at(0.0)
    bound_usd, next_usd, high = low.value_usd, scale_usd / 2, None
    for _ in range(_MOST_SEARCHES if low.drawn_mwh > most_mwh else 0):
        found = best_at(next_usd)
        bound_usd = min(bound_usd, found.value_usd + next_usd * most_mwh)
        if found.drawn_mwh > most_mwh:
            low_usd, low = next_usd, found
        else:
            high_usd, high = next_usd, found
        if high is None:
            next_usd *= 4
            continue
        # Each tangent is a dispatch's cash. A mix of the two keeps to the limit.
        low_cash_usd = low.value_usd + low_usd * low.drawn_mwh
        high_cash_usd = high.value_usd + high_usd * high.drawn_mwh
        next_usd = (low_cash_usd - high_cash_usd) / (low.drawn_mwh - high.drawn_mwh)
        mixed_usd = high_cash_usd + next_usd * (most_mwh - high.drawn_mwh)
        if bound_usd - mixed_usd <= _GAP * abs(bound_usd - without_usd):
            break
        next_usd = min(max(next_usd, low_usd), high_usd)
    return bound_usd


class _Pieces:
    """The year in pieces, each of which buys its first level and sells its last.

    Whatever those prices are, the sum is a bound. They are nearly the best ones if each piece is
    solved with some hours of the next, and takes the programme's own price of the level there.
    """

    def __init__(
        self,
        terms: Terms,
        facts: Facts,
        price_usd: Floats,
        scale_usd: float,
        most_cycled_mwh: float,
    ) -> None:
        plant, played, reserves = terms.plant, facts.days.played, facts.prices.reserves
        self._terms, self._price_usd, self._scale_usd = terms, price_usd, scale_usd
        self._hours = np.where(facts.stopped[played], 0.0, plant.period_h)
        self._generation_mw = facts.generation_mwh[played] / plant.period_h
        self._is_sold: Flags = np.array([each.is_sold[played] for each in reserves])
        self._reserve_usd = np.where(
            self._is_sold, [each.price_usd[played] for each in reserves], 0.0
        )
        self._blocks: Integers = np.array([each.blocks.number[played] for each in reserves])
        self._programmes: dict[bytes, Programme] = {}

        slowest_mw = min(filter(None, (plant.charge_mw, plant.discharge_mw)))
        ahead_h = max(_LOOK_AHEAD_DURATIONS * plant.storage_mwh / slowest_mw, _LEAST_LOOK_AHEAD_H)
        # Under a cycle limit, energy is held for about as long as one cycle must last.
        cycles = max(most_cycled_mwh / plant.storage_mwh, _LOOK_AHEAD_CYCLES)
        self._ahead = math.ceil(
            max(ahead_h / plant.period_h, _LOOK_AHEAD_CYCLES * len(price_usd) / cycles)
        )
        slots = facts.days.slots
        days = max(_PIECE_PERIODS // slots, _FEWEST_PIECE_DAYS, 2 * self._ahead // slots)
        # A block that is cut in two may have two awards, so cut where the longest blocks begin.
        begins = np.flatnonzero(np.diff(self._blocks[np.ptp(self._blocks, axis=1).argmin()])) + 1
        count = len(price_usd)
        cuts = np.append(begins, count)[
            np.searchsorted(begins, np.arange(0, count, days * slots)[1:])
        ]
        self._cuts = np.unique([0, *cuts, count]).tolist()

    def best(self, level_mwh: float, cycle_usd: float) -> Priced:
        plant, count, scale_usd = self._terms.plant, len(self._hours), self._scale_usd
        value_usd = drawn_mwh = level_usd = 0.0
        for first, end in zip(self._cuts, self._cuts[1:], strict=False):
            span, own = slice(first, min(end + self._ahead, count)), end - first
            numbers = self._blocks[:, span] + (np.arange(first, span.stop) >= end)
            blocks = number_blocks(numbers)
            programme = self._programme(self._hours[span], blocks)
            lowest, highest = programme.lowest.copy(), programme.highest.copy()
            highest[programme.award[blocks[~self._is_sold[:, span]]]] = 0.0
            if len(programme.used):
                highest[programme.used] = self._generation_mw[span] / programme.unit_mw
            gains_usd = programme.gains_usd(
                self._price_usd[span],
                self._reserve_usd[:, span],
                plant.wear_usd_per_mwh + cycle_usd,
            )
            start = programme.level[0]
            if first:
                gains_usd[start] -= level_usd
            else:
                lowest[start] = highest[start] = level_mwh / programme.unit_mw
            if span.stop == count:
                gains_usd[programme.level[-1]] += plant.terminal_usd_per_mwh
            columns = programme.unit_mw * programme.maximise(gains_usd / scale_usd, lowest, highest)
            drawn_mwh += (programme.drawn_mwh @ columns)[:own].sum()
            level_usd = plant.terminal_usd_per_mwh
            if end < count:
                level_usd = scale_usd * programme.level_price(own)
            value_usd += (gains_usd * columns)[programme.step < own].sum()
            value_usd += level_usd * columns[programme.level[own]]
        return Priced(value_usd, drawn_mwh)

    def _programme(self, hours: Floats, blocks: Integers) -> Programme:
        key = hours.tobytes() + blocks.tobytes()
        if key not in self._programmes:
            self._programmes[key] = Programme(self._terms, hours, blocks, is_bound=True)
        return self._programmes[key]
