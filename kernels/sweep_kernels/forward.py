"""The forward pass: the probability of every state under the optimal policy, hour by hour."""

from sweep_kernels.accelerate import inline, kernel
from sweep_kernels.deviate import list_menus
from sweep_kernels.deviate_forward import follow_deviation
from sweep_kernels.expectation import mix, own_prices, own_winds
from sweep_kernels.fulfil import follow_fulfilment, list_outcomes
from sweep_kernels.lanes import WIDTH, load, spread, store, where
from sweep_kernels.moves import fill_margins
from sweep_kernels.prices import split_mean_prices
from sweep_kernels.problem import Floats, Problem
from sweep_kernels.team import Share, meet
from sweep_kernels.workspace import Grid, Policy, Scratch


@kernel
def forward(
    problem: Problem,
    grid: Grid,
    share: Share,
    scratch: Scratch,
    committed: Floats,
    policy: Policy,
    totals: Floats,
) -> None:
    """Run one thread's cells from the first hour to the last. The transitions come transposed.

    `scratch.mixed` starts with the first hour's probabilities. `committed` is (2, blocks, ξ, ρ,
    Q, WIDTH), with hour t at t % 2: the probability of each level landed on and commitment made.
    `totals` is (cells, metrics, WIDTH); a sum per cell does not depend on the number of threads.
    """
    for hour in range(len(problem.wind_mwh)):
        _dispatch(problem, grid, share, scratch, committed[hour % 2], policy, totals, hour)
        if not meet(share):
            return
        for block in range(grid.blocks):
            mix(
                problem.wind_transition,
                problem.price_transition,
                share,
                committed[hour % 2, block],
                scratch.half_mixed,
                scratch.mixed[block],
            )


@inline
def _dispatch(
    problem: Problem,
    grid: Grid,
    share: Share,
    scratch: Scratch,
    committed: Floats,
    policy: Policy,
    totals: Floats,
    hour: int,
) -> None:
    states, may_deviate = len(problem.price_transition), problem.plant.may_deviate
    spikes = grid.spikes if hour else grid.no_spike
    if not may_deviate:
        split_mean_prices(problem.price_usd[hour], spikes, scratch.mean_prices_usd)
    for cell in range(share.first_cell, share.end_cell):
        _recall_policy(problem, grid, scratch, cell, policy, hour)
    first_wind, end_wind = own_winds(share, states)
    for wind in range(first_wind, end_wind):
        if may_deviate:
            list_menus(problem, grid, scratch, problem.wind_mwh[hour, wind])
        else:
            list_outcomes(problem, grid, scratch, problem.wind_mwh[hour, wind])
        first_price, end_price = own_prices(share, states, wind)
        for price in range(first_price, end_price):
            cell, masses = wind * states + price, scratch.mixed[:, wind, price]
            if may_deviate:
                row, base_usd = scratch.rows[cell], problem.price_usd[hour, price]
                follow_deviation(
                    problem, grid, scratch, row, base_usd, spikes, masses, totals[cell]
                )
            else:
                follow_fulfilment(problem, grid, scratch, price, masses, totals[cell])
            _commit(grid, scratch.landed, scratch.choices[cell], committed[:, wind, price])


@inline
def _recall_policy(
    problem: Problem, grid: Grid, scratch: Scratch, cell: int, policy: Policy, hour: int
) -> None:
    row, choices = scratch.rows[cell, grid.margin :], scratch.choices[cell, grid.margin :]
    continuation_usd, commitment = (
        policy.continuation_usd[hour, cell],
        policy.commitment[hour, cell],
    )
    for level in range(len(commitment)):
        row[level], choices[level] = continuation_usd[level], commitment[level]
    fill_margins(problem, grid, scratch.rows[cell])


@inline
def _commit(grid: Grid, landed: Floats, choices: Floats, committed: Floats) -> None:
    """File each level's probability under the commitment made there, and clear `landed`."""
    for block in range(grid.blocks):
        start = grid.margin + block * WIDTH
        mass, choice = load(landed, start), load(choices, start)
        for q in range(committed.shape[1]):
            store(where(choice == q, mass, 0.0), committed, block, q)
        store(spread(0.0), landed, start)
