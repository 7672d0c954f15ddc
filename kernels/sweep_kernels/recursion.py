"""Solve one problem: allocate, run the passes on a team of threads, and read off the results."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep_kernels.backward import backward
from sweep_kernels.forward import forward
from sweep_kernels.lanes import WIDTH, aligned_zeros
from sweep_kernels.problem import Floats, Problem, initial_shares
from sweep_kernels.team import run_team, split
from sweep_kernels.workspace import TOTALS, Policy, allocate, lay_out, state_shape

_BRIEF_STATE_HOURS = 2e7  # about a tenth of a second


class Totals(NamedTuple):
    """Expected sums over the horizon, under the optimal policy."""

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


def solve(
    problem: Problem,
    *,
    threads: int = 1,
    values_only: bool = False,
    watched_states: tuple[NDArray[np.int64], NDArray[np.int64]] | None = None,
) -> Solved:
    """Solve exactly. Results are bit-identical for any number of threads.

    `watched_states` gives a wind state and a price state for each hour. The expected value of
    every commitment is kept for those, which is what acting between levels needs.
    """
    grid = lay_out(problem)
    shape = state_shape(problem, grid)
    _, winds, prices, _, _ = shape
    hours, levels = len(problem.wind_mwh), len(problem.levels_mwh)
    shares = split(winds * prices, threads)
    scratches = [allocate(problem, grid) for _ in shares]
    states = aligned_zeros(2, *shape)
    brief = hours * states[0].size < _BRIEF_STATE_HOURS

    kept = (0 if values_only else hours, winds * prices, levels)
    watched = np.zeros(0, np.int64)
    if watched_states is not None:
        watched = np.ravel_multi_index(watched_states, (winds, prices)).reshape(hours)
    outlook_usd = np.empty((len(watched), len(problem.commitments_mwh), levels))
    policy = Policy(np.empty(kept), np.empty(kept, np.int16), watched, outlook_usd)

    levels_mwh = grid.levels_mwh[:, None, None, None, :]
    states[hours % 2] = problem.plant.terminal_usd_per_mwh * levels_mwh
    run_team(
        lambda rank: backward(problem, grid, shares[rank], scratches[rank], states, policy),
        shares,
        brief=brief,
    )
    no_commitment = int(np.searchsorted(problem.commitments_mwh, 0.0))
    first = np.s_[:, problem.first_wind_state, problem.first_price_state, no_commitment]
    first_values_usd = states[0][first].flatten()[:levels]
    initial = np.zeros(grid.blocks * WIDTH)
    initial[:levels] = initial_shares(problem)

    totals = None
    if not values_only:
        reverse = problem._replace(
            wind_transition=problem.wind_transition.T.copy(),
            price_transition=problem.price_transition.T.copy(),
        )
        for scratch in scratches:
            scratch.mixed[:] = 0
            scratch.mixed[first] = initial.reshape(-1, WIDTH)
        sums = aligned_zeros(winds * prices, TOTALS, WIDTH)
        run_team(
            lambda rank: forward(
                reverse, grid, shares[rank], scratches[rank], states, policy, sums
            ),
            shares,
            brief=brief,
        )
        cash_usd, *energies_mwh = sums.sum(axis=(0, 2)).tolist()
        left_mwh = float((states[(hours - 1) % 2] * levels_mwh).sum())
        totals = Totals(cash_usd + problem.plant.terminal_usd_per_mwh * left_mwh, *energies_mwh)

    table_shape = (-1, winds, prices, levels)
    return Solved(
        value_usd=float((initial[:levels] * first_values_usd).sum()),
        value_from_empty_usd=float(first_values_usd[0]),
        continuation_usd=policy.continuation_usd.reshape(table_shape),
        commitment=policy.commitment.reshape(table_shape),
        outlook_usd=outlook_usd,
        totals=totals,
    )
