"""Slices of a few stored policies, small enough for a page."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from sweep_kernels.decisions import States, decide, decide_all
from sweep_kernels.problem import Floats, Problem, price_tables

from sweep.analysis import sampling
from sweep.analysis.context import Context
from sweep.analysis.selection import BATTERY_PARAMETERS, lacks_battery
from sweep.errors import InputError
from sweep.figures.report.following import FOLLOWS
from sweep.figures.report.overview import name_of
from sweep.figures.report.rows import distinct, evenly, reference
from sweep.model.resources import size_of
from sweep.model.solution import Solution, instance_of, policy_of
from sweep.model.solving import announce_compiling
from sweep.store.reader import Store

_MOST_POLICIES = 12
_MOST_BYTES = 500e6
_MOST_SOLVING_SECONDS = 3.0
_MOST_PATH_HOURS = 336


def policy_views(
    store: Store, rows: pd.DataFrame, axes: Sequence[str], context: Context
) -> list[dict[str, Any]]:
    """Views of the instances around the defaults. A policy that was not kept is solved again."""
    views: list[dict[str, Any]] = []
    centre = reference(rows, axes)
    bytes_held = solving_seconds = 0.0
    for number in islice(_candidates(rows, axes, centre), _MOST_POLICIES):
        solution = store.solution(number)
        size, kept = size_of(instance_of(solution)), sampling.has_policy(solution)
        bytes_held += size.policy_bytes()
        solving_seconds += 0 if kept else size.seconds("metrics")
        if not kept and solving_seconds > _MOST_SOLVING_SECONDS:
            continue
        with suppress(InputError):  # from another version of the model
            view = _view(sampling.with_policy(solution))
            name = name_of(rows.loc[number], axes, context) + view.pop("price_note")
            views.append({"name": name, "kept": kept, **view})
        if bytes_held > _MOST_BYTES:
            break
    return views


def _candidates(rows: pd.DataFrame, axes: Sequence[str], centre: pd.Series) -> Iterator[int]:
    """The centre, its other settings, then the ends of each axis through it."""
    yield int(centre.name)
    no_battery = lacks_battery(rows)
    differs = pd.DataFrame(
        {n: (rows[n] != centre[n]) & ~(no_battery & (n in BATTERY_PARAMETERS)) for n in axes},
        rows.index,
    )
    neighbours = differs.sum(axis="columns") == 1
    for name in sorted(axes, key=lambda name: (name != "setting", name not in BATTERY_PARAMETERS)):
        line = rows[name][neighbours & differs[name]]
        values = distinct(line[line != FOLLOWS])
        for position in evenly(len(values), 3 if name == "setting" else 2):
            yield int(line.index[line == values[position]][0])


def _view(solution: Solution) -> dict[str, Any]:
    announce_compiling(decide_all)
    sampling.announce_compiling()
    problem, tables = policy_of(solution)
    problem, price_note = _with_one_price_table(problem)
    hour_count, wind_count, price_count, level_count = tables.commitment.shape
    hours, levels = _around(hour_count, 6, (hour_count - 1) // 2), evenly(level_count, 25)
    winds, by_price = evenly(wind_count, 11), problem.price_usd.mean(axis=0).argsort(kind="stable")
    prices = by_price[evenly(price_count, 5)]
    some_winds = _around(wind_count, 3, problem.first_wind_state)
    no_commitment = int(np.searchsorted(problem.commitments_mwh, 0.0))
    committed_mwh = problem.commitments_mwh[_around(len(problem.commitments_mwh), 4, no_commitment)]

    dispatch = []
    for hour in hours:
        prices_usd, wind_mwh = _price_axis(problem, hour), problem.wind_mwh[hour, some_winds]
        first = hour, problem.first_price_state
        # The prices of a surplus and of a shortfall keep their distance from the price.
        gaps_usd = [table[first] - problem.price_usd[first] for table in price_tables(problem)]
        settled_usd = (prices_usd[None] + gap_usd for gap_usd in gaps_usd)
        grid = States(committed_mwh, problem.levels_mwh[levels], wind_mwh, *settled_usd)
        continuation_usd = tables.continuation_usd[hour, some_winds, problem.first_price_state]
        decisions = decide(problem, continuation_usd[:, None], grid)
        discharge_mwh = decisions.discharge_mwh[:, :, :, 0].transpose(2, 0, 1, 3)
        dispatch.append(
            {
                "winds": _rounded(grid.wind_mwh),
                "prices": _rounded(prices_usd),
                "discharge": _rounded(discharge_mwh),  # (ξ, Q, S, P)
            }
        )

    chosen = tables.commitment[np.ix_(hours, winds, prices, levels)]
    all_hours = evenly(hour_count, 168)
    start = np.s_[:, problem.first_wind_state, problem.first_price_state]
    slopes = np.diff(tables.continuation_usd[start][all_hours]) / np.diff(problem.levels_mwh)
    steps = evenly(level_count - 1, 25)
    path = sampling.trace(solution, 0, 0).head(_MOST_PATH_HOURS)
    return {
        "price_note": price_note,
        "setting": solution.parameters["setting"],
        "hours": [hour + 1 for hour in hours],
        "levels": _rounded(problem.levels_mwh[levels]),
        "committed": _rounded(committed_mwh),
        "winds": _rounded(problem.wind_mwh[np.ix_(hours, winds)]),
        "prices": _rounded(problem.price_usd[np.ix_(hours, prices)]),
        "commitment": _rounded(problem.commitments_mwh[chosen].transpose(0, 2, 3, 1)),
        "dispatch": dispatch,
        "marginal": {
            "hours": [hour + 1 for hour in all_hours],
            "levels": _rounded((problem.levels_mwh[1:] + problem.levels_mwh[:-1])[steps] / 2),
            "values": _rounded(slopes[:, steps].T),
        },
        "path": {name: _rounded(column.to_numpy()) for name, column in path.items()},
    }


def _with_one_price_table(problem: Problem) -> tuple[Problem, str]:
    """Where prices depend on generation, the page shows those of its first state, and says so."""
    if problem.price_usd.ndim == 2:
        return problem, ""
    state = problem.first_wind_state
    price_usd, surplus_usd, shortfall_usd = (table[:, state] for table in price_tables(problem))
    shown = problem._replace(
        price_usd=price_usd, surplus_usd=surplus_usd, shortfall_usd=shortfall_usd
    )
    return shown, f" (prices as in generation state {state})"


def _around(length: int, most: int, wanted: int) -> list[int]:
    """Evenly spread positions, with the nearest of them moved to one that must be there."""
    positions = evenly(length, most)
    positions[int(np.abs(np.subtract(positions, wanted)).argmin())] = wanted
    return positions


def _price_axis(problem: Problem, hour: int) -> Floats:
    """Prices that this hour can have: those of the states, and some spikes beyond their range."""
    base_usd = np.unique(problem.price_usd[hour])
    spikes_usd = problem.spikes_usd[problem.spike_probabilities > 0]
    spiked_usd = problem.price_usd[hour, problem.first_price_state] + spikes_usd
    below_usd, above_usd = (
        spiked_usd[spiked_usd < base_usd[0]],
        spiked_usd[spiked_usd > base_usd[-1]],
    )
    parts = (below_usd, 4), (base_usd, 14), (above_usd, 4)
    return np.concatenate([usd[evenly(len(usd), most)] for usd, most in parts])


def _rounded(array: Floats) -> Any:
    return (np.round(array, 2) + 0.0).tolist()
