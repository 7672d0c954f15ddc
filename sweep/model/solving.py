"""Solve one instance in this process."""

import logging
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from sweep_kernels import decisions, following, solvers, thresholds
from sweep_kernels.problem import Problem, Solved, Totals
from sweep_kernels.runtime import accelerate
from sweep_kernels.tuned.assumptions import PayoffMismatchError

from sweep.errors import SweepError
from sweep.model.grids import make_instance
from sweep.model.instance import Instance
from sweep.model.problem import build_problem
from sweep.model.settings import Market

_log = logging.getLogger(__name__)


def solve_instance(
    instance: Instance, *, threads: int = 1, values_only: bool = False
) -> tuple[dict[str, float], Solved]:
    """The metrics, and the kernels' tables."""
    problem = build_problem(instance)
    announce_compiling(*solvers.kernels_for(problem))
    try:
        solved = solvers.solve(problem, threads=threads, values_only=values_only)
    except PayoffMismatchError as error:
        raise SweepError(str(error)) from None
    value_usd, totals = solved.value_usd, solved.totals
    metrics = {"tcf_usd": value_usd}
    if totals:
        # The two passes reach this figure by different routes, so it is a free check on both.
        slack_usd = 1e-3 * instance.hours
        if not math.isclose(totals.cash_usd, value_usd, rel_tol=1e-7, abs_tol=slack_usd):
            raise SweepError(f"the forward pass gives {totals.cash_usd}, but v_1 is {value_usd}")
        metrics |= physical_metrics(instance, totals)
    return metrics | {"initial_charge_usd": value_usd - solved.value_from_empty_usd}, solved


def physical_metrics(instance: Instance, totals: Totals) -> dict[str, float]:
    """The metrics that follow from the energies, by their public names."""
    return {
        "wec_mwh": totals.curtailed_mwh,
        "ni_mwh": totals.shortfall_mwh,
        "pi_mwh": totals.surplus_mwh,
        "ed_mwh": totals.shortfall_mwh + totals.surplus_mwh,
        "discharged_mwh": totals.discharged_mwh,
        "wear_usd": instance.wear_usd_per_mwh * totals.discharged_mwh,
    }


def kernels_are_cached() -> bool:
    """Whether the paper's base case can be solved without compiling."""
    return _are_cached(solvers.kernels_for(_one_hour(make_instance({}))))


def compile_kernels(instances: Iterable[Instance] | None = None, *, dispatch: bool = False) -> None:
    """Fill the cache once, saying so, instead of letting every worker race to.

    Args:
        instances: Those to be solved. By default, every solver's kernels are compiled.
        dispatch: Whether v, s and w will be rebuilt from G. It is implied by the default.
    """
    if instances is None:
        instances = [make_instance({"market": m}) for m in (Market.HOUR_AHEAD, Market.REAL_TIME)]
        dispatch = True
        _compile_policy_kernels(_one_hour(make_instance({})))
    for problem in (_one_hour(instance) for instance in instances if not instance.history):
        if announce_compiling(*solvers.kernels_for(problem)):
            solvers.solve(problem)
        if dispatch and announce_compiling(decisions.decide_all):
            _, levels, winds, prices, _ = following.state_shape(problem)
            continuation_usd = np.zeros((winds, prices, levels))
            decisions.decide(problem, continuation_usd, decisions.hour_states(problem, 0))


def _compile_policy_kernels(problem: Problem) -> None:
    """Those of `Solution.at`, `Solution.thresholds` and `evaluate`, which no sweep needs."""
    if announce_compiling(following.follow_all, thresholds.apply_rule):
        probability = following.start(problem)
        landed = following.follow(problem, 0, probability, 0 * probability, 0 * probability).landed
        thresholds.find_thresholds(problem, 0 * landed, following.states_met(problem, 0))


def announce_compiling(*kernels: Callable[..., Any]) -> bool:
    """Whether calling these kernels will compile any. The first time, a note says so."""
    if _are_cached(kernels):
        return False
    _note_compiling()
    return True


@cache
def _note_compiling() -> None:
    _log.info("Compiling the kernels for this CPU. This happens once.")


def _are_cached(kernels: Iterable[Any]) -> bool:
    return all(map(accelerate.is_cached, kernels))


def _one_hour(instance: Instance) -> Problem:
    return build_problem(replace(instance, hours=2))
