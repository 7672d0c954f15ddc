"""A history: real prices and generation at one place."""

import hashlib
import math
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from sweep_kernels.problem import Floats

from sweep._util.formatting import format_list
from sweep.errors import DamagedStoreError, InputError
from sweep.model.content import Site
from sweep.model.histories.caveats import caveats_of
from sweep.model.histories.intervals import Intervals, find_intervals
from sweep.model.histories.products import Product
from sweep.model.histories.tables import SOURCES, kind_of, product_name, table_of
from sweep.model.histories.timeline import Integers, Placed, Timeline, place, year_bounds_s
from sweep.model.plant import Generators, SourceSeries
from sweep.model.settings import Market, Setting
from sweep.model.solar import default_orientation

if TYPE_CHECKING:
    import pandas as pd

    from sweep.model.instance import Instance

ENOUGH_DAYS = 90  # to fit on, and to make a year the default
_SIZE_KEYS = {"generation": "generation_mw", "wind": "turbines", "solar": "solar_mw"}
_COLUMNS = {"generation": "generation_mw", "wind": "speed_mps"}  # as `SourceSeries` names them


def digest_of(arrays: Mapping[str, Floats]) -> str:
    """The same for the same numbers, on any machine and whatever bits their NaNs have."""
    digest = hashlib.sha256()
    for name in sorted(arrays):
        values = np.where(np.isnan(arrays[name]), np.inf, arrays[name] + 0.0)
        digest.update(name.encode() + values.astype("<f8").tobytes())
    return digest.hexdigest()


