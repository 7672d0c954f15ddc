"""Price and wind processes whose states are bins of the data. See docs/reference/scenario.md."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sweep_kernels.problem import Floats

from sweep.model.scenarios.calendar import Calendar, Integers
from sweep.model.scenarios.fields import Fields

_CHAIN_KEYS = ("model", "month_hour", "states", "first_state", "transition")
_PRICE_KEYS = ("scale", "weekday_hour", "half_life_hours", "level_limits")
_FORMAT_2_KEYS = ("month_state", "limits", "crisis_markup", "crisis_transition")
CRISIS_FACTOR = 10  # times the usual price
_CRISIS_HALF_LIFE_HOURS = 4
_LARGEST_TERM = 20  # sinh of four such terms is still an ordinary float


def find_bins(lower_edges: Floats, values: Floats) -> Integers:
    """The last bin that starts at or below each value. The first also takes all below it."""
    return np.searchsorted(lower_edges[1:], values, side="right")


def find_cells(corners: Floats, levels: Floats, residuals: Floats) -> Integers:
    """Bins by level, and within those by residual. `corners` has each cell's two lower edges."""
    level_edges = np.unique(corners[:, 0])
    level_bins, cells = find_bins(level_edges, levels), np.empty(len(levels), np.int64)
    for level_bin, edge in enumerate(level_edges):
        own, here = np.flatnonzero(corners[:, 0] == edge), level_bins == level_bin
        cells[here] = own[find_bins(corners[own, 1], residuals[here])]
    return cells


def recent_mean(values: Floats, elapsed_hours: Integers, half_life_hours: float) -> Floats:
    """The exponentially weighted mean of each value and those before it. A gap ages them too."""
    decays = 0.5 ** (np.diff(elapsed_hours, prepend=elapsed_hours[0]) / half_life_hours)
    total, weight, means = 0.0, 0.0, []
    for value, decay in zip(values.tolist(), decays.tolist(), strict=True):
        total, weight = total * decay + value, weight * decay + 1
        means.append(total / weight)
    return np.array(means)


def _chain(fields: Fields, states: int) -> tuple[Floats, int]:
    transition = fields.probabilities("transition", states, states)
    return transition, fields.whole("first_state", 0, states - 1)


class EmpiricalPrices:
    """P = scale · sinh(season + residual): additive near zero, and proportional at high prices.

    A state is a bin of the residual within a bin of its recent mean, the level. The level lets
    the chain tell an expensive hour from an expensive week. Where the data had a crisis, all
    states come twice: the second time with the month's markup, which a slow chain turns on and off.
    """

    def __init__(self, table: Any, place: str) -> None:
        fields = Fields(table, place, (*_CHAIN_KEYS, *_PRICE_KEYS, *_FORMAT_2_KEYS))
        self._scale_usd = fields.number("scale", 1e-6)
        self._month_hour = fields.array("month_hour", 12, 24)
        self._weekday_hour = fields.array("weekday_hour", 7, 24)
        self._half_life_hours = fields.number("half_life_hours", 0.01)
        self._level_limits = np.sort(fields.array("level_limits", 2))
        states = fields.array("states", "states", 3)
        self._month_state: Floats = np.zeros((12, len(states)))
        if "month_state" in fields:
            self._month_state = fields.array("month_state", 12, len(states))
        for key in ("month_hour", "weekday_hour", "states", "month_state"):
            if np.abs(np.array(table.get(key, 0))).max() > _LARGEST_TERM:
                raise fields.error(
                    key, f"is in units of asinh(price / scale): ±{_LARGEST_TERM} at most"
                )
        self._corners, self._residuals = states[:, :2], states[:, 2]
        corners = list(map(tuple, self._corners))
        if corners != sorted(set(corners)):
            raise fields.error(
                "states", "must ascend by level and then by residual, with no repeats"
            )
        self.transition, self.first_state = _chain(fields, len(states))
        self.spikes_usd, self.spike_probabilities = np.zeros(1), np.ones(1)
        self._limits_usd: Floats = np.array([-np.inf, np.inf])
        if "limits" in fields:
            self._limits_usd = np.sort(fields.array("limits", 2))
        self._markup_usd: Floats | None = None
        if "crisis_markup" in fields or "crisis_transition" in fields:
            self._markup_usd = fields.array("crisis_markup", 12)
            crisis_transition = fields.probabilities("crisis_transition", 2, 2)
            self.transition = np.kron(crisis_transition, self.transition).astype(float)

    def _season(self, calendar: Calendar) -> Floats:
        by_month = self._month_hour[calendar.month, calendar.hour]
        return by_month + self._weekday_hour[calendar.weekday, calendar.hour]

    def prices_usd(self, calendar: Calendar) -> Floats:
        residuals = self._residuals + self._month_state[calendar.month]
        prices_usd = self._scale_usd * np.sinh(self._season(calendar)[:, None] + residuals)
        prices_usd = prices_usd.clip(*self._limits_usd)
        if self._markup_usd is None:
            return prices_usd
        in_crisis_usd = prices_usd + self._markup_usd[calendar.month, None]
        return np.hstack([prices_usd, in_crisis_usd.clip(*self._limits_usd)])

    def find_states(self, calendar: Calendar, prices_usd: Floats) -> Integers:
        residuals = np.arcsinh(prices_usd / self._scale_usd) - self._season(calendar)
        limited = np.clip(residuals, *self._level_limits)
        levels = recent_mean(limited, calendar.elapsed_hours, self._half_life_hours)
        states = find_cells(self._corners, levels, residuals)
        if self._markup_usd is None:
            return states
        lately = recent_mean(residuals, calendar.elapsed_hours, _CRISIS_HALF_LIFE_HOURS)
        return states + len(self._corners) * (lately > np.log(CRISIS_FACTOR))


class EmpiricalWind:
    """Speed = season + spread · residual. A state is a bin of the residual.

    Each holds several equally likely residuals: a power curve bends, so the mean power over a bin
    is not the power at its mean speed.
    """

    def __init__(self, table: Any, place: str) -> None:
        fields = Fields(table, place, (*_CHAIN_KEYS, "height_m", "spread", "residuals"))
        self.height_m = fields.number("height_m", 1, 1000) if "height_m" in fields else None
        self._season_mps = fields.array("month_hour", 12, 24)
        self._spread_mps = fields.array("spread", 12, 24)
        if (self._spread_mps <= 0).any():
            raise fields.error("spread", "must be above 0")
        self._edges = fields.ascending("states")
        residuals = fields.array("residuals", len(self._edges), "residuals")
        swings_mps = np.multiply.outer(self._spread_mps, residuals)
        self._speeds_mps = np.maximum(self._season_mps[..., None, None] + swings_mps, 0)
        self.transition, self.first_state = _chain(fields, len(self._edges))

    def speeds_mps(self, calendar: Calendar) -> Floats:
        return self._speeds_mps[calendar.month, calendar.hour]

    def expect(self, calendar: Calendar, function: Callable[[Floats], Floats]) -> Floats:
        return function(self._speeds_mps).mean(axis=-1)[calendar.month, calendar.hour]

    def find_states(self, calendar: Calendar, speeds_mps: Floats) -> Integers:
        cells = calendar.month, calendar.hour
        return find_bins(
            self._edges, (speeds_mps - self._season_mps[cells]) / self._spread_mps[cells]
        )
