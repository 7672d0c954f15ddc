"""The forward pass: the probability of every state under the optimal policy, hour by hour.

It is the backward recursion transposed, step for step.
"""

from typing import NamedTuple

from sweep_kernels.problem import Floats, Problem
from sweep_kernels.runtime.accelerate import kernel
from sweep_kernels.runtime.lanes import WIDTH, load, total
from sweep_kernels.runtime.team import Share, barrier
from sweep_kernels.tuned.chain_steps import BACK, ON, STAY, StepMatrices, step_prices
from sweep_kernels.tuned.commitments import fall_due, group_by_commitment
from sweep_kernels.tuned.deviation_choices import follow_deviation
from sweep_kernels.tuned.fulfilment import follow_fulfilment
from sweep_kernels.tuned.landing import clear_shifts, land, pad
from sweep_kernels.tuned.portions import Portion, widen
from sweep_kernels.tuned.spikes import merge_spikes
from sweep_kernels.tuned.windows import open_windows
from sweep_kernels.tuned.workspace import Grid, Records, Scratch, Tables


class Masses(NamedTuple):
    """The probabilities that the pass carries. The threads share the first three."""

    landed: Floats  # (ξ, row): after dispatch. It starts as the initial state
    by_shift: Floats  # (wind blocks, buffers, shifts, row): one is filled while the last is read
    sums: Records  # (ξ, tiles) SUMS, which so do not depend on the number of threads
    padded: Floats  # a row of `landed`, with margins
    groups: Floats  # (ξ · WIDTH, WIDTH): a tile of `landed`, by the commitment made


@kernel
def forward(
    problem: Problem,
    grid: Grid,
    chains: StepMatrices,
    tables: Tables,
    share: Share,
    portion: Portion,
    scratch: Scratch,
    masses: Masses,
) -> None:
    """Run one thread's portion from the first hour to the last, adding to `masses.sums`."""
    plant, lanes, mixed_lanes = problem.plant, portion.lanes, portion.mixed_lanes
    landed, by_shift, sums, padded, groups = masses
    landing, rows = widen(grid, lanes, 1), scratch.rows
    has_neighbours = lanes[0] > 0 or lanes[1] < grid.lanes  # whose probability lands on these lanes
    for hour in range(len(problem.wind_mwh)):
        kind, continuation_usd = ON if hour else STAY, tables.continuation_usd[hour]
        slots = merge_spikes(problem, grid, chains, scratch.market, continuation_usd, hour)
        open_windows(
            problem, grid, scratch.windows, chains.wind[BACK if hour else STAY], slots, hour
        )
        for start in range(mixed_lanes[0], mixed_lanes[1], WIDTH):
            commitment, tile_sums = tables.commitment[hour], sums[0, start // WIDTH]
            group_by_commitment(
                problem, grid, scratch, landed, commitment, groups, tile_sums, start
            )
            fall_due(grid, chains.wind[kind], scratch, groups, tables.rows, start)
        if not barrier(share):
            return

        for turn in range(portion.turns):
            wind, shifts = (
                portion.winds[0] + turn,
                by_shift[portion.block, turn % by_shift.shape[1]],
            )
            if wind < portion.winds[1]:
                wind_mwh, due = problem.wind_mwh[hour, wind], tables.rows[wind * grid.most_rows :]
                clear_shifts(shifts, lanes)
                if plant.may_deviate:
                    spans = scratch.windows.spans[wind]
                    step_prices(chains, kind, due, rows, spans[0].count + spans[1].count, lanes)
                    pad(plant, grid, continuation_usd[wind], scratch.candidates.padded_usd)
                    follow_deviation(
                        plant, grid, scratch, slots, wind, wind_mwh, lanes, shifts, sums[wind]
                    )
                else:
                    follow_fulfilment(
                        plant, grid, scratch, wind, wind_mwh, lanes, due, shifts, sums[wind]
                    )
            if has_neighbours and not barrier(share):
                return
            if wind < portion.winds[1]:
                if plant.may_deviate:
                    land(plant, grid, shifts, padded, landed[wind], landing, lanes)
                else:
                    land(plant, grid, shifts, padded, rows[turn], landing, landing)
        if not plant.may_deviate:
            own = landed[portion.winds[0] : portion.winds[1]]
            step_prices(chains, kind, rows, own, len(own), lanes)
        if not barrier(share):
            return

    for start in range(mixed_lanes[0], mixed_lanes[1], WIDTH):
        left_usd = plant.terminal_usd_per_mwh * load(grid.levels_mwh, start)
        for wind in range(len(landed)):
            sums[wind, start // WIDTH].cash_usd += total(left_usd * load(landed, wind, start))
