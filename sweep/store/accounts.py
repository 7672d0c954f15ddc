"""Stored backtests as pandas tables: their periods, and their cash by day and by source."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from sweep_kernels.problem import Floats

from sweep.model.histories.timeline import Timeline, midnight_s
from sweep.model.instance import Instance
from sweep.model.instance_table import Instances, Rows
from sweep.model.metrics import PERIODS
from sweep.store.ledger import Ledger
from sweep.store.part_arrays import PERIODS_ARRAY
from sweep.store.parts import PartReader

_OTHER_THAN_ENERGY = ("wear_usd_per_mwh", "credit_usd_per_mwh", "terminal_usd_per_mwh")


def read_periods(part: PartReader, slot: int, instance: Instance) -> pd.DataFrame:
    """A column that is newer than the part, such as `reserve_usd`, is 0."""
    values, starts_s = part.compact(slot)[PERIODS_ARRAY], part.record.first_periods_s
    start_s = starts_s[slot] if starts_s else _first_period_of_release_1_1_s(instance)
    times = Timeline(start_s, instance.period_minutes, values.shape[1]).index
    periods = pd.DataFrame(values.T, times, part.quantities())
    return periods.assign(**{name: 0.0 for name in PERIODS if name not in periods})


def _first_period_of_release_1_1_s(instance: Instance) -> int:
    """It began with the year, or with the period in which the last of all series began."""
    history, period_s = instance.history, 60 * instance.period_minutes
    prices = history.timeline_of(history.price_table)
    start_s = midnight_s(history.timezone, instance.year)
    start_s += (prices.start_s - start_s) % math.gcd(period_s, prices.period_s)
    begun_s = max(history.timeline_of(table).start_s for table in history.tables)
    return start_s + max(begun_s - start_s, 0) // period_s * period_s


def cash_by_day(ledger: Ledger, instances: Instances, rows: Rows) -> pd.DataFrame:
    years = instances.labels("year", rows)
    days = {year: _dates(year) for year in np.unique(years).tolist()}
    dates = pd.DatetimeIndex([date for each in days.values() for date in each], name="date")
    cash_usd = np.full((len(rows), len(dates)), np.nan)
    for index, part, slot in _slots(ledger, rows):
        first, count = dates.get_loc(days[years[index]][0]), len(days[years[index]])
        cash_usd[index, first : first + count] = part.cash_by_day_usd(slot)[:count]
    frame = pd.DataFrame(cash_usd, pd.Index(rows, name="instance"), dates)
    return frame.dropna(axis="columns", how="all")


def cash_by_source(ledger: Ledger, instances: Instances, rows: Rows) -> pd.DataFrame:
    years = instances.labels("year", rows)
    is_mixed = np.any([instances.labels(name, rows) for name in _OTHER_THAN_ENERGY], axis=0)
    cash_usd: dict[str, Floats] = {}
    for index, part, slot in _slots(ledger, rows):
        by_source = part.cash_by_source_usd(slot)
        if not by_source:  # as release 1.1.0 left it
            total_usd = _by_month(part.cash_by_day_usd(slot), years[index])
            by_source = {"all sources" if is_mixed[index] else "energy": total_usd}
        for name, by_month_usd in by_source.items():
            if name not in cash_usd:
                cash_usd[name] = np.full((len(rows), 12), np.nan)
            cash_usd[name][index] = by_month_usd
    months = (12 * (years[:, None] - 1970) + np.arange(12)).astype("datetime64[M]")
    labels = pd.MultiIndex.from_arrays(
        [rows.repeat(12), months.ravel().astype("datetime64[us]")], names=["instance", "month"]
    )
    frame = pd.DataFrame({name: each.ravel() for name, each in cash_usd.items()}, labels)
    return frame.dropna(how="all").fillna(0.0).rename_axis(columns="source")


def _dates(year: int) -> pd.DatetimeIndex:
    return pd.date_range(f"{year}-01-01", f"{year}-12-31")


def _by_month(by_day_usd: Floats, year: int) -> Floats:
    months = _dates(year).month
    return pd.Series(by_day_usd[: len(months)]).groupby(months).sum(min_count=1).to_numpy()


def _slots(ledger: Ledger, rows: Rows) -> Iterator[tuple[int, PartReader, int]]:
    """Each row's place among `rows`, its part and its slot. Each part is opened once."""
    places: dict[Path, dict[int, int]] = {}
    for index, row in enumerate(rows.tolist()):
        places.setdefault(ledger.part_of(row), {})[row] = index
    for path, place in places.items():
        part = PartReader(path)
        for slot, row in enumerate(part.record.instances):
            if row in place:
                yield place[row], part, slot
