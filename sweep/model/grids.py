"""A grid: a list of values for each parameter, which stands for all their combinations.

Not every combination is meaningful. With `market = ["hour-ahead", "real-time"]`, for example,
`k_surplus` applies to the first market only, and UD cannot be run in the second. `split_grid` cuts
a grid into smaller grids in which every combination is meaningful, and refuses a key or a value
that fits nowhere. One instance is a grid of single values, so it passes the same checks.
"""

import logging
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any, TypeAlias

from sweep._util.forks import map_in_forks
from sweep._util.messages import warn
from sweep.errors import InputError
from sweep.model import step
from sweep.model.content import ABSENT
from sweep.model.instance import LEADERS_FIRST, PARAMETERS, Instance
from sweep.model.settings import Market, Rating, Setting
from sweep.model.values import check, listed, lookup, standard
from sweep.model.variables import Parameter

Grid: TypeAlias = dict[str, list[Any]]

MOST_INSTANCES = 20_000_000
_log = logging.getLogger(__name__)
# These keys decide which others apply. For example, `solar_mw` needs a site with [solar]. Two
# values of a key stay in one grid if its function gives the same for both.
_DECIDING: Mapping[str, Callable[[Any], Any]] = {
    "history": lambda history: history,
    "scenario": lambda scenario: scenario.sources,
    "market": lambda market: market,
    "setting": lambda setting: setting,
    "price_lag": bool,
}
_ALWAYS_SPLIT = ("history", "scenario", "market")  # these also decide which settings have a meaning
_EFFICIENCIES = ("charge_efficiency", "discharge_efficiency")


def check_grid(table: Mapping[str, Any], folder: Path) -> Grid:
    """Check each value by itself. Files are relative to `folder`."""
    grid: Grid = {}
    for key, given in table.items():
        parameter, values = lookup(str(key)), listed(given)
        if parameter.name in grid:
            raise InputError(f"{parameter.name} is given twice")
        if len(values) > MOST_INSTANCES:
            raise InputError(
                f"{key} has {len(values):,} values, and a study's limit is "
                f"{MOST_INSTANCES:,} instances. Shorten the list."
            )
        if not values:
            raise InputError(f"{key} is an empty list. Give a value, or leave the key out.")
        if parameter.kind == "history":  # each takes a while to read
            values = map_in_forks(partial(_check_history, folder), values)
        grid[parameter.name] = list(dict.fromkeys(_check(parameter, v, folder) for v in values))
    return grid


def _check_history(folder: Path, value: Any) -> Any:
    return check(PARAMETERS["history"], value, folder)


def _check(parameter: Parameter, value: Any, folder: Path) -> Any:
    """Let a placeholder such as `year=0` pass, so that a result's parameters can be given back.

    `split_grid` refuses it later if the parameter turns out to apply.
    """
    if type(value) in (int, str) and value == parameter.placeholder and not parameter.optional:
        return standard(parameter, parameter.placeholder)
    return check(parameter, value, folder)


def make_instance(given: Mapping[str, Any]) -> Instance:
    """One instance, with defaults for what is left out. Files are relative to this directory."""
    for key, value in given.items():
        if len(listed(value)) != 1:
            raise InputError(f"{key} takes one value here. To sweep a list, run a study.")
    named = {key: value for key, value in given.items() if lookup(key) and value is not None}
    (grid,) = split_grid(check_grid(named, Path()))
    warn_of_step([grid])
    return first_instance(grid)


def first_instance(grid: Grid) -> Instance:
    """The first value of each list, and defaults for the rest."""
    values = _fixed_defaults() | {name: listed_values[0] for name, listed_values in grid.items()}
    for parameter in LEADERS_FIRST:
        if parameter.name not in values:
            leaders = map(values.__getitem__, parameter.fallback.leaders)
            values[parameter.name] = standard(parameter, parameter.fallback.rule(*leaders))
    return Instance(**values)


@cache
def _fixed_defaults() -> dict[str, Any]:
    """The defaults that depend on no other parameter."""
    return {p.name: standard(p, p.fallback.rule()) for p in LEADERS_FIRST if not p.fallback.leaders}


