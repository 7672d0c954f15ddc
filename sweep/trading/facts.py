"""What really happened: the series of a history on the periods of a backtest, and their gaps."""

from collections.abc import Collection

import numpy as np

from sweep.model.histories.history import History
from sweep.model.plant import Generators, scale_metered
from sweep.trading.days import Days


class RealPrices:
    """
    Attributes:
        price_usd: P, with NaN in gaps.
        day_ahead_usd: F, with NaN in gaps or throughout.
        held: Where either is a value that holds through a gap.
        missing: Where either has no value.
    """

    def __init__(self, history: History, days: Days) -> None:
        self.price_usd, self.held = history.placed(history.price_table, days.timeline)
        self.missing = np.isnan(self.price_usd)
        self.day_ahead_usd = np.full(days.timeline.count, np.nan)
        if "day_ahead" in history.tables:
            self.day_ahead_usd, held = history.placed("day_ahead", days.timeline)
            self.held, self.missing = self.held | held, self.missing | np.isnan(self.day_ahead_usd)


class RealGeneration:
    """
    Attributes:
        energy_mwh: f, with NaN in gaps.
        forecast_mwh: The user's forecast of its metered part, if there is one.
        held: Where it rests on a value that holds through a gap.
        missing: Where it, or its forecast, has no value.
    """

    def __init__(
        self, history: History, days: Days, plant: Generators, tables: Collection[str]
    ) -> None:
        timeline = days.timeline
        period_h = timeline.minutes / 60
        self.energy_mwh = period_h * history.source_series(timeline).output_mw(plant)
        self.most_mwh = period_h * sum(plant.rated_mw.values())
        self.held = np.zeros(timeline.count, bool)
        for table in history.sources.intersection(tables):
            name = next(name for name in history.arrays if name.partition(".")[0] == table)
            self.held |= history.placed(name, timeline).held
        self.missing, self.forecast_mwh = np.isnan(self.energy_mwh), None
        if "generation_forecast" in tables:
            forecast_mw = history.placed("generation_forecast", timeline).values
            rated_mw = history.tables["generation"]["rated_mw"]
            self.forecast_mwh = period_h * scale_metered(forecast_mw, rated_mw, plant)
            self.missing |= np.isnan(self.forecast_mwh)


class Facts:
    """Only the simulator, the market and the fit read these. No strategy does."""

    def __init__(self, days: Days, prices: RealPrices, generation: RealGeneration) -> None:
        self.days, self.price_usd, self.day_ahead_usd = days, prices.price_usd, prices.day_ahead_usd
        self.stopped = prices.missing | generation.missing
        self.held = (prices.held | generation.held) & ~self.stopped
        self.generation_mwh = np.where(self.stopped, 0.0, generation.energy_mwh)
