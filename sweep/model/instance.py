"""An instance: one value of every parameter, which is all that a solve or a backtest needs.

Each field of `Instance` declares one parameter. Study files, `--set`, `sweep keys`, the store's
variables and the manual are all derived from these declarations:

    _declare(unit, help, default, allowed range, ...)

- A default is a constant, or a `Follows`, which computes it from other parameters. For example,
  `charge_mw` follows `power_mw`.
- `needs` says when a parameter applies. For example, `year` needs a history. Where it does not
  apply, the parameter is listed at a placeholder value, so that such instances compare as equal.
- `without_battery` is the value at which a battery's parameter is listed under ID-NB and UD-NB.

`Parameter`, in `variables.py`, explains the other options.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from graphlib import TopologicalSorter
from typing import TYPE_CHECKING, Any

from sweep._util.numbers import Range
from sweep.model import step
from sweep.model.settings import Imbalance, Market, Rating, Setting, Tracking
from sweep.model.variables import NONE, UNSET, Follows, Needs, Parameter

if TYPE_CHECKING:
    from sweep.model.content import Site
    from sweep.model.histories.history import History
    from sweep.model.scenarios.scenario import Scenario
    from sweep.model.scenarios.turbine import Turbine

_SITE = ("history", "scenario")


def _declare(unit: str, help: str, default: Any, range: Range | None = None, **more: Any) -> Any:
    return field(metadata={"unit": unit, "help": help, "default": default, "range": range, **more})


def _from_site(name: str, otherwise: Any, text: str) -> Follows:
    """A default that the scenario or history supplies, or `otherwise` if it has none."""
    return Follows(text, _SITE, lambda *sites: _site(*sites).defaults.get(name, otherwise))


def _multiplier(name: str, papers: float) -> Follows:
    """The paper's penalty for a deviation, or 1 where real imbalance prices take its place."""

    def rule(market: str, history: "Site", scenario: "Site") -> float:
        usual = papers if market == Market.HOUR_AHEAD or not history.has_real_time_prices else 1.0
        return _site(history, scenario).defaults.get(name, usual)

    text = f"{papers:g}; 1 in day-ahead with [prices], and with prices for surplus and shortfall"
    return Follows(text, ("market", *_SITE), rule)


def _needs_source(name: str, *, refused: bool = True) -> Needs:
    """For the parameters of wind, solar or metered generation."""
    text = f"a history or a scenario with [{name}]"
    return Needs(text, _SITE, lambda *sites: name in _site(*sites).sources, refused)


def _site(history: "Site", scenario: "Site") -> "Site":
    return history or scenario


def _hours_of_power(storage_mwh: float, power_mw: float) -> float:
    return round(storage_mwh / power_mw, 9) if power_mw else 0.0


def _charge_efficiency(round_trip: float, rated_at: str) -> float:
    return round_trip if rated_at == Rating.METER else math.sqrt(round_trip)


def _discharge_efficiency(round_trip: float, rated_at: str) -> float:
    return 1.0 if rated_at == Rating.METER else math.sqrt(round_trip)


def _may_sell_reserves(history: "Site", market: str, setting: Setting) -> bool:
    sells = setting in (Setting.ID, Setting.PLAN, Setting.ID_NB)
    return bool(getattr(history, "products", ())) and market != Market.HOUR_AHEAD and sells


def _may_bid(history: "Site", market: str, setting: Setting, price_lag: int) -> bool:
    optimises = setting in (Setting.ID, Setting.ID_NB)
    return bool(history) and market != Market.HOUR_AHEAD and optimises and not price_lag


# Ranges. The solvers divide by ratings and efficiencies, so tiny ones would magnify rounding.
_SIZE, _ANY, _DISCOUNT, _PREMIUM = Range(0), Range(), Range(0, 1), Range(1)
_RATING, _LINE = Range(0, smallest=1e-5), Range(0, open_below=True, smallest=1e-5)
_EFFICIENCY = Range(0, 1, open_below=True, smallest=0.01)