@cache
def base_case() -> Instance:
    """The paper's base case, in which every parameter has its default."""
    return first_instance({})


def without_battery(instance: Instance) -> Instance:
    """The baseline of a battery: the same plant on the same grid, with none."""
    fixed = _no_battery() | {"setting": [instance.setting.baseline]}
    kept = {name: [value] for name, value in vars(instance).items() if name != "duration_h"}
    return first_instance(kept | fixed)


def split_grid(grid: Grid) -> list[Grid]:
    """Cut a grid into parts that hold only the keys and the settings that apply to them."""
    if "duration_h" in grid and "storage_mwh" in grid:
        raise InputError("give storage_mwh or duration_h, not both")
    if ABSENT in grid.get("scenario", ()) and not all(grid.get("history", [ABSENT])):
        raise InputError("an instance needs a scenario or a history")
    parts: list[Grid] = []
    applied: set[str] = set()
    left_out: list[str] = []
    for alike in _split_by_deciding_keys(grid):
        example = first_instance({name: alike[name] for name in _DECIDING if name in alike})
        applying = {name: values for name, values in alike.items() if _applies(name, example)}
        applied.update(applying)
        for name, values in applying.items():
            _refuse_placeholder(PARAMETERS[name], values)
        settings = alike.get("setting", [example.setting])
        objections = {setting: _objection(setting, example) for setting in settings}
        left_out += filter(None, objections.values())
        meaningful = [setting for setting in settings if not objections[setting]]
        for part in _split_by_battery(applying, meaningful):
            _check_combinations(part)
            parts.append(part)
    if not parts:
        raise InputError(left_out[0])
    for name in grid.keys() - applied:
        _object_to_key(name, grid[name])
    for objection in dict.fromkeys(left_out):
        _log.info("%s, so those pairs are left out.", objection)
    return parts


def _split_by_deciding_keys(grid: Grid) -> Iterator[Grid]:
    """Parts within which each key applies either to every instance or to none."""
    groups: dict[str, list[list[Any]]] = {}
    needs = filter(None, (PARAMETERS[name].needs for name in grid))
    deciding = {*_ALWAYS_SPLIT, *(leader for each in needs for leader in each.leaders)}
    for name in (name for name in _DECIDING if name in grid and name in deciding):
        alike: dict[Any, list[Any]] = {}
        for value in grid[name]:
            alike.setdefault(_DECIDING[name](value), []).append(value)
        groups[name] = list(alike.values())
    for combination in product(*groups.values()):
        yield grid | dict(zip(groups, combination, strict=True))


def _applies(name: str, example: Instance) -> bool:
    needs = PARAMETERS[name].needs
    return needs is None or needs.rule(*(getattr(example, leader) for leader in needs.leaders))


def _refuse_placeholder(parameter: Parameter, values: list[Any]) -> None:
    """Where a parameter applies, its placeholder must pass the same check as any other value."""
    if parameter.needs is None or parameter.optional:
        return
    if standard(parameter, parameter.placeholder) in values:
        check(parameter, parameter.placeholder)


def _object_to_key(name: str, values: list[Any]) -> None:
    """Refuse, or warn of, a key that applies to no instance of its grid."""
    parameter = PARAMETERS[name]
    if parameter.needs is None or values == [standard(parameter, parameter.placeholder)]:
        return
    if parameter.needs.refused:
        raise InputError(f"{name} applies only to {parameter.needs.text}. Leave it out.")
    warn(f"{name} has no effect here: it applies only to {parameter.needs.text}.")


def _objection(setting: Setting, example: Instance) -> str | None:
    """Why a setting means nothing in an instance's market."""
    if setting in (Setting.PLAN, Setting.GIVEN) and not example.history:
        raise InputError(
            f"setting {setting} applies only to a history. Give one, or another setting."
        )
    if setting == Setting.GIVEN and "dispatch" not in example.history.tables:
        return f"Setting GIVEN needs a [dispatch] table, and {example.history} has none"
    if setting == Setting.GIVEN and example.market != Market.REAL_TIME:
        return f"Setting GIVEN is settled in market real-time, not {example.market}"
    if example.market == Market.REAL_TIME and not setting.may_deviate:
        return f"Setting {setting} keeps a commitment, and market real-time has none"
    if example.market == Market.HOUR_AHEAD and setting == Setting.PLAN:
        return "Setting PLAN keeps to a daily plan, and market hour-ahead has none"
    return None


