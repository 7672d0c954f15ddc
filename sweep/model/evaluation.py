"""The exact expected metrics of a policy that a user writes."""

from collections.abc import Callable, Mapping
from typing import Any, Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from sweep_kernels import following
from sweep_kernels.problem import Floats, Problem, Totals, allowed_commitments

from sweep._util.formatting import format_list
from sweep._util.messages import warn
from sweep.errors import InputError
from sweep.model.grids import make_instance
from sweep.model.keywords import Keywords, lists_parameters
from sweep.model.metrics import STATE_DIMENSIONS
from sweep.model.problem import build_problem
from sweep.model.solution import BACKTEST_KEYS, checked_threads, keywords_of
from sweep.model.solving import announce_compiling, physical_metrics
from sweep.model.states import LANDED_DIMENSIONS, check_states_fit, label_states

Policy = Callable[[xr.Dataset], Mapping[Any, Any]]

_DISPATCH = "discharge_mwh", "wind_used_mwh"
_COMMITMENT = "commitment_mwh"
_ROUNDING_MWH = 1e-6  # a smaller change to a choice is not reported


@lists_parameters(*BACKTEST_KEYS)
def evaluate(policy: Policy, **parameters: Unpack[Keywords]) -> dict[str, float]:
    """Give the exact expected metrics of your own policy, to compare with `solve`'s optimum.

    An infeasible choice is cut to the nearest limit: first the discharge, then the generation
    used. Under `UD` the only feasible dispatch is the one closest to the commitment. A commitment
    is rounded to the nearest allowed value of `committed_mwh`. A warning reports either change,
    if the policy can reach the state in which it was made.

    Args:
        policy: A function that is called once for each hour, in order. It receives a dataset with
            `hour` and the coordinates of `Solution.at`. It returns a dict or dataset with
            `discharge_mwh` and `wind_used_mwh`, which may depend on the whole state, and
            `commitment_mwh`, which may depend on `wind_state`, `price_state` and the `level_mwh`
            landed on. Each is a number or an xarray array. The real-time market needs no
            commitment.
        **parameters: Any key of a study, with one value.

    Returns:
        The same metrics as `Solution.metrics`.

    Example:
        >>> def sell_the_wind(state):
        ...     wind_mwh = state.wind_mwh.clip(max=200)
        ...     return {"discharge_mwh": 0, "wind_used_mwh": wind_mwh, "commitment_mwh": 100}
        >>> simple, best = sweep.evaluate(sell_the_wind, hours=24), sweep.solve(hours=24).metrics
        >>> simple["tcf_usd"] < best["tcf_usd"]
        True
    """
    if not callable(policy):
        raise InputError(
            f"policy must be a function of the state, not a {type(policy).__name__}. For a "
            "solution's policy, pass `lambda state: solution.at(int(state.hour))`."
        )
    instance = make_instance(parameters)
    checked_threads(instance, 1)
    announce_compiling(following.follow_all)
    problem, keywords = build_problem(instance), keywords_of(instance)
    check_states_fit(problem)
    run, from_empty = _Run(problem), _Run(problem._replace(initial_mwh=0.0))
    for hour in range(len(problem.wind_mwh)):
        state = label_states(problem, hour, {}, keywords)
        choices = _read_choices(policy(state.copy(deep=True)), state)
        run.step(hour, *choices)
        from_empty.step(hour, *choices)
        if run.unanswered:
            raise InputError(
                f"the policy's {run.unanswered} is NaN in hour {hour + 1}, in a state that the "
                "policy can reach"
            )
    _report_changes(run.changes_mwh, instance.setting.may_deviate)

    totals = run.totals()
    from_empty_usd = np.nan if from_empty.unanswered else from_empty.totals().cash_usd
    return {
        "tcf_usd": totals.cash_usd,
        **physical_metrics(instance, totals),
        "initial_charge_usd": totals.cash_usd - from_empty_usd,
    }