# Defaults that follow other parameters.
_POWER = Follows("power_mw", ("power_mw",))
_LOSSES = ("round_trip", "rated_at")
_CHARGING = Follows("√round_trip, or round_trip at the meter", _LOSSES, _charge_efficiency)
_DISCHARGING = Follows("√round_trip, or 1 at the meter", _LOSSES, _discharge_efficiency)
_HALF = Follows(
    "the level nearest half", ("storage_mwh", "usable_share", "step_mwh"), step.level_nearest_half
)
_STEP = Follows("25, or finer to fit the plant", step.Ratings._fields, step.default_step_mwh)
_FIRST_DAY = Follows("the scenario's", ("scenario",), lambda scenario: scenario.start.isoformat())
_PRICE_INTERVAL = Follows(
    "that of the year's prices", ("history", "year"), lambda site, year: site.price_minutes(year)
)
_HUB = Follows("the turbine's", ("turbine",), lambda turbine: turbine.hub_height_m)
_DURATION = Follows("storage_mwh / power_mw", ("storage_mwh", "power_mw"), _hours_of_power)

# Conditions under which a parameter applies.
_HISTORY = Needs("a history", ("history",), bool)
_SCENARIO = Needs("an instance without a history", ("history",), lambda history: not history)
_SCHEDULE = Needs("the day-ahead market", ("market",), lambda market: market == Market.DAY_AHEAD)
_COMMITMENT = Needs(
    "a market with a commitment", ("market",), lambda name: name != Market.REAL_TIME, refused=False
)
_RESERVES = Needs(
    "a history with [reserves], under ID or PLAN in real-time or day-ahead",
    ("history", "market", "setting"),
    _may_sell_reserves,
    refused=False,
)
_BIDS = Needs(
    "a history under ID with price_lag 0, in real-time or day-ahead",
    ("history", "market", "setting", "price_lag"),
    _may_bid,
)
_WIND, _SOLAR = _needs_source("wind", refused=False), _needs_source("solar")


