"""The cycle limit, and the shadow price on discharge that spreads the cycles over the year."""

import math

from sweep_kernels.problem import Plant

from sweep.model.instance import Instance
from sweep.model.variables import UNSET
from sweep.trading.days import Days

_MARGIN = 1e-9  # so that no order of summing shows the limit passed
# The shadow price is the typical price when use is this far ahead, with the whole year still left.
_LEAD_DAYS = 20
_LEAST_LEFT = 0.002  # as a share of the year's cycles
_FORBIDDING = 1e4  # typical prices


class Warranty:
    """One battery's limit in one year. A part year gets its share.

    Attributes:
        allowed_mwh: The most that may be drawn from the cells in the periods played.
        most_cycled_mwh: The same, less a margin for rounding.
    """

    def __init__(self, instance: Instance, days: Days) -> None:
        self._days, self._cycle_mwh = days, instance.storage_mwh
        self.is_limited = instance.cycles_per_year != UNSET and instance.storage_mwh > 0
        self._per_period = instance.cycles_per_year / days.whole_year
        self.allowed_mwh = math.inf
        if self.is_limited:
            periods = days.played.stop - days.played.start
            self.allowed_mwh = self._per_period * periods * self._cycle_mwh
        self.most_cycled_mwh = self.allowed_mwh * (1 - _MARGIN)

    def spare_mwh(self, cycled_mwh: float) -> float:
        return max(self.most_cycled_mwh - cycled_mwh, 0.0)

    def steering(self, plant: Plant, day: int, cycled_mwh: float, typical_usd: float) -> Plant:
        """The plant with the shadow price added to its wear. It steers, and is never booked."""
        if not self.is_limited:
            return plant
        shadow_usd = typical_usd * self._relative_price(day, self._whole_cycles(cycled_mwh))
        return plant._replace(wear_usd_per_mwh=plant.wear_usd_per_mwh + shadow_usd)

    def next_price_mwh(self, cycled_mwh: float) -> float:
        """The use at which the shadow price next changes within a day."""
        if not self.is_limited:
            return math.inf
        return (self._whole_cycles(cycled_mwh) + 1 - _MARGIN) * self._cycle_mwh

    def _whole_cycles(self, cycled_mwh: float) -> int:
        return math.floor(cycled_mwh / self._cycle_mwh + 2 * _MARGIN)

    def _relative_price(self, day: int, cycles: int) -> float:
        """It is 0 until use runs ahead of the calendar, and climbs faster as the cycles run out.

        It knows only the calendar, and not where a history's data end.
        """
        days, allowed = self._days, self._per_period * self._days.whole_year
        now = max(days.published[day], days.played.start)
        lead = cycles - self._per_period * (now - days.played.start)
        left = self._per_period * (days.new_year + days.whole_year - now) - lead
        if not allowed:
            return _FORBIDDING
        lead_days = max(lead, 0.0) / (self._per_period * days.slots)
        return lead_days / (_LEAD_DAYS * math.sqrt(max(left / allowed, _LEAST_LEFT)))
