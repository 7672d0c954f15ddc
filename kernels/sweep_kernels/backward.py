"""The backward recursion.

G_t(S', ξ, ρ)       = max over allowed q of E[ v_{t+1}(q, S', ξ', ρ', j') | ξ, ρ ]
v_t(Q, S, ξ, ρ, j)  = max over (s, w) of R + G_t(S − s, ξ, ρ)

The next spike is independent of everything, so only v's mean over spikes is ever held.
"""

from sweep_kernels.accelerate import inline, kernel
from sweep_kernels.deviate import deviate, list_menus
from sweep_kernels.expectation import commit, mix, own_prices, own_winds
from sweep_kernels.fulfil import fulfil, list_outcomes
from sweep_kernels.lanes import WIDTH
from sweep_kernels.moves import fill_margins
from sweep_kernels.prices import split_mean_prices
from sweep_kernels.problem import Floats, Problem
from sweep_kernels.team import Share, meet
from sweep_kernels.workspace import Grid, Policy, Scratch


@kernel
def backward(
    problem: Problem, grid: Grid, share: Share, scratch: Scratch, values: Floats, policy: Policy
) -> None:
    """Run one thread's cells from the last hour to the first.

    `values` is (2, blocks, ξ, ρ, Q, WIDTH), with hour t at t % 2. It starts with the value of
    what is left at the end, and ends with the first hour's v, which has no spike.
    """
    for hour in range(len(problem.wind_mwh) - 1, -1, -1):
        _look_ahead(problem, grid, share, scratch, values[(hour + 1) % 2], policy, hour)
        _dispatch(problem, grid, share, scratch, values[hour % 2], hour)
        if not meet(share):
            return


@inline
def _look_ahead(
    problem: Problem,
    grid: Grid,
    share: Share,
    scratch: Scratch,
    later: Floats,
    policy: Policy,
    hour: int,
) -> None:
    """G and the best commitment, from next hour's values."""
    states, expected = len(problem.price_transition), scratch.mixed[0]
    first_wind, end_wind = own_winds(share, states)
    for block in range(grid.blocks):
        mix(
            problem.wind_transition,
            problem.price_transition,
            share,
            later[block],
            scratch.half_mixed,
            expected,
        )
        for wind in range(first_wind, end_wind):
            first_price, end_price = own_prices(share, states, wind)
            for price in range(first_price, end_price):
                cell = wind * states + price
                commit(
                    grid, block, expected[wind, price], scratch.rows[cell], scratch.choices[cell]
                )
                if len(policy.watched_cells) and policy.watched_cells[hour] == cell:
                    _keep_outlook(expected[wind, price], block, policy.outlook_usd[hour])
    for cell in range(share.first_cell, share.end_cell):
        if len(policy.commitment):
            _keep_policy(grid, scratch, cell, policy, hour)
        fill_margins(problem, grid, scratch.rows[cell])


@inline
def _keep_policy(grid: Grid, scratch: Scratch, cell: int, policy: Policy, hour: int) -> None:
    row, choices = scratch.rows[cell, grid.margin :], scratch.choices[cell, grid.margin :]
    continuation_usd, commitment = (
        policy.continuation_usd[hour, cell],
        policy.commitment[hour, cell],
    )
    for level in range(len(commitment)):
        continuation_usd[level], commitment[level] = row[level], choices[level]


@inline
def _keep_outlook(expected: Floats, block: int, outlook_usd: Floats) -> None:
    commitments, levels = outlook_usd.shape
    for q in range(commitments):
        for level in range(block * WIDTH, min((block + 1) * WIDTH, levels)):
            outlook_usd[q, level] = expected[q, level % WIDTH]


@inline
def _dispatch(
    problem: Problem, grid: Grid, share: Share, scratch: Scratch, values: Floats, hour: int
) -> None:
    """This hour's values, from G."""
    states, may_deviate = len(problem.price_transition), problem.plant.may_deviate
    spikes = grid.spikes if hour else grid.no_spike
    if not may_deviate:
        split_mean_prices(problem.price_usd[hour], spikes, scratch.mean_prices_usd)
    first_wind, end_wind = own_winds(share, states)
    for wind in range(first_wind, end_wind):
        if may_deviate:
            list_menus(problem, grid, scratch, problem.wind_mwh[hour, wind])
        else:
            list_outcomes(problem, grid, scratch, problem.wind_mwh[hour, wind])
        first_price, end_price = own_prices(share, states, wind)
        for price in range(first_price, end_price):
            row, cell_values = scratch.rows[wind * states + price], values[:, wind, price]
            if may_deviate:
                base_usd = problem.price_usd[hour, price]
                deviate(problem, grid, scratch, row, base_usd, spikes, cell_values)
            else:
                fulfil(problem, grid, scratch, row, price, cell_values)