class _Run:
    """The distribution of the state under a policy, from one starting level, and the totals."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._probability = problem, following.start(problem)
        self._sums = np.zeros(len(Totals._fields))
        self.unanswered: str | None = None  # a choice that was NaN in a state that can occur
        # By hour: the most by which s, w and q were cut, and by which q was then rounded.
        self.changes_mwh = np.zeros((len(problem.wind_mwh), 4))

    def step(
        self, hour: int, discharge_mwh: Floats, used_mwh: Floats, commitment_mwh: Floats
    ) -> None:
        problem, probability = self._problem, self._probability
        for name, choice_mwh in zip(_DISPATCH, (discharge_mwh, used_mwh), strict=True):
            self._check_answered(name, choice_mwh, probability)
        if self.unanswered:
            return
        landed, sums, cut_mwh = following.follow(
            problem, hour, probability, discharge_mwh, used_mwh
        )
        self._sums += sums
        self.changes_mwh[hour, :2] = cut_mwh
        if hour + 1 < len(problem.wind_mwh):
            self._check_answered(_COMMITMENT, commitment_mwh, landed)
            index = self._commit(hour, np.where(landed > 0, commitment_mwh, 0.0))
            self._probability = following.arrive(problem, hour, landed, index)
        else:  # the last commitment never falls due
            left_mwh = (landed * problem.levels_mwh).sum()
            self._sums[0] += problem.plant.terminal_usd_per_mwh * left_mwh

    def totals(self) -> Totals:
        return Totals(*self._sums.tolist())

    def _check_answered(self, name: str, choice_mwh: Floats, probability: Floats) -> None:
        if probability[np.isnan(choice_mwh)].any():
            self.unanswered = self.unanswered or name

    def _commit(self, hour: int, wanted_mwh: Floats) -> NDArray[np.intp]:
        """The index of the nearest allowed commitment, or of the lower of two that are as near."""
        grid_mwh, levels_mwh = self._problem.commitments_mwh, self._problem.levels_mwh
        lowest_mwh = grid_mwh[allowed_commitments(self._problem, levels_mwh).argmax(axis=0)]
        cut_mwh = wanted_mwh.clip(lowest_mwh, grid_mwh[-1])
        index = np.searchsorted((grid_mwh[:-1] + grid_mwh[1:]) / 2, cut_mwh)
        changes_mwh = wanted_mwh - cut_mwh, cut_mwh - grid_mwh[index]
        self.changes_mwh[hour, 2:] = np.abs(changes_mwh).max(axis=(1, 2, 3))
        return index


def _read_choices(answer: Any, state: xr.Dataset) -> list[Floats]:
    """s and w by state, and q by the level landed on."""
    wanted = dict.fromkeys(_DISPATCH, STATE_DIMENSIONS) | {_COMMITMENT: LANDED_DIMENSIONS}
    if not isinstance(answer, Mapping):
        raise InputError(
            f"the policy must return a dict or dataset with {format_list(wanted)}, not a "
            f"{type(answer).__name__}"
        )
    if state.sizes["committed_mwh"] == 1:
        answer = {_COMMITMENT: 0.0, **answer}
    if missing := [name for name in wanted if name not in answer]:
        raise InputError(f"the policy gave no {format_list(missing)} in hour {int(state.hour)}")
    return [_broadcast(name, answer[name], state, wanted[name]) for name in wanted]


def _broadcast(name: str, given: Any, state: xr.Dataset, dimensions: tuple[str, ...]) -> Floats:
    """One choice as a full table. An array whose axes are in doubt is refused."""
    place, sizes = f"the policy's {name}", {each: state.sizes[each] for each in dimensions}
    if not isinstance(given, xr.DataArray):
        if not _has_clear_axes(np.shape(given), list(sizes.values())):
            raise InputError(
                f"{place} has shape {np.shape(given)} and no names for its axes. Build it from "
                f"the state's coordinates, or give it the axes {format_list(dimensions)}."
            )
        given = xr.DataArray(given, dims=dimensions[len(dimensions) - np.ndim(given) :])
    if given.dtype.kind not in "biuf":
        raise InputError(f"{place} must be numbers, not values of type {given.dtype}")
    for dimension, length in given.sizes.items():
        if dimension not in sizes:
            raise InputError(
                f"{place} varies with {dimension}, but may only vary with {format_list(dimensions)}"
            )
        ours, theirs = state[dimension].data, given[dimension].data
        if dimension not in given.coords:
            fits = length in (1, len(ours))
        else:
            fits = length == len(ours) and np.allclose(theirs, ours, rtol=0, atol=_ROUNDING_MWH)
        if not fits:
            raise InputError(
                f"{place} is given for other values of {dimension} than this instance's "
                f"{len(ours)}, which run from {ours[0]:g} to {ours[-1]:g}. Pass `evaluate` the "
                "parameters that the policy was made for."
            )
    table = given.variable.set_dims(dimensions).to_numpy()
    return np.array(np.broadcast_to(table, tuple(sizes.values())), np.float64, order="C")


def _has_clear_axes(shape: tuple[int, ...], sizes: list[int]) -> bool:
    """Whether an array has every axis, or NumPy would broadcast it in the only way that fits."""
    if len(shape) >= len(sizes):
        return len(shape) == len(sizes)
    last = zip(reversed(shape), reversed(sizes), strict=False)
    return all(length == 1 or (length == size and sizes.count(size) == 1) for length, size in last)


def _report_changes(changes_mwh: Floats, may_deviate: bool) -> None:
    *cuts, rounding = (_describe(by_hour_mwh) for by_hour_mwh in changes_mwh.T)
    named = [
        f"{name} {cut}" for name, cut in zip((*_DISPATCH, _COMMITMENT), cuts, strict=True) if cut
    ]
    if named:
        forced = " Under UD, the commitment decides the dispatch." if any(cuts[:2]) else ""
        warn(
            f"The policy's infeasible choices were cut to the limits: {'; '.join(named)}."
            + ("" if may_deviate else forced)
        )
    if rounding:
        warn(
            f"The policy's commitment_mwh was rounded to the grid of committed_mwh, {rounding}. "
            "A smaller step_mwh makes that grid finer."
        )


def _describe(by_hour_mwh: Floats) -> str:
    hours = np.flatnonzero(by_hour_mwh > _ROUNDING_MWH) + 1
    if not len(hours):
        return ""
    return f"by up to {by_hour_mwh.max():.4g} MWh, first in hour {hours[0]}"