def _no_battery() -> Grid:
    return {n: [p.without_battery] for n, p in PARAMETERS.items() if p.without_battery is not None}


def _split_by_battery(grid: Grid, settings: list[Setting]) -> Iterator[Grid]:
    """Give ID-NB and UD-NB a grid without the battery's keys, and turn durations into sizes."""
    durations_h = grid.pop("duration_h", None)
    having = [setting for setting in settings if setting.has_battery]
    if having and durations_h:
        powers_mw = grid.get("power_mw", [PARAMETERS["power_mw"].default])
        for power_mw in powers_mw:
            # Rounded, so that 3 hours of 0.1 MW are the same battery as 0.3 MWh.
            sizes_mwh = [float(f"{power_mw * hours:.12g}") for hours in durations_h]
            sizes_mwh = [check(PARAMETERS["storage_mwh"], size) for size in sizes_mwh]
            yield grid | {"setting": having, "power_mw": [power_mw], "storage_mwh": sizes_mwh}
    elif having:
        yield grid | {"setting": having}
    if lacking := [setting for setting in settings if not setting.has_battery]:
        yield grid | _no_battery() | {"setting": lacking}


def _check_combinations(grid: Grid) -> None:
    """Refuse values that are each allowed, but contradict one another or the site."""
    example = first_instance(grid)
    storage_mwh, usable_share, line_mw = (
        min(grid.get(name, [getattr(example, name)]))
        for name in ("storage_mwh", "usable_share", "line_mw")
    )
    top = "storage_mwh" if usable_share == 1 else "usable_share × storage_mwh"
    for name, limit, room in (
        ("initial_mwh", top, step.usable_mwh(storage_mwh, usable_share)),
        ("import_mw", "line_mw", line_mw),
    ):
        if (most := max(grid.get(name, [0.0]))) > room:
            raise InputError(f"{name} must be at most {limit} ({room:g}), not {most:g}")
    if Rating.METER in grid.get("rated_at", ()):
        _check_losses_at_meter(grid, example.round_trip)
    if example.history:
        _check_bid_minutes(grid, example)
    for site in grid.get("history" if example.history else "scenario", [example.site]):
        site.check_grid({"market": [example.market], **grid})


def _check_losses_at_meter(grid: Grid, round_trip: float) -> None:
    """Refuse separate efficiencies, but for the pair that a result rated at the meter lists."""
    given = [name for name in _EFFICIENCIES if name in grid]
    own_pair = [[round_trip], [1.0]] if len(grid.get("round_trip", ())) == 1 else None
    if given and [grid.get(name) for name in _EFFICIENCIES] != own_pair:
        raise InputError(
            f"{given[0]} cannot go with rated_at meter, where all of round_trip is lost on "
            "charging. Give round_trip alone, or rated_at cells."
        )


def _check_bid_minutes(grid: Grid, example: Instance) -> None:
    """A curve rests on the day's solve, which is made when its day-ahead prices are published."""
    minutes, published_hour = (
        max(grid.get("bid_minutes", [0])),
        example.history.numbers["published_hour"],
    )
    if minutes > (most := 60 * (24 - published_hour)):
        raise InputError(
            f"bid_minutes must be at most {most:g}, the time from the published_hour of "
            f"{example.history} to midnight, not {minutes}"
        )


def warn_of_step(parts: list[Grid]) -> None:
    """Warn if the largest `step_mwh` of some part is too coarse for its smallest plant."""
    found = []
    for part in parts:
        sizes = part.keys() & {"line_mw", "power_mw", "storage_mwh", "charge_mw", "discharge_mw"}
        worst = {name: [min(filter(None, part[name]), default=0.0)] for name in sizes}
        if "step_mwh" in part:
            worst["step_mwh"] = [max(part["step_mwh"])]
        found += step.caveats(first_instance(part | worst))
    if found:
        warn(found[0])
