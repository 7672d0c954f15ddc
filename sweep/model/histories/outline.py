"""What a history has, and which part of it a backtest uses. None of this needs its series."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from sweep._util.formatting import format_list
from sweep.errors import InputError
from sweep.model.content import Site
from sweep.model.histories.products import Product
from sweep.model.histories.tables import SOURCES, product_name
from sweep.model.histories.timeline import Timeline, year_bounds_s
from sweep.model.plant import Generators
from sweep.model.settings import Market, Setting
from sweep.model.site_keys import SiteKeys
from sweep.model.solar import default_orientation

ENOUGH_DAYS = 90  # to fit on, and to make a year the default
_EUROPEAN = ("EUR", "GBP", "CHF", "DKK", "NOK", "SEK", "PLN", "CZK")
_SIZE_KEYS = {"generation": "generation_mw", "wind": "turbines", "solar": "solar_mw"}


class Outline(Site):
    """A history without its series, which is all that plans and stored results need.

    Args:
        name: For messages and tables.
        numbers: Its identity: the clock, the market's hours, the digest of the series, and under
            `tables` the times and facts of each series.
        about: What was learnt while reading it, such as the days of data in each year.
    """

    kind = "history"

    def __init__(self, name: str, numbers: Mapping[str, Any], about: Mapping[str, Any]) -> None:
        super().__init__(name, numbers, about)
        self.tables: Mapping[str, Mapping[str, Any]] = self.numbers["tables"]
        self.timezone: str | None = self.numbers.get("timezone")
        self.sources = frozenset(self.tables).intersection(SOURCES)
        self.has_real_time_prices = "prices" in self.tables
        self.price_table = "prices" if self.has_real_time_prices else "day_ahead"
        self.products = tuple(
            Product.restore(product, self.tables[table])
            for table in sorted(self.tables)
            if (product := product_name(table))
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

    @property
    def seems_european(self) -> bool:
        return str(self.timezone).startswith("Europe/") or self.currency in _EUROPEAN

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

    def settled_tables(self, instance: SiteKeys) -> list[str]:
        """Those that a backtest's cash rests on. Only they shorten its year or stop the plant."""
        sizes_mw = Generators.of(instance).rated_mw
        return self._settled(
            instance.market == Market.DAY_AHEAD, sizes_mw, instance.setting == Setting.GIVEN
        )

    def _settled(self, scheduled: bool, sizes: Mapping[str, float], given: bool) -> list[str]:
        used = {**sizes, "day_ahead": scheduled, "dispatch": given, self.price_table: True}
        return [table for table in sorted(self.tables) if used.get(table)]

    def products_sold(self, instance: SiteKeys) -> tuple[Product, ...]:
        """The reserves that a backtest's battery may offer."""
        return self.products if instance.reserve_share else ()

    def tables_used(self, instance: SiteKeys) -> list[str]:
        """The settled tables, the forecasts of them, and the prices of the reserves on offer."""
        used = set(self.settled_tables(instance))
        if instance.setting != Setting.GIVEN:
            used |= {"day_ahead", "price_forecast"}
            used |= {"generation_forecast"} if "generation" in used else set()
        used |= {product.table for product in self.products_sold(instance)}
        return sorted(used.intersection(self.tables))

    def untrained_tables(self, instance: SiteKeys) -> list[str]:
        """Those with too few days before the instance's year. Any makes it in sample."""
        tables = [table for table in self.settled_tables(instance) if table != "dispatch"]
        # Under GIVEN, a fit only decides when to curtail, and only if the price is not yet known.
        curtails_blind = instance.price_lag and self.sources.intersection(tables)
        if instance.setting == Setting.GIVEN and not curtails_blind:
            return []
        years = range(instance.year - instance.training_years, instance.year)
        return [
            table for table in tables if sum(self.days(table, year) for year in years) < ENOUGH_DAYS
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

    def periods_of(self, instance: SiteKeys) -> Timeline:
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
