"""The grid's step: a default that fits the plant, and a warning for one that does not.

The shares below keep a battery's gain within 2% of that on a far finer grid. docs/studies.md has
the method.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

from sweep.model.settings import Market

if TYPE_CHECKING:
    from sweep.model.content import Site
    from sweep.model.plant import PlantKeys
    from sweep.model.scenarios.turbine import Turbine

PAPERS_STEP_MWH = 25.0
_FEWEST_STEPS, _MOST_STEPS = 5, 24  # in the smallest of the battery's and the line's ratings
_STEPS_IN_OUTPUT = 100
_MOST_COMMITMENTS, _MOST_LEVELS = 8000, 2000  # past these, a default would take minutes
_BACKTEST_LEVELS, _BACKTEST_STEPS = 12, 6
_BACKTEST_STEP_H = 1.0  # of the battery's power
_COARSE_STEPS = 4


class Ratings(NamedTuple):
    """The parameters that the default follows."""

    history: "Site"
    market: str
    line_mw: float
    storage_mwh: float
    usable_share: float
    charge_mw: float
    discharge_mw: float
    turbine: "Turbine"
    turbines: float
    solar_mw: float
    generation_mw: float

    @property
    def usable_mwh(self) -> float:
        return usable_mwh(self.storage_mwh, self.usable_share)

    @property
    def has_battery(self) -> bool:
        return self.storage_mwh > 0 and max(self.charge_mw, self.discharge_mw) > 0

    @property
    def commits_on_grid(self) -> bool:
        return self.market == Market.HOUR_AHEAD

    @property
    def smallest_mwh(self) -> float:
        """The least that the line or the battery can move in an hour."""
        battery = (self.usable_mwh, self.charge_mw, self.discharge_mw) if self.has_battery else ()
        return min(rating for rating in (self.line_mw, *battery) if rating > 0)

    @property
    def is_of_papers_size(self) -> bool:
        large = self.usable_mwh >= 200 and min(self.charge_mw, self.discharge_mw) >= 50
        return self.line_mw >= 100 and (large or not self.has_battery)

    def default_step_mwh(self) -> float:
        if self.is_of_papers_size and not self.history:
            return PAPERS_STEP_MWH
        step_mwh = self._for_backtest_mwh() if self.history else self._for_scenario_mwh()
        step_mwh = max(step_mwh, self.usable_mwh / _MOST_LEVELS)
        if self.commits_on_grid:
            step_mwh = max(step_mwh, self.line_mw / _MOST_COMMITMENTS)
        if not self.has_battery or step_mwh > self.usable_mwh / 2:
            return step_mwh
        # An even number of steps, so that both full and half full are levels.
        return self.usable_mwh / (2 * math.ceil(self.usable_mwh / (2 * step_mwh) - 1e-9))

    def coarsest_step_mwh(self) -> float:
        """Past this, a step gets a warning."""
        if self.history:
            return 2 * self._for_backtest_mwh()
        return max(self.smallest_mwh / _COARSE_STEPS, PAPERS_STEP_MWH * self.is_of_papers_size)

    def _for_scenario_mwh(self) -> float:
        # A plant whose output is small beside its battery gains little, so errors count for more.
        wind_mw = self.turbines * max(self.turbine.numbers["power_kw"]) / 1000
        output_mw = min(wind_mw + self.solar_mw + self.generation_mw, self.line_mw)
        step_mwh = max(output_mw / _STEPS_IN_OUTPUT, self.smallest_mwh / _MOST_STEPS)
        return min(step_mwh, self.smallest_mwh / _FEWEST_STEPS, PAPERS_STEP_MWH)

    def _for_backtest_mwh(self) -> float:
        """Fewer steps do, since a backtest dispatches at the battery's true level."""
        steps_mwh = []
        if self.has_battery:
            slowest_mw = min(filter(None, (self.charge_mw, self.discharge_mw)))
            steps_mwh += [self.usable_mwh / _BACKTEST_LEVELS, _BACKTEST_STEP_H * slowest_mw]
        if self.commits_on_grid:
            steps_mwh.append(self.smallest_mwh / _BACKTEST_STEPS)
        return min(steps_mwh, default=PAPERS_STEP_MWH)


def default_step_mwh(*leaders: object) -> float:
    """From the fields of `Ratings`, in order."""
    return Ratings._make(leaders).default_step_mwh()


def caveats(instance: "PlantKeys") -> list[str]:
    """A warning, if the step is too coarse for the plant."""
    ratings = Ratings._make(getattr(instance, name) for name in Ratings._fields)
    default_mwh, step_mwh = ratings.default_step_mwh(), instance.step_mwh
    enough_mwh = ratings.coarsest_step_mwh()
    if step_mwh <= enough_mwh * (1 + 1e-9) or not (ratings.has_battery or ratings.commits_on_grid):
        return []
    advice = "Leave it out" if default_mwh <= enough_mwh else f"Set it to {enough_mwh:.3g} or less"
    return [
        f"step_mwh={step_mwh:g} is too coarse for this plant, so cash flows and a battery's gain "
        f"may be well off. {advice}."
    ]


def usable_mwh(storage_mwh: float, usable_share: float) -> float:
    """Rounded, so that 0.7 of 3 MWh is 2.1 MWh, and a user can name the top level."""
    return storage_mwh if usable_share == 1 else float(f"{storage_mwh * usable_share:.12g}")


def level_nearest_half(storage_mwh: float, usable_share: float, step_mwh: float) -> float:
    """The lower of two that are equally near."""
    top_mwh = usable_mwh(storage_mwh, usable_share)
    half_mwh = top_mwh / 2
    below_mwh = step_mwh * math.floor(half_mwh / step_mwh)
    above_mwh = min(below_mwh + step_mwh, top_mwh)
    return above_mwh if above_mwh - half_mwh < half_mwh - below_mwh - 1e-9 else below_mwh
