"""Operate the plant hour by hour at real prices and wind, with the battery's level unrounded."""

from typing import NamedTuple

import numpy as np
from sweep_kernels.decisions import States, decide
from sweep_kernels.problem import TIE_USD, Floats, Problem, allowed_commitments


class Operation(NamedTuple):
    """What was done in each hour."""

    committed_mwh: Floats  # Q, due in this hour
    level_mwh: Floats  # S at the start of the hour
    discharge_mwh: Floats  # s, negative to charge
    wind_used_mwh: Floats  # w
    delivered_mwh: Floats  # e
    payoff_usd: Floats  # R, less wear
    end_level_mwh: Floats  # S − s
    commitment_mwh: Floats  # q, due in the next hour


def operate(
    problem: Problem, outlook_usd: Floats, wind_mwh: Floats, price_usd: Floats
) -> Operation:
    """Take one Bellman step in each hour, which sees that hour's wind and price and no later one.

    `outlook_usd` is (hours, Q, S): the model's E[v_{t+1}] from the states that each hour was in.
    """
    allowed = allowed_commitments(problem, problem.levels_mwh)
    operation = np.empty((len(price_usd), len(Operation._fields)))
    committed_mwh, level_mwh = 0.0, problem.initial_mwh
    for hour, outlook in enumerate(outlook_usd):
        continuation_usd = outlook.max(axis=0, where=allowed, initial=-np.inf)
        now = np.s_[hour : hour + 1]
        state = States(
            np.array([committed_mwh]), np.array([level_mwh]), wind_mwh[now], price_usd[None, now]
        )
        best = decide(problem, continuation_usd[None, None], state)
        discharge_mwh = best.discharge_mwh.item()
        # Rounding must not carry the level past either end.
        end_level_mwh = min(max(level_mwh - discharge_mwh, 0.0), problem.plant.storage_mwh)
        commitment_mwh = _best_commitment(problem, outlook, end_level_mwh)
        operation[hour] = (
            *(committed_mwh, level_mwh, discharge_mwh),
            *(best.wind_used_mwh.item(), best.delivered_mwh.item(), best.payoff_usd.item()),
            *(end_level_mwh, commitment_mwh),
        )
        committed_mwh, level_mwh = commitment_mwh, end_level_mwh
    return Operation(*operation.T + 0.0)


def _best_commitment(problem: Problem, outlook_usd: Floats, level_mwh: float) -> float:
    """Of the commitments allowed at this level, the lowest with the best interpolated outlook."""
    levels = np.arange(len(problem.levels_mwh))
    position = np.interp(level_mwh, problem.levels_mwh, levels)
    values_usd = outlook_usd @ np.maximum(1 - np.abs(levels - position), 0.0)
    values_usd[~allowed_commitments(problem, level_mwh)] = -np.inf
    return float(problem.commitments_mwh[np.argmax(values_usd >= values_usd.max() - TIE_USD)])
