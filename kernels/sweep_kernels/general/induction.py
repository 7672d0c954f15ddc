"""Solve by backward induction: allocate, run the passes on a team of threads, read the results."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep_kernels.general.bellman import recurse
from sweep_kernels.general.distribution import propagate
from sweep_kernels.general.memory import (
    Chains,
    Periods,
    Policy,
    allocate_scratch,
    lay_out_chains,
    lay_out_storage,
    table_shape,
)
from sweep_kernels.problem import (
    Floats,
    Plant,
    Problem,
    Solved,
    Totals,
    as_rows,
    initial_shares,
    price_tables,
    storage_levels,
)
from sweep_kernels.runtime.lanes import WIDTH, aligned_zeros
from sweep_kernels.runtime.team import form_team, run_team

KERNELS = recurse, propagate
_PERIOD_TYPES = (*[np.float64] * 5, np.int64)
_BRIEF_STATE_PERIODS = 2e7  # about a tenth of a second


class Recursion:
    """The general solver for one plant and its chains, with memory for many horizons in turn.

    Results are bit-identical for any number of threads.

    Args:
        plant: The plant and its terms.
        generation_transition: (ξ, ξ'), or (rows, ξ, ξ') for the periods in turn.
        price_transitions: (matrices, ρ, ρ'). Each period names one of them.
        kept: For how many periods, from the first, the policy is kept.
        commitments: How many there are to choose from; 1 where Q is given or absent.
        threads: How many share the generation states.
        spikes: Their sizes and probabilities, each (j,).
    """

    def __init__(
        self,
        plant: Plant,
        generation_transition: Floats,
        price_transitions: Floats,
        kept: int,
        commitments: int = 1,
        threads: int = 1,
        spikes: tuple[Floats, Floats] | None = None,
    ) -> None:
        self._plant, self.levels_mwh, self._kept = plant, storage_levels(plant), kept
        self._transitions = as_rows(generation_transition), np.asarray(price_transitions)
        generations, prices = (rows.shape[-1] for rows in self._transitions)
        self._storage = lay_out_storage(plant, self.levels_mwh, prices)
        self._chains = lay_out_chains(
            self._transitions[0],
            self._transitions[1].swapaxes(1, 2),
            *(spikes or (np.zeros(1), np.ones(1))),
        )
        table = table_shape(len(self.levels_mwh), prices)
        self._expected_usd = aligned_zeros(2, generations, commitments, *table)
        self._policy = Policy(
            aligned_zeros(kept + 1, generations, *table),
            np.zeros((kept + 1 if commitments > 1 else 0, generations, *table), np.int16),
        )
        self._shares = form_team(min(threads, generations))
        self._scratch = [
            allocate_scratch(self._storage, prices, len(self._chains.spikes_usd))
            for _ in self._shares
        ]
        self._unwatched = np.zeros((0, 2), np.int64)
        self.outlook_usd = np.zeros((0, commitments, len(self.levels_mwh)))

    def solve(
        self,
        periods: Periods,
        watched: NDArray[np.int64] | None = None,
        terminal_usd: Floats | None = None,
        weights: Floats | None = None,
    ) -> Floats:
        """Run the backward recursion.

        Args:
            periods: The horizon.
            watched: (periods, 2): a generation state and a price state for each of the first
                periods. `outlook_usd`, (periods, Q, S), then holds E[v_{t+1}] from those states.
            terminal_usd: (S,): what each level is worth at the end, if not the plant's rate.
            weights: (periods, k), to watch a mean over k price states. `watched` then has 1 + k
                columns.

        Returns:
            G of the periods that are kept, (periods, ξ, ρ, S). The next solve overwrites it.
        """
        self._periods = periods = self._checked(periods)
        count, levels = len(periods.price_usd), len(self.levels_mwh)
        watched = self._unwatched if watched is None else self._checked_states(watched, count)
        weights = np.full(watched[:, 1:].shape, 1.0 if weights is None else weights[:count])
        if len(watched) != len(self.outlook_usd):
            self.outlook_usd = np.zeros((len(watched), *self.outlook_usd.shape[1:]))
        if terminal_usd is None:
            terminal_usd = self._plant.terminal_usd_per_mwh * self.levels_mwh
        self._expected_usd[count % 2, :, :, :levels] = terminal_usd[:, None]
        self._run(
            recurse,
            self._chains,
            self._expected_usd,
            self._policy,
            watched,
            weights,
            self.outlook_usd,
        )
        return self._by_state(self._policy.continuation_usd)

    @property
    def first_values_usd(self) -> Floats:
        """v of the first period, which has no spike: (ξ, Q, S, ρ)."""
        return self._expected_usd[0, :, :, : len(self.levels_mwh)]

    @property
    def commitment(self) -> NDArray[np.int16]:
        """The index of q by the level landed on, shaped as G."""
        if len(self._policy.commitment):
            return self._by_state(self._policy.commitment)
        return np.zeros(self._by_state(self._policy.continuation_usd).shape, np.int16)

    def totals(self, first: Floats) -> Totals:
        """Expected sums over the last horizon solved, from a distribution shaped as the first v."""
        count, levels = len(self._periods.price_usd), len(self.levels_mwh)
        if count > self._kept:
            raise ValueError("the forward pass needs the policy of every period")
        generations, _, *table = self._expected_usd.shape[1:]
        padded, landed = np.zeros_like(self._expected_usd[0]), aligned_zeros(2, generations, *table)
        padded[:, :, :levels] = first
        sums = aligned_zeros(generations, len(Totals._fields), WIDTH)
        chains = lay_out_chains(
            self._transitions[0].swapaxes(1, 2),
            self._transitions[1],
            self._chains.spikes_usd,
            self._chains.spike_probabilities,
        )
        self._run(propagate, chains, self._policy, padded, landed, sums)
        cash_usd, *others = sums.sum(axis=(0, 2)).tolist()
        left_mwh = landed[(count - 1) % 2, :, :levels].sum(axis=(0, 2)) @ self.levels_mwh
        return Totals(cash_usd + self._plant.terminal_usd_per_mwh * float(left_mwh), *others)

    def _run(self, kernel: Callable[..., None], chains: Chains, *tables: Any) -> None:
        given = self._plant, self._storage, chains, self._periods
        size = len(self._periods.price_usd) * self._expected_usd[0].size * len(chains.spikes_usd)
        run_team(
            lambda share: kernel(*given, share, self._scratch[share.rank], *tables),
            self._shares,
            brief=size < _BRIEF_STATE_PERIODS,
        )

    def _by_state(self, tables: NDArray[Any]) -> NDArray[Any]:
        kept = min(self._kept, len(self._periods.price_usd))
        return tables[:kept, :, : len(self.levels_mwh)].swapaxes(2, 3)

    def _checked(self, periods: Periods) -> Periods:
        """The kernels check no index, and are compiled for one layout."""
        count, (_, generations, commitments, _, prices) = len(periods[0]), self._expected_usd.shape
        periods = Periods(*map(_in_layout, periods, _PERIOD_TYPES))
        if periods.price_usd.shape == (count, generations * prices):
            prices *= generations
        shapes = (count, generations), (count, commitments), *[(count, prices)] * 3, (count,)
        for name, array, shape in zip(Periods._fields, periods, shapes, strict=True):
            if array.shape != shape:
                raise ValueError(f"{name} has shape {array.shape}, not {shape}")
        np.ravel_multi_index((periods.price_matrix,), self._transitions[1].shape[:1])  # in range
        return periods

    def _checked_states(self, watched: NDArray[np.int64], count: int) -> NDArray[np.int64]:
        watched = _in_layout(watched[:count], np.int64)
        states = watched[:, :1], watched[:, 1:]
        np.ravel_multi_index(states, self._expected_usd.shape[1::3])  # raises if out of range
        return watched


def _in_layout(array: Any, dtype: type) -> NDArray[Any]:
    array = np.asarray(array, dtype)
    return array if array.flags.carray else array.copy()


def solve(
    problem: Problem,
    *,
    threads: int = 1,
    values_only: bool = False,
    watched_states: tuple[NDArray[np.int64], NDArray[np.int64]] | None = None,
) -> Solved:
    """Solve exactly. The arguments are those of `solvers.solve`."""
    hours, commitments_mwh = len(problem.wind_mwh), problem.commitments_mwh
    price_transitions = as_rows(problem.price_transition)
    recursion = Recursion(
        problem.plant,
        problem.wind_transition,
        price_transitions,
        kept=0 if values_only else hours,
        commitments=len(commitments_mwh),
        threads=threads,
        spikes=(problem.spikes_usd, problem.spike_probabilities),
    )
    price_usd, surplus_usd, shortfall_usd = (x.reshape(hours, -1) for x in price_tables(problem))
    periods = Periods(
        problem.wind_mwh,
        np.tile(commitments_mwh, (hours, 1)),
        price_usd,
        surplus_usd,
        shortfall_usd,
        np.arange(hours) % len(price_transitions),
    )
    watched = None if watched_states is None else np.column_stack(watched_states)
    continuation_usd = recursion.solve(periods, watched)

    no_commitment = int(np.searchsorted(commitments_mwh, 0.0))
    start = np.s_[problem.first_wind_state, no_commitment, :, problem.first_price_state]
    values_usd, first = recursion.first_values_usd[start], np.zeros_like(recursion.first_values_usd)
    first[start] = initial_shares(problem)
    return Solved(
        value_usd=float((first[start] * values_usd).sum()),
        value_from_empty_usd=float(values_usd[0]),
        continuation_usd=continuation_usd,
        commitment=recursion.commitment,
        outlook_usd=recursion.outlook_usd,
        totals=None if values_only else recursion.totals(first),
    )
