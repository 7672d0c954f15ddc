"""The backward recursion.

G_t(S', ξ, ρ)       = max over allowed q of E[ v_{t+1}(q, S', ξ', ρ', j') | ξ, ρ ]
v_t(Q, S, ξ, ρ, j)  = max over (s, w) of R + G_t(S − s, ξ, ρ)

v is only ever held as its mean over the spike, and only for the commitments in a window.
"""

import numpy as np
from numpy.typing import NDArray

from sweep_kernels.problem import Floats, Problem
from sweep_kernels.runtime.accelerate import kernel
from sweep_kernels.runtime.lanes import WIDTH
from sweep_kernels.runtime.team import Share, barrier
from sweep_kernels.tuned.chain_steps import BACK, STAY, StepMatrices, step_prices
from sweep_kernels.tuned.commitments import commit, file_rows, look_out
from sweep_kernels.tuned.deviation_values import value_deviation
from sweep_kernels.tuned.fulfilment import value_fulfilment
from sweep_kernels.tuned.landing import pad
from sweep_kernels.tuned.portions import Portion, widen
from sweep_kernels.tuned.spikes import merge_spikes
from sweep_kernels.tuned.windows import open_windows
from sweep_kernels.tuned.workspace import Grid, Scratch, Tables


@kernel
def backward(
    problem: Problem,
    grid: Grid,
    chains: StepMatrices,
    tables: Tables,
    share: Share,
    portion: Portion,
    scratch: Scratch,
    watched: NDArray[np.int64],
    outlook_usd: Floats,
) -> None:
    """Run one thread's portion from the last hour, whose G is given, to the first.

    `outlook_usd[t]`, (Q, S), gets E[v_t] from the wind and price state `watched[t]` of the hour
    before, for as many hours as are watched. The first hour has none before it: that is v itself.
    """
    plant, (first_wind, end_wind), lanes = problem.plant, portion.winds, portion.lanes
    whole_levels, reached = widen(grid, lanes, 0), widen(grid, lanes, grid.reach)
    padded_usd = scratch.candidates.padded_usd
    for hour in range(len(problem.wind_mwh) - 1, -1, -1):
        kind = BACK if hour else STAY
        continuation_usd = tables.continuation_usd[hour % len(tables.continuation_usd)]
        slots = merge_spikes(problem, grid, chains, scratch.market, continuation_usd, hour)
        open_windows(problem, grid, scratch.windows, chains.wind[kind], slots, hour)

        if not plant.may_deviate:
            own_usd = continuation_usd[first_wind:end_wind]
            step_prices(chains, kind, own_usd, scratch.rows, len(own_usd), reached)
        for wind in range(first_wind, end_wind):
            wind_mwh, rows = problem.wind_mwh[hour, wind], tables.rows[wind * grid.most_rows :]
            if plant.may_deviate:
                pad(plant, grid, continuation_usd[wind], padded_usd)
                count = value_deviation(plant, grid, scratch, slots, wind, wind_mwh, whole_levels)
                step_prices(chains, kind, scratch.rows, rows, count, lanes)
            else:
                pad(plant, grid, scratch.rows[wind - first_wind], padded_usd)
                value_fulfilment(plant, grid, scratch, wind, wind_mwh, lanes, rows)
        file_rows(grid, scratch.windows.spans, scratch.mixer)
        if not barrier(share):
            return

        back = chains.wind[kind]
        if hour < len(watched) and share.rank == 0:
            wind, price = watched[hour, 0], watched[hour, 1]
            look_out(plant, grid, back, scratch, tables.rows, wind, price, outlook_usd[hour])
        if hour:
            for start in range(portion.mixed_lanes[0], portion.mixed_lanes[1], WIDTH):
                commit(grid, back, scratch, tables, hour, start)
        if not barrier(share):
            return
