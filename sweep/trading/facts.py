"""What really happened: the series of a history on the periods of a backtest, and their gaps."""

from collections.abc import Collection
from functools import cached_property

import numpy as np
from sweep_kernels.operation.fitting import Steps, find_steps
from sweep_kernels.problem import Floats, Integers

from sweep.model.histories.history import History
from sweep.model.histories.products import Product
from sweep.model.histories.tables import table_of
from sweep.model.histories.timeline import Placed
from sweep.model.plant import Generators, scale_metered
from sweep.trading.blocks import Blocks
from sweep.trading.days import Days


class RealPrices:
    """All the prices of a history. A series has NaN in its gaps, or throughout if absent."""

    def __init__(self, history: History, days: Days) -> None:
        self._history, self.days = history, days
        self.real = history.placed(history.price_table, days.timeline)
        self.day_ahead = self._placed("day_ahead")

    def _placed(self, table: str) -> Placed:
        count = self.days.timeline.count
        if table not in self._history.tables:
            return Placed(np.full(count, np.nan), np.zeros(count, bool))
        return self._history.placed(table, self.days.timeline)

    @cached_property
    def day_ahead_usd(self) -> Floats:
        """F as it was published, with no value held through a gap."""
        values, held = self.day_ahead
        return np.where(held, np.nan, values) if held.any() else values

    @cached_property
    def published_usd(self) -> Floats:
        """The forecast of P that was published the day before: the user's, or else F."""
        if "price_forecast" not in self._history.tables:
            return self.day_ahead_usd
        given_usd = self._placed("price_forecast").values
        return np.where(np.isnan(given_usd), self.day_ahead_usd, given_usd)

    def steps(self, price_lag: int) -> Steps:
        """Which price each period has, and when that is known: with no lag, when it has ended."""
        table, timeline = self._history.price_table, self.days.timeline
        own, found = self._history.timeline_of(table), self._history.intervals(table)
        steps = Steps(*np.empty((len(Steps._fields), timeline.count), np.int64))
        find_steps(
            own.start_s - timeline.start_s,
            own.period_s,
            found.starts_s - timeline.start_s,
            found.minutes,
            timeline.period_s,
            max(price_lag, 1),
            steps,
        )
        return steps

    @cached_property
    def reserves(self) -> list["RealReserve"]:
        return [
            RealReserve(self._history, product, self.days) for product in self._history.products
        ]


class RealReserve:
    """One product's prices, per MW and hour.

    Attributes:
        is_sold: Where a period's block has no blank price.
    """

    def __init__(self, history: History, product: Product, days: Days) -> None:
        self.blocks = Blocks(product, days)
        self.price_usd = history.placed(product.table, days.timeline).values
        blanks = np.bincount(self.blocks.number, np.isnan(self.price_usd))
        self.is_sold = blanks[self.blocks.number] == 0


class RealGeneration:
    """A plant's output.

    Attributes:
        energy_mwh: f, with NaN in gaps.
        forecast_mwh: The user's forecast of its metered part, if there is one.
        most_mwh: f at the plant's rating.
        held: Where f rests on a value that holds through a gap.
    """

    def __init__(self, history: History, days: Days, plant: Generators) -> None:
        timeline, period_h = days.timeline, days.timeline.minutes / 60
        sources = [source for source in sorted(history.sources) if plant.rated_mw[source]]
        self._timeline, self._sources = timeline, list(map(history.timeline_of, sources))
        self.most_mwh = period_h * sum(plant.rated_mw[source] for source in sources)
        self.energy_mwh, self.held = np.zeros(timeline.count), np.zeros(timeline.count, bool)
        self.forecast_mwh: Floats | None = None
        if sources:
            self.energy_mwh = period_h * history.source_series(timeline).output_mw(plant)
        for source in sources:
            name = next(name for name in history.arrays if table_of(name) == source)
            self.held |= history.placed(name, timeline).held
        if "generation" in sources and "generation_forecast" in history.tables:
            forecast_mw = history.placed("generation_forecast", timeline).values
            rated_mw = history.tables["generation"]["rated_mw"]
            self.forecast_mwh = period_h * scale_metered(forecast_mw, rated_mw, plant)

    def last_ended(self, periods: Integers) -> Integers:
        """At the start of each of some periods, the last one whose own intervals are all over."""
        now_s = ended_s = self._timeline.start_s + periods * self._timeline.period_s
        for own in self._sources:
            ended_s = np.minimum(ended_s, now_s - (now_s - own.start_s) % own.period_s)
        return np.maximum((ended_s - self._timeline.start_s) // self._timeline.period_s - 1, 0)


class Facts:
    """What a backtest is settled on. The simulator and the market read it, and no strategy does.

    Attributes:
        price_usd: P, with NaN in gaps.
        day_ahead_usd: F likewise.
        generation_mwh: f, or 0 where the plant is stopped.
        dispatch_mwh: The battery's output b, if it is given.
        stopped: Where something that is settled has no value, not even one that holds.
        held: Where the plant runs on a value that holds through a gap.
    """

    def __init__(
        self,
        history: History,
        prices: RealPrices,
        generation: RealGeneration,
        settled_tables: Collection[str],
    ) -> None:
        self.days, self.prices, self.generation = prices.days, prices, generation
        settled = [prices.real, Placed(generation.energy_mwh, generation.held)]
        self.price_usd, self.day_ahead_usd = prices.real.values, prices.day_ahead_usd
        if "day_ahead" in settled_tables:
            settled.append(prices.day_ahead)
            self.day_ahead_usd = prices.day_ahead.values
        if "dispatch" in settled_tables:
            settled.append(history.placed("dispatch", self.days.timeline))
            self.dispatch_mwh = settled[-1].values * (self.days.timeline.minutes / 60)
        self.stopped = np.any([np.isnan(each.values) for each in settled], axis=0)
        self.held = np.any([each.held for each in settled], axis=0) & ~self.stopped
        self.generation_mwh = generation.energy_mwh
        if generation.most_mwh:
            self.generation_mwh = np.where(self.stopped, 0.0, generation.energy_mwh)
