"""The real periods of some backtests, packed small enough for a page."""

import base64
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sweep.analysis.comparison import Comparison
from sweep.analysis.gains import solving_seconds
from sweep.errors import InputError
from sweep.model.instance import Instance
from sweep.model.settings import Market
from sweep.store.reader import Store, instances_of, outdated_caveats
from sweep.trading.result import Backtest
from sweep.trading.running import run_backtest

_MOST_BYTES = 4e6
_ZLIB_LEVEL = 1  # the default packs a fifth tighter, in five times the time
_MOST_SOLVING_SECONDS = 10.0


class _Packer:
    """Compresses each distinct series once, since backtests share their prices and their clock."""

    def __init__(self) -> None:
        self.series: list[str] = []
        self._positions: dict[bytes, int] = {}

    def add(self, values: ArrayLike, digits: int) -> int:
        """Give the position of some values in `series`."""
        raw = (np.round(np.asarray(values), digits) + 0.0).astype("<f4").tobytes()
        if raw not in self._positions:
            self._positions[raw] = len(self.series)
            self.series.append(base64.b64encode(zlib.compress(raw, _ZLIB_LEVEL)).decode())
        return self._positions[raw]


def weeks_view(store: Store, comparison: Comparison, batteries: Sequence[int]) -> dict[str, Any]:
    """As many years of some batteries as fit, in their order."""
    packer, backtests = _Packer(), {}
    for number, instance, backtest in _backtests(store, comparison, batteries):
        backtests[number] = _periods(instance, backtest, packer) | {
            "dailyGain": packer.add(comparison.days["gain_usd"].loc[number], 0)
        }
        if sum(map(len, packer.series)) > _MOST_BYTES:
            break
    return {"series": packer.series, "backtests": backtests}


def _backtests(
    store: Store, comparison: Comparison, batteries: Sequence[int]
) -> Iterator[tuple[int, Instance, Backtest]]:
    """The latest year first. One whose periods were not kept is run again, while that is quick."""
    seconds = 0.0
    for battery in batteries:
        numbers = comparison.years_of(battery).index[::-1].tolist()
        for number, instance in zip(numbers, instances_of(store, numbers), strict=True):
            try:
                backtest = store.backtest(number)
            except InputError:
                seconds += solving_seconds(instance)
                # Today's version would give other periods than those behind an older result.
                if seconds > _MOST_SOLVING_SECONDS or outdated_caveats(store, [number]):
                    return
                backtest = run_backtest(instance)
            yield number, instance, backtest


def _periods(instance: Instance, backtest: Backtest, packer: _Packer) -> dict[str, Any]:
    """Energies become powers, and times become steps in minutes on the local clock."""
    periods, per_hour = backtest.periods, 60 / instance.period_minutes
    local = periods.index.tz_convert(backtest.timezone or "UTC").tz_localize(None)
    minutes = (local - pd.Timestamp(instance.year, 1, 1)) // pd.Timedelta(minutes=1)
    energies = {"delivered": "delivered_mwh"}
    if periods["generation_mwh"].any():
        energies["generation"] = "generation_mwh"
    if instance.market != Market.REAL_TIME:
        energies["committed"] = "committed_mwh"
    digits = 1 if instance.discharge_mw >= 10 else 3
    columns = {name: packer.add(per_hour * periods[key], digits) for name, key in energies.items()}
    columns["level"] = packer.add(periods["level_mwh"], digits)
    columns["price"] = packer.add(periods["price_usd"], 2)
    if periods["day_ahead_usd"].notna().any():
        columns["day_ahead"] = packer.add(periods["day_ahead_usd"], 2)
    return {
        "clock": backtest.timezone,
        "minutes": instance.period_minutes,
        "steps": packer.add(np.diff(minutes, prepend=0), 0),
        "columns": columns,
        "awards": [
            {
                "name": product.name,
                "direction": product.direction,
                "series": packer.add(periods[f"{product.name}_mw"], digits),
            }
            for product in instance.history.products_sold(instance)
        ],
    }