class History(Site):
    """What happened at one place. It is small, and fetches its series only when they are used.

    Args:
        name: For messages and tables.
        numbers: Its identity: the clock, the market's hours, the digest of the series, and under
            `tables` the times and facts of each series.
        about: What was learnt while reading it, such as the days of data in each year.
        load: Gives the series by name, with NaN in gaps. Those of [solar] are "solar.COLUMN".
    """

    kind = "history"

    def __init__(
        self,
        name: str,
        numbers: Mapping[str, Any],
        about: Mapping[str, Any],
        load: Callable[[], Mapping[str, Floats]],
    ) -> None:
        super().__init__(name, numbers, about)
        self.load = load
        self.tables: Mapping[str, Mapping[str, Any]] = self.numbers["tables"]
        self.timezone: str | None = self.numbers.get("timezone")
        self.sources = frozenset(self.tables).intersection(SOURCES)
        self.has_real_time_prices = "prices" in self.tables
        self.price_table = "prices" if self.has_real_time_prices else "day_ahead"
        self.products = tuple(
            Product.restore(name, self.tables[table])
            for table in sorted(self.tables)
            if (name := product_name(table))
        )
        self.years = {int(year): days for year, days in self.about.get("years", {}).items()}
        self.defaults = self._defaults()

    def _defaults(self) -> dict[str, Any]:
        years = {year: min(days, ENOUGH_DAYS) for year, days in self.years.items()}
        if "dispatch" in self.tables:  # the user's own operation is what they will compare with
            years = {year: min(days, self.days("dispatch", year)) for year, days in years.items()}
        defaults: dict[str, Any] = {
            "year": max(years, key=lambda year: (years[year], year), default=0),
            "market": Market.REAL_TIME if self.has_real_time_prices else Market.DAY_AHEAD,
        }
        if "generation" in self.tables:
            defaults["generation_mw"] = self.tables["generation"]["rated_mw"]
        if "solar" in self.tables:
            defaults |= default_orientation(self.tables["solar"]["latitude"])
        return defaults

    def days(self, table: str, year: int) -> float:
        """How many days of a year a table has values for."""
        return float(self.about["days"][table].get(str(year), 0))

    def price_minutes(self, year: int) -> int:
        """How long a price lasts in a year. If that changes during the year, the shortest."""
        rows_minutes = self.timeline_of(self.price_table).minutes
        return int(self.about.get("minutes", {}).get(str(year), rows_minutes))

    def check_grid(self, grid: Mapping[str, list[Any]]) -> None:
        given = Setting.GIVEN in grid.get("setting", [])
        if Market.DAY_AHEAD in grid["market"] and "day_ahead" not in self.tables:
            raise InputError(f"market day-ahead needs a [day_ahead] table, and {self} has none")
        if given and "dispatch" not in self.tables:
            raise InputError(f"setting GIVEN needs a [dispatch] table, and {self} has none")
        sizes = {source: any(grid.get(key, [1])) for source, key in _SIZE_KEYS.items()}
        tables = self._settled(Market.DAY_AHEAD in grid["market"], sizes, given)
        for year in grid.get("year", [self.defaults["year"]]):
            if not self._covers(year, tables):
                years = map(int, self.about["days"][self.price_table])
                covered = sorted(each for each in years if self._covers(each, tables))
                raise InputError(
                    f"year is {year}, but the series of {self} have only these years in common: "
                    f"{', '.join(map(str, covered)) or 'none'}. The backtest needs "
                    f"{format_list(f'[{table}]' for table in tables)}."
                )

    def _covers(self, year: int, tables: list[str]) -> bool:
        return all(self.days(table, year) for table in tables) and bool(
            self.periods(year, self.price_minutes(year), tables).count
        )

    def caveats(self, instance: "Instance") -> list[str]:
        return caveats_of(self, instance)

    def settled_tables(self, instance: "Instance") -> list[str]:
        """Those that a backtest's cash rests on. Only they shorten its year or stop the plant."""
        sizes_mw = Generators.of(instance).rated_mw
        return self._settled(
            instance.market == Market.DAY_AHEAD, sizes_mw, instance.setting == Setting.GIVEN
        )

    def _settled(self, scheduled: bool, sizes: Mapping[str, float], given: bool) -> list[str]:
        used = {**sizes, "day_ahead": scheduled, "dispatch": given, self.price_table: True}
        return [table for table in sorted(self.tables) if used.get(table)]

    def products_sold(self, instance: "Instance") -> tuple[Product, ...]:
        """The reserves that a backtest's battery may offer."""
        return self.products if instance.reserve_share else ()

    def tables_used(self, instance: "Instance") -> list[str]:
        """The settled tables, the forecasts of them, and the prices of the reserves on offer."""
        used = set(self.settled_tables(instance))
        if instance.setting != Setting.GIVEN:
            used |= {"day_ahead", "price_forecast"}
            used |= {"generation_forecast"} if "generation" in used else set()
        used |= {product.table for product in self.products_sold(instance)}
        return sorted(used.intersection(self.tables))

    def untrained_tables(self, instance: "Instance") -> list[str]:
        """Those with too few days before the instance's year. Any makes it in sample."""
        if instance.setting == Setting.GIVEN:  # nothing is fitted
            return []
        years = range(instance.year - instance.training_years, instance.year)
        return [
            table
            for table in self.settled_tables(instance)
            if sum(self.days(table, year) for year in years) < ENOUGH_DAYS
        ]

    def timeline_of(self, table: str) -> Timeline:
        """The intervals of one series, from its first value to its last."""
        start_s, minutes, count = (self.tables[table][k] for k in ("start_s", "minutes", "count"))
        return Timeline(int(start_s), int(minutes), int(count), self.timezone)

    def timeline(self, start_s: int, end_s: int, minutes: int) -> Timeline:
        """Periods from a local midnight, or from just after it if the prices' intervals do."""
        prices = self.timeline_of(self.price_table)
        first_s, first_minutes = self.about.get("first_price", (prices.start_s, prices.minutes))
        start_s += (first_s - start_s) % (60 * math.gcd(minutes, first_minutes))
        return Timeline(start_s, minutes, -((start_s - end_s) // (60 * minutes)), self.timezone)

    def periods_of(self, instance: "Instance") -> Timeline:
        """Those that a backtest plays. This loads no series."""
        return self.periods(instance.year, instance.period_minutes, self.settled_tables(instance))

    def periods(self, year: int, minutes: int, tables: Iterable[str] | None = None) -> Timeline:
        """Those of a year, from when all of `tables` have begun until one has ended."""
        whole = self.timeline(*year_bounds_s(self.timezone, year), minutes)
        series = [self.timeline_of(table) for table in tables or self.tables]
        kept = whole.covering(
            max(each.start_s for each in series) - whole.period_s + 1,
            min(each.end_s for each in series),
        )
        start_s = whole.start_s + kept.start * whole.period_s
        return Timeline(start_s, minutes, kept.stop - kept.start, self.timezone)

    @property
    def arrays(self) -> Mapping[str, Floats]:
        """The series, loaded and checked once in each process."""
        return _checked_arrays(self)

    def placed(self, name: str, timeline: Timeline) -> Placed:
        """One of `arrays` on other periods."""
        table = table_of(name)
        gaps = {"hold": kind_of(table).holds, "whole": bool(product_name(table))}
        return place(self.arrays[name], self.timeline_of(table), timeline, **gaps)

    def intervals(self, table: str) -> Intervals:
        """The price that each period of a price table belongs to."""
        return _intervals(self, table)

    def price_edges_s(self, table: str) -> Integers:
        """The ascending bounds of each price's own interval, through gaps too."""
        return self.intervals(table).edges_s

    def source_series(self, timeline: Timeline) -> SourceSeries:
        """The weather and the metered output on some periods, from which a plant's follows."""
        return _source_series(self, timeline)

    def mean_generation_mw(self, instance: "Instance") -> float:
        output_mw = self.source_series(self.periods_of(instance)).output_mw(Generators.of(instance))
        return float(np.nanmean(output_mw))

    def series(self, table: str) -> "pd.Series":
        """One series as it was read, such as "prices" or "solar.ghi_w_m2", with NaN in gaps."""
        import pandas as pd

        timeline = self.timeline_of(table_of(table))
        return pd.Series(self.arrays[table], timeline.index, name=table)


@lru_cache(maxsize=4)
def _checked_arrays(history: History) -> Mapping[str, Floats]:
    arrays = history.load()
    if digest_of(arrays) != history.numbers["digest"]:
        raise DamagedStoreError(f"the series of the history {history} do not match their checksum")
    return arrays


@lru_cache(maxsize=2)
def _intervals(history: History, table: str) -> Intervals:
    split = history.tables[table].get("split", ())
    return find_intervals(history.arrays[table], history.timeline_of(table), split)


@lru_cache(maxsize=2)
def _source_series(history: History, timeline: Timeline) -> SourceSeries:
    columns = {
        _COLUMNS.get(name, name.removeprefix("solar.")): history.placed(name, timeline).values
        for name in history.arrays
        if table_of(name) in history.sources
    }
    return SourceSeries(
        columns or {"generation_mw": np.zeros(timeline.count)},
        height_m=history.tables.get("wind", {}).get("height_m"),
        rated_mw=history.tables.get("generation", {}).get("rated_mw"),
    )