# fmt: off
@dataclass(frozen=True, kw_only=True)
class Instance:
    """The checked value of every parameter.

    A study's instances are numbered with later fields varying faster, so add new ones at the end.
    """

    scenario: "Scenario" = _declare(
        "", "price and generation processes: a bundled name or a file", "albany-august",
        kind="scenario", needs=_SCENARIO, placeholder=NONE)
    setting: Setting = _declare(
        "", "ID is the optimal policy, UD never misses a commitment on purpose, PLAN keeps to a "
        "deterministic plan, and GIVEN is your own [dispatch]; -NB has no battery",
        Setting.ID, kind="choice", choices=list(Setting))
    line_mw: float = _declare("MW", "transmission line", 200.0, _LINE)
    power_mw: float = _declare(
        "MW", "battery power, measured where rated_at says", 50.0, _RATING, without_battery=0.0,
        shorthand=True)
    storage_mwh: float = _declare("MWh", "battery size", 400.0, _RATING, without_battery=0.0)
    k_surplus: float = _declare(
        "", "price multiplier for a surplus", _multiplier("k_surplus", 0.9), _DISCOUNT,
        needs=_COMMITMENT, placeholder=1.0, money_only=True)
    k_shortfall: float = _declare(
        "", "price multiplier for a shortfall", _multiplier("k_shortfall", 1.1), _PREMIUM,
        needs=_COMMITMENT, placeholder=1.0, money_only=True)
    negative_spike_factor: float = _declare(
        "", "weight of negative price spikes", 1.0, _SIZE, needs=_SCENARIO, placeholder=1.0,
        money_only=True)
    hours: int = _declare(
        "h", "horizon, of which the last hour does not pay", 168, Range(2, 1e6), kind="whole",
        needs=_SCENARIO, placeholder=0)
    step_mwh: float = _declare("MWh", "grid step of levels and commitments", _STEP, Range(1e-6))
    turbines: float = _declare(
        "", "number of turbines", 100.0, _SIZE, needs=_WIND, placeholder=0.0)
    availability: float = _declare(
        "", "share of the power curve delivered", 0.97, _EFFICIENCY, needs=_WIND, placeholder=0.97)
    round_trip: float = _declare(
        "", "battery round-trip efficiency", 0.85, _EFFICIENCY, without_battery=0.85,
        shorthand=True)
    line_efficiency: float = _declare("", "line efficiency, each way", 0.97, _EFFICIENCY)
    start: str = _declare(
        "", "first day, from midnight", _FIRST_DAY, kind="date", needs=_SCENARIO, placeholder=NONE)
    turbine: "Turbine" = _declare(
        "", "power curve: a bundled name or a file",
        _from_site("turbine", "ge-1.5-77", "ge-1.5-77, or the scenario's"), kind="turbine")
    hub_height_m: float = _declare(
        "m", "hub height, where the wind's height is known", _HUB, Range(1, 1000))
    shear_exponent: float = _declare("", "exponent that scales wind to the hub", 1 / 7, Range(0, 1))
    charge_mw: float = _declare("MW", "charging power", _POWER, _RATING, without_battery=0.0)
    discharge_mw: float = _declare(
        "MW", "discharging power", _POWER, _RATING, without_battery=0.0)
    charge_efficiency: float = _declare(
        "", "charging efficiency", _CHARGING, _EFFICIENCY, without_battery=math.sqrt(0.85))
    discharge_efficiency: float = _declare(
        "", "discharging efficiency", _DISCHARGING, _EFFICIENCY, without_battery=math.sqrt(0.85))
    initial_mwh: float = _declare(
        "MWh", "state of charge at the start", _HALF, _SIZE, without_battery=0.0)
    wear_usd_per_mwh: float = _declare(
        "USD/MWh", "degradation cost of energy drawn from the cells", 0.0, _SIZE,
        without_battery=0.0, money_only=True)
    terminal_usd_per_mwh: float = _declare(
        "USD/MWh", "value of energy left at the end", 0.0, _ANY, without_battery=0.0,
        money_only=True)
    k_surplus_negative: float = _declare(
        "", "multiplier for a surplus at a negative price",
        Follows("k_shortfall", ("k_shortfall",)), _PREMIUM,
        needs=_COMMITMENT, placeholder=1.0, money_only=True)
    k_shortfall_negative: float = _declare(
        "", "multiplier for a shortfall at a negative price",
        Follows("k_surplus", ("k_surplus",)), _DISCOUNT,
        needs=_COMMITMENT, placeholder=1.0, money_only=True)

    history: "History" = _declare(
        "", "a history file, which makes the instance a backtest", NONE, kind="history")
    year: int = _declare(
        "", "calendar year that is backtested",
        _from_site("year", 0, "the history's last with 90 days"), Range(1900, 2199), kind="whole",
        needs=_HISTORY, placeholder=0)
    training_years: int = _declare(
        "", "most years before `year` that the fit sees", 3, Range(1, 100), kind="whole",
        needs=_HISTORY, placeholder=0)
    market: Market = _declare(
        "", "when the plant commits: an hour ahead, never, or the day before",
        _from_site("market", Market.HOUR_AHEAD,
                   "hour-ahead; with a history real-time, or day-ahead if it has no [prices]"),
        kind="choice", choices=list(Market))
    imbalance: Imbalance = _declare(
        "", "one price for both kinds of deviation, or the worse of two", Imbalance.SINGLE,
        kind="choice", choices=list(Imbalance), needs=_SCHEDULE, placeholder=Imbalance.SINGLE)
    period_minutes: int = _declare(
        "min", "length of a period", _PRICE_INTERVAL,
        Range(5, 60), kind="whole", choices=(5, 10, 15, 30, 60), needs=_HISTORY, placeholder=60)
    price_lag: int = _declare(
        "", "when a price is known: 0 in its own period, 1 when its interval ends, and one "
        "interval later for each further step", 0, Range(0, 12), kind="whole",
        needs=_HISTORY, placeholder=0)
    credit_usd_per_mwh: float = _declare(
        "USD/MWh", "tax credit or premium, paid on generation used", 0.0, _ANY)
    import_mw: float = _declare(
        "MW", "most that is bought; 0 forbids charging from the grid",
        Follows("line_mw", ("line_mw",)), _SIZE)
    duration_h: float = _declare(
        "h", "battery size as hours of power_mw, in place of storage_mwh", _DURATION, _SIZE,
        shorthand=True)
    generation_mw: float = _declare(
        "MW", "rated power to which metered generation is scaled",
        _from_site("generation_mw", 0.0, "its rated_mw"), _SIZE,
        needs=_needs_source("generation"), placeholder=0.0)
    solar_mw: float = _declare(
        "MW", "solar power, AC", 100.0, _SIZE, needs=_SOLAR, placeholder=0.0)
    dc_ac_ratio: float = _declare(
        "", "panels' rating over the inverter's", 1.3, Range(0, 5, open_below=True, smallest=0.01),
        needs=_SOLAR, placeholder=1.3)
    tilt_deg: float = _declare(
        "degree", "tilt of fixed panels", _from_site("tilt_deg", 0.0, "the latitude"),
        Range(0, 90), needs=_SOLAR, placeholder=0.0)
    azimuth_deg: float = _declare(
        "degree", "where the panels face, clockwise from north",
        _from_site("azimuth_deg", 180.0, "the equator"), Range(0, 360), needs=_SOLAR,
        placeholder=180.0)
    tracking: Tracking = _declare(
        "", "how the panels are mounted", Tracking.FIXED, kind="choice", choices=list(Tracking),
        needs=_SOLAR, placeholder=Tracking.FIXED)
    solar_losses: float = _declare(
        "", "share of DC energy lost before the inverter", 0.14, Range(0, 1), needs=_SOLAR,
        placeholder=0.14)

    rated_at: Rating = _declare(
        "", "where power and size are measured: at the cells, or at the meter as vendors do",
        Rating.CELLS, kind="choice", choices=list(Rating), without_battery=Rating.CELLS)
    usable_share: float = _declare(
        "", "state-of-charge window as a share of storage_mwh: 10 to 90% is 0.8", 1.0,
        _EFFICIENCY, without_battery=1.0)
    import_fee_usd_per_mwh: float = _declare(
        "USD/MWh", "network charge on energy bought", 0.0, _SIZE)
    auxiliary_share: float = _declare(
        "", "load of cooling and controls, as a share of discharge_mw", 0.0, Range(0, 1),
        needs=_HISTORY, placeholder=0.0, without_battery=0.0)
    cycles_per_year: float = _declare(
        "", "warranty: the most energy discharged in a year, in multiples of storage_mwh",
        float(UNSET), _SIZE, optional=True, needs=_HISTORY, placeholder=float(UNSET),
        without_battery=float(UNSET))
    reserve_share: float = _declare(
        "", "most reserves sold in each direction, as a share of the battery's power", 1.0,
        Range(0, 2), needs=_RESERVES, placeholder=0.0, without_battery=0.0)
    bid_minutes: int = _declare(
        "min", "how long before each hour its bid curve is sent; with none, the battery sees "
        "each price and then acts", UNSET, Range(0, 1440), kind="whole", optional=True,
        needs=_BIDS, placeholder=UNSET, without_battery=UNSET)
    # fmt: on

    @property
    def usable_mwh(self) -> float:
        """The highest level. Levels count from the bottom of the state-of-charge window."""
        return step.usable_mwh(self.storage_mwh, self.usable_share)

    @property
    def site(self) -> "Site":
        """Where prices and generation come from: the history of a backtest, or the scenario."""
        return _site(self.history, self.scenario)

    @property
    def caveats(self) -> list[str]:
        """Sentences to show wherever this instance's result is."""
        return self.site.caveats(self) + step.caveats(self)


PARAMETERS: Mapping[str, Parameter] = {
    declared.name: Parameter(declared.name, **declared.metadata) for declared in fields(Instance)
}
# Instances that agree in these have the same description, caveats and size.
MATERIAL = [name for name, parameter in PARAMETERS.items() if not parameter.money_only]
# A parameter's leaders are those from which its default, and whether it applies, are worked out.
_LEADERS = {name: parameter.fallback.leaders for name, parameter in PARAMETERS.items()}
LEADERS_FIRST = [PARAMETERS[name] for name in TopologicalSorter(_LEADERS).static_order()]


def labels_of(instance: Instance) -> dict[str, Any]:
    """Every parameter as a store's table shows it: a number, or a name."""
    return {name: PARAMETERS[name].shown(value) for name, value in vars(instance).items()}
