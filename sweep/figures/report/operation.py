"""The real periods of some backtests, packed small enough for a page."""

import base64
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from sweep.analysis.comparison import Comparison
from sweep.analysis.gains import solving_seconds
from sweep.errors import InputError
from sweep.model.instance import Instance
from sweep.model.settings import Market
from sweep.store.reader import Store, instances_of
from sweep.trading.result import Backtest
from sweep.trading.running import run_backtest

_MOST_BYTES = 4e6
_MOST_SOLVING_SECONDS = 10.0


def weeks_view(store: Store, comparison: Comparison, batteries: Sequence[int]) -> dict[str, Any]:
    """As many years of some batteries as fit, in their order. Each series is held only once."""
    packed: dict[str, int] = {}
    backtests, clocks = {}, {}
    for number, instance, backtest in _backtests(store, comparison, batteries):
        columns = _columns(instance, backtest) | {
            "daily_gain": comparison.days["gain_usd"].loc[number].round()
        }
        backtests[number] = {
            name: packed.setdefault(_pack(values), len(packed)) for name, values in columns.items()
        }
        clocks[number] = backtest.timezone
        if sum(map(len, packed)) > _MOST_BYTES:
            break
    return {"series": list(packed), "backtests": backtests, "clocks": clocks}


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
                if seconds > _MOST_SOLVING_SECONDS:
                    return
                backtest = run_backtest(instance)
            yield number, instance, backtest


def _columns(instance: Instance, backtest: Backtest) -> dict[str, pd.Series]:
    """Energies become powers, and times become steps in minutes on the local clock."""
    periods, per_hour = backtest.periods, 60 / instance.period_minutes
    local = periods.index.tz_convert(backtest.timezone or "UTC").tz_localize(None)
    minutes = pd.Series((local - pd.Timestamp(0)) // pd.Timedelta(minutes=1))
    energies = {"delivered": "delivered_mwh"}
    if periods["generation_mwh"].any():
        energies["generation"] = "generation_mwh"
    if instance.market != Market.REAL_TIME:
        energies["committed"] = "committed_mwh"
    digits = 1 if instance.discharge_mw >= 10 else 3
    columns = {name: (per_hour * periods[key]).round(digits) for name, key in energies.items()}
    columns |= {"level": periods["level_mwh"].round(digits), "price": periods["price_usd"].round(2)}
    if periods["day_ahead_usd"].notna().any():
        columns["day_ahead"] = periods["day_ahead_usd"].round(2)
    return columns | {"steps": minutes - minutes.shift(fill_value=0)}


def _pack(values: pd.Series) -> str:
    text = values.to_json(orient="values", date_format="iso")
    return base64.b64encode(zlib.compress(text.encode())).decode()
