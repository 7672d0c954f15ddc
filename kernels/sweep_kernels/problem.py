"""What the solvers take and give: one instance of the model, as numbers and arrays.

Symbols are those of docs/model.md. Hours count from 0 here, and only the T − 1 that pay appear.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Records: TypeAlias = Any  # a structured array, whose fields Numba reads as attributes
Record: TypeAlias = Any

TIE_USD = 1e-7  # values this close tie
SAME_MWH = 1e-9  # energies this close differ only by rounding
IMPOSSIBLE_USD = -1e200  # loses every maximum; finite, because 0·∞ would be NaN


class Plant(NamedTuple):
    """The plant and the terms it trades on. Every field but the first is a float."""

    may_deviate: bool
    line_mw: float  # C_T
    charge_mw: float  # C_C
    discharge_mw: float  # C_D
    storage_mwh: float  # C_S
    step_mwh: float  # ζ
    charge_efficiency: float  # θ
    discharge_efficiency: float  # γ
    line_efficiency: float  # τ
    k_surplus: float  # K for e > Q at P ≥ 0
    k_shortfall: float  # K for e < Q at P ≥ 0
    k_surplus_negative: float  # K for e > Q at P < 0
    k_shortfall_negative: float  # K for e < Q at P < 0
    wear_usd_per_mwh: float
    terminal_usd_per_mwh: float
    credit_usd_per_mwh: float = 0.0
    import_mw: float = math.inf  # the line limits purchases too
    period_h: float = 1.0  # Δ
    import_fee_usd_per_mwh: float = 0.0


class Problem(NamedTuple):
    """One instance. Its arrays are C-contiguous and writable, so one compilation serves all."""

    plant: Plant
    levels_mwh: Floats  # (S,)
    commitments_mwh: Floats  # (Q,); just 0 in a market without commitments
    wind_mwh: Floats  # (hours, ξ): f, from any source
    price_usd: Floats  # (hours, ρ) or (hours, ξ, ρ): P without the spike
    wind_transition: Floats  # (ξ, ξ'), or (rows, ξ, ξ') as `transitions_after` reads it
    price_transition: Floats  # (ρ, ρ') or (rows, ρ, ρ')
    spikes_usd: Floats  # (j,), ascending
    spike_probabilities: Floats  # (j,)
    first_wind_state: int
    first_price_state: int
    initial_mwh: float
    surplus_usd: Floats | None = None  # shaped as P: U without spike or multiplier, if it differs
    shortfall_usd: Floats | None = None  # D likewise


class Totals(NamedTuple):
    """Expected sums over the horizon, under the optimal policy: R, then `physics.tally`."""

    cash_usd: float  # net of wear, with the terminal value: equals v_1
    curtailed_mwh: float
    shortfall_mwh: float
    surplus_mwh: float
    discharged_mwh: float


class Solved(NamedTuple):
    """The optimum. The tables have no hours if only values were asked for."""

    value_usd: float  # v_1 at the initial state
    value_from_empty_usd: float  # the same, had the battery started empty
    continuation_usd: Floats  # (hours, ξ, ρ, S): G
    commitment: NDArray[np.int16]  # (hours, ξ, ρ, S): index of q, by the level landed on
    outlook_usd: Floats  # (hours, Q, S): E[v_{t+1}] from each hour's watched state
    totals: Totals | None


def price_tables(problem: Problem) -> tuple[Floats, Floats, Floats]:
    """A, U and D, without spikes or multipliers. Each is shaped as `price_usd`."""
    return (
        problem.price_usd,
        problem.price_usd if problem.surplus_usd is None else problem.surplus_usd,
        problem.price_usd if problem.shortfall_usd is None else problem.shortfall_usd,
    )


def as_rows(transition: Floats) -> Floats:
    """One transition matrix or several, as (rows, n, n)."""
    return np.reshape(transition, (-1, *np.shape(transition)[-2:]))


def transitions_after(problem: Problem, hour: int) -> tuple[Floats, Floats]:
    """The matrices of generation and of price that lead from an hour to the next. Rows repeat."""
    wind, price = as_rows(problem.wind_transition), as_rows(problem.price_transition)
    return wind[hour % len(wind)], price[hour % len(price)]


def _grid(low: float, high: float, step: float) -> Floats:
    """The multiples of `step` in [low, high] and both ends, for low ≤ 0 ≤ high."""
    points = [step * n for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
    inner = [x for x in points if x == 0 or low + SAME_MWH < x < high - SAME_MWH]
    return np.array([low] * (low < -SAME_MWH) + inner + [high] * (high > SAME_MWH))


def storage_levels(plant: Plant) -> Floats:
    """The grid of S."""
    return _grid(0.0, plant.storage_mwh, plant.step_mwh)


def lowest_commitment(plant: Plant, level_mwh: float | Floats) -> Floats:
    """The largest purchase that the battery could absorb from this level, as a commitment."""
    room_mwh = np.minimum(plant.storage_mwh - level_mwh, plant.charge_mw * plant.period_h)
    import_mwh = min(plant.import_mw, plant.line_mw) * plant.period_h
    return -np.minimum(room_mwh / (plant.charge_efficiency * plant.line_efficiency), import_mwh)


def commitment_levels(plant: Plant) -> Floats:
    """The grid of Q."""
    low_mwh = float(lowest_commitment(plant, 0.0))
    return _grid(low_mwh, plant.line_efficiency * plant.line_mw * plant.period_h, plant.step_mwh)


def allowed_commitments(problem: Problem, level_mwh: float | Floats) -> NDArray[np.bool_]:
    """Which commitments may be made at each level. Shape (Q, *level_mwh.shape)."""
    lowest_mwh = lowest_commitment(problem.plant, level_mwh)
    return np.greater_equal.outer(problem.commitments_mwh, lowest_mwh - SAME_MWH)


def initial_shares(problem: Problem) -> Floats:
    """Probability of starting on each level: on one, or on two that keep the expected energy."""
    levels = np.arange(len(problem.levels_mwh))
    position = np.interp(problem.initial_mwh, problem.levels_mwh, levels)
    return np.maximum(1 - np.abs(levels - position), 0.0)
