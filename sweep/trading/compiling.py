"""Compile or load the kernels of backtests ahead of their use, so that no two workers race to."""

from collections.abc import Iterable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np
from sweep_kernels.operation import curves, duties, schedules, stepping
from sweep_kernels.runtime.accelerate import is_cached

from sweep.model.grids import first_instance
from sweep.model.histories.history import History, digest_of
from sweep.model.instance import Instance
from sweep.model.problem import build_plant
from sweep.model.settings import Market, Setting
from sweep.model.solving import announce_compiling
from sweep.model.variables import UNSET
from sweep.trading.ledger import ledger_of
from sweep.trading.outcome import Outcome
from sweep.trading.year import Year

# For each way to run a plant: the keys of an example, and the kernel that only this way needs.
_WAYS: Mapping[str, tuple[dict[str, Any], Any]] = {
    "values": ({"price_lag": 1}, stepping.follow_slopes),
    "bids": ({"bid_minutes": 0}, curves.follow_curves),
    "plan": ({"setting": Setting.PLAN}, stepping.follow_plan),
    "schedule": ({"setting": Setting.PLAN, "market": Market.DAY_AHEAD}, schedules.fill_schedule),
    "commitments": ({"market": Market.HOUR_AHEAD}, stepping.follow_outlook),
    "given": ({"setting": Setting.GIVEN}, stepping.follow_record),
}


def compile_backtest_kernels(instances: Iterable[Instance] | None = None) -> None:
    """Those that some instances and their baselines need, or by default all."""
    ways = set(_WAYS) if instances is None else {way for one in instances for way in _ways_of(one)}
    for way in sorted(ways):
        _run_example(way)


def have_kernels_cached(instances: Iterable[Instance]) -> bool:
    """Whether some instances can be run without compiling."""
    return all(is_cached(_WAYS[way][1]) for one in instances for way in _ways_of(one))


def load_usual_kernels() -> None:
    """Those of ID and PLAN in real-time, if that needs no compiling."""
    for way in ("plan", "values"):
        if is_cached(_WAYS[way][1]):
            _run_example(way)


def compile_bid_kernels() -> None:
    """One process makes a bid, so it need only say that compiling will take a while."""
    announce_compiling(curves.draw_curve)


def _ways_of(instance: Instance) -> Iterable[str]:
    yield "plan"
    if instance.market == Market.DAY_AHEAD:
        yield "schedule"
    if instance.market == Market.HOUR_AHEAD or not instance.setting.may_deviate:
        yield "commitments"
    elif instance.setting == Setting.ID:
        yield "values" if instance.bid_minutes == UNSET else "bids"
    elif instance.setting == Setting.GIVEN:
        yield "given"


@cache
def _run_example(way: str) -> None:
    keys, kernel = _WAYS[way]
    announce_compiling(kernel)
    instance = first_instance(
        {name: [value] for name, value in (keys | {"history": _example()}).items()}
    )
    year = Year(instance)
    ledger_of(instance, year, Outcome(instance, year))
    duties.look_ahead(build_plant(instance), np.zeros(1), np.zeros(1, duties.DUTY))


@cache
def _example() -> History:
    """The first two days of 1970."""
    arrays = dict.fromkeys(("prices", "day_ahead", "dispatch"), np.arange(48.0))
    tables = dict.fromkeys(arrays, {"start_s": 0, "minutes": 60, "count": 48})  # noqa: RUF024
    numbers = {"gate_hour": 12, "published_hour": 14, "tables": tables, "digest": digest_of(arrays)}
    about = {"years": {"1970": 2}, "days": {table: {"1970": 2} for table in tables}}
    return History("example", numbers, about, partial(dict, arrays))
