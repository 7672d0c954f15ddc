"""The bound with reserves, from pieces of the year that buy their first level and sell their last.

Whatever those prices are, the sum is a bound. They are nearly the best ones if each piece is
solved with some hours of the next, and takes the programme's own price of the level there.
"""

import math
from itertools import pairwise

import numpy as np
from sweep_kernels.problem import Flags, Floats, Integers

from sweep.trading.cycle_price import Priced
from sweep.trading.facts import Facts
from sweep.trading.programme import Programme, number_blocks
from sweep.trading.terms import Terms

_PIECE_PERIODS, _FEWEST_PIECE_DAYS = 200, 2  # HiGHS's time grows faster than a piece's length
_LOOK_AHEAD_DURATIONS, _LEAST_LOOK_AHEAD_H = 3, 12
_LOOK_AHEAD_CYCLES = 2
_MOST_MODELS = 12


class Pieces:
    """One year, to be solved at several prices of a cycle."""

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
        if not (plant.import_mw or terms.most_generation_mw):  # it holds its first charge for ever
            self._ahead = len(price_usd)
        slots = facts.days.slots
        days = max(_PIECE_PERIODS // slots, _FEWEST_PIECE_DAYS, 2 * self._ahead // slots)
        # A block that is cut in two may have two awards, so cut where the longest blocks begin.
        begins = np.flatnonzero(np.diff(self._blocks[np.ptp(self._blocks, axis=1).argmin()])) + 1
        count = len(price_usd)
        wanted = np.arange(days * slots, count, days * slots)
        cuts = np.append(begins, count)[np.searchsorted(begins, wanted)]
        self._cuts = np.unique([0, *cuts, count]).tolist()

    def best(self, level_mwh: float, cycle_usd: float) -> Priced:
        """The best cash when each MWh drawn from the cells costs `cycle_usd`, and the MWh drawn."""
        plant, count, scale_usd = self._terms.plant, len(self._hours), self._scale_usd
        value_usd = drawn_mwh = level_usd = 0.0
        for first, end in pairwise(self._cuts):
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
            if (
                len(self._programmes) == _MOST_MODELS
            ):  # each piece with a gap has a shape of its own
                self._programmes.clear()
            self._programmes[key] = Programme(self._terms, hours, blocks, is_bound=True)
        return self._programmes[key]
