"""Which reserves to offer at the gate: one linear programme for energy and all products.

It covers the rest of today, tomorrow and a day that repeats it, from the battery's true level.
"""

import numpy as np
from sweep_kernels.problem import Floats, Integers, Plant

from sweep.trading.known import Expected
from sweep.trading.markets import ReserveOffers
from sweep.trading.programme import Programme, number_blocks
from sweep.trading.terms import Terms

# These are shares of the mean size of the prices.
_HELD_REWARD = 1e4  # for an award that is already held, so that it is missed only if it must be
_TIE_BREAK = 1e-5
# These are shares of the battery's power.
_NOTHING, _LEAST_OFFER = 1e-9, 1e-5
_MARGIN = 1e-6


class ReservePlanner:
    """It keeps a model for each shape of horizon, such as that of a day with a clock change.

    Each solve starts from the last one's basis. Tiny costs make the optimum unique, so that the
    offers still do not depend on which days were solved before.
    """

    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._programmes: dict[bytes, tuple[Programme, Floats]] = {}

    def offer(
        self, plant: Plant, expected: Expected, held_mw: Floats, level_mwh: float, spare_mwh: float
    ) -> ReserveOffers | None:
        """`plant` has any shadow price, and `held_mw` is (products, periods)."""
        horizons, prices_usd = expected.horizons, expected.reserve_prices_usd
        window, periods, dated = horizons.windows[0], horizons.periods, horizons.repeats[0]
        is_dated = np.arange(len(periods)) < dated
        block_day = np.array([blocks.day[periods] for blocks in expected.blocks])
        is_offered, is_held = (
            is_dated & (block_day == day) for day in (window.day + 1, window.day)
        )
        if np.isnan(prices_usd[is_offered]).all():
            return None

        # A step is an hour, or less where a block is.
        numbers = np.array([blocks.number[periods] for blocks in expected.blocks])
        numbers[:, dated:] += numbers.max() + 1
        changes = np.diff(np.vstack([numbers, horizons.days.hour[periods]]), prepend=-1).any(axis=0)
        firsts = np.flatnonzero(changes)
        counts = np.diff(firsts, append=len(periods))

        def by_step(values: Floats) -> Floats:
            return np.add.reduceat(values, firsts, axis=-1) / counts

        # New awards leave a margin in the cycle limit, so that tomorrow they surely fit in it.
        capped = is_dated[firsts] * (1 + _MARGIN * is_offered[:, firsts].any(axis=0))
        blocks = number_blocks(numbers[:, firsts])
        programme, tie_breaks = self._programme(plant.period_h * counts, blocks, capped)
        price_usd, reserve_usd = by_step(expected.forecast_usd), by_step(prices_usd)
        unpriced, reserve_usd = np.isnan(reserve_usd), np.nan_to_num(reserve_usd)
        gains = programme.gains_usd(price_usd, reserve_usd, plant.wear_usd_per_mwh)
        gains[programme.level[-1]] += plant.terminal_usd_per_mwh
        gains = gains / (np.abs(price_usd).mean() + np.abs(reserve_usd).mean() or 1) - tie_breaks

        unit_mw, award = programme.unit_mw, programme.award[blocks]
        lowest, highest = programme.lowest.copy(), programme.highest.copy()
        lowest[programme.level[0]] = highest[programme.level[0]] = level_mwh / unit_mw
        if len(programme.used):
            highest[programme.used] = by_step(expected.generation_mwh) / (plant.period_h * unit_mw)
        highest[award[unpriced]] = 0.0
        held = is_held[:, firsts]
        highest[award[held]] = held_mw[:, periods[firsts]][held] / unit_mw
        gains[award[held]] = _HELD_REWARD
        programme.cap_drawn(spare_mwh)

        columns = programme.maximise(gains, lowest, highest)
        columns = _without_burning(plant, programme, columns, int(np.count_nonzero(capped)))
        offered = np.repeat(columns[award], counts, axis=1)
        offered_mw = np.where(is_offered & (offered > _LEAST_OFFER), unit_mw * offered, 0.0)
        ends = np.append(firsts, len(periods))
        levels_mwh = unit_mw * np.interp(np.arange(dated) + 1, ends, columns[programme.level])
        return ReserveOffers(
            window.start, self._terms.rounded_mw(offered_mw[:, :dated]), levels_mwh
        )

    def _programme(
        self, hours: Floats, blocks: Integers, capped: Floats
    ) -> tuple[Programme, Floats]:
        key = hours.tobytes() + blocks.tobytes() + capped.tobytes()
        if key not in self._programmes:
            programme = Programme(self._terms, hours, blocks, is_bound=False, capped=capped)
            tie_breaks = _TIE_BREAK * np.random.default_rng(0).uniform(0.5, 1, len(programme.step))
            tie_breaks[programme.level] = 0.0
            self._programmes[key] = programme, tie_breaks
        return self._programmes[key]


def _without_burning(plant: Plant, programme: Programme, columns: Floats, steps: int) -> Floats:
    """Where a step both charges and discharges, fix the smaller flow at zero and solve again.

    Otherwise the plan makes room for downward reserves by burning energy, as no battery can.
    """
    discharge, charge = programme.discharge[:steps], programme.charge[:steps]
    while (both := np.minimum(columns[discharge], columns[charge]) > _NOTHING).any():
        output = plant.discharge_efficiency * columns[discharge]
        smaller = np.where(output < columns[charge] / plant.charge_efficiency, discharge, charge)
        columns = programme.without(smaller[both])
    return columns
