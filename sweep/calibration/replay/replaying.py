"""`replay`: from files and keywords to the real hours that are played."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sweep._util.export import write_table
from sweep._util.messages import assignment, warn
from sweep._util.text import user_path
from sweep.calibration.calibrate import Calibration
from sweep.calibration.records import (
    File,
    Source,
    calendar_of,
    check_output,
    clock_times,
    describe_height,
    read_sources,
    site_zone,
    source_notes,
)
from sweep.calibration.replay.alignment import align
from sweep.calibration.replay.replayed_hours import Replay, follow_policy
from sweep.errors import InputError
from sweep.model.grids import make_instance
from sweep.model.instance import Instance
from sweep.model.plant import describe_plant, speed_up
from sweep.model.scenarios.scenario import Scenario, days_spanned
from sweep.model.totals import stamped
from sweep.model.values import lookup
from sweep.readers.zones import zone_name


def replay(
    prices: Source,
    wind: Source,
    output: File | None = None,
    *,
    threads: int | None = None,
    wind_height_m: float | None = None,
    **keywords: Any,
) -> Replay:
    """Run one instance's optimal policy through real hours, knowing only the past.

    Args:
        prices: Files, or a Series on a DatetimeIndex.
        wind: The same, in m/s.
        output: A .csv or .parquet file for the hours.
        threads: For the solve. By default, they suit its size.
        wind_height_m: The height of the speeds, if their file does not state it.
        **keywords: Any key of a study, such as `scenario="site.toml"`, and any option of `series`
            for one file, such as `price_select` or `wind_year`. All shared hours are replayed,
            unless `start` or `hours` is given.

    Returns:
        The cash earned beside the model's expectation and the bound, and every hour.

    Example:
        >>> import pandas as pd
        >>> hours = pd.date_range("2023-08-01", periods=48, freq="h")
        >>> result = sweep.replay(pd.Series(40.0, hours), pd.Series(8.0, hours))
        >>> len(result.hours), result.cash_usd <= result.foresight_usd
        (48, True)
    """
    reading = {key: v for key, v in keywords.items() if key.startswith(("price_", "wind_"))}
    given = {lookup(k).name: v for k, v in keywords.items() if k not in reading and v is not None}
    if isinstance(given.get("scenario"), Calibration):
        raise InputError("scenario must be a calibration's `.scenario`, not the calibration")
    instance = make_instance(given)
    scenario = instance.scenario
    if instance.history or scenario.sources != {"wind"}:
        raise InputError(
            f"replay needs a scenario of wind speeds alone, and {instance.site} is not one. Use "
            "`backtest`, which takes any plant."
        )
    if wind is None:
        raise InputError("wind must be files or a pandas Series, not NoneType")
    if output is not None:
        _check_table(output, prices, wind, instance)
    records = read_sources({"prices": prices, "wind": wind}, reading, wind_height_m)
    prices, wind = records["prices"], records["wind"]
    doubts = [*prices.attrs["warnings"], *wind.attrs["warnings"]]
    currency = prices.attrs["currency"]
    if currency and scenario.currency and currency != scenario.currency:
        doubts += [
            f"The prices are in {currency}, but {scenario} was fitted to {scenario.currency}."
        ]
        warn(doubts[-1])
    zone, season_zone = _zones(scenario, site_zone(prices, wind))
    start = instance.start if "start" in given else None
    count = instance.hours - 1 if "hours" in given else None
    real, aligning_notes = align(prices, wind, zone, start, count)
    # A file that states no height is taken to be like the one that the scenario was fitted to.
    height_m = wind.attrs["height_m"] or scenario.wind.height_m
    notes = [
        *source_notes(records, zone),
        *aligning_notes,
        describe_height(instance, height_m),
    ]
    if "scenario" not in given:
        notes.append(
            f"No scenario was set, so the policy is that for {scenario}, not for your site. Fit "
            f"one with `sweep calibrate`, and add {assignment('scenario', 'site.toml')}."
        )
    known = pd.DataFrame(
        {
            "price_usd": real["price_usd"],
            "hub_speed_mps": speed_up(instance, height_m) * real["speed_mps"],
            "filled": real["filled"],
        }
    ).tz_convert(zone if real.attrs["timezone"] else None)
    result = follow_policy(
        instance, calendar_of(real, season_zone), known.rename_axis("time"), threads
    )
    if output is not None:
        write_table(stamped(result.hours, in_utc=bool(known.index.tz)), output, index=True)
    days = clock_times(real, zone).date
    played = replace(instance, start=days[0].isoformat(), hours=len(real) + 1)
    doubts = [doubt for doubt in doubts if doubt not in scenario.about.get("warnings", [])]
    return replace(
        result,
        notes=notes + result.notes,
        plant=describe_plant(instance, mean_mw=result.hours["wind_mwh"].mean()),
        currency=currency or scenario.currency,
        caveats=[*_check_sample(scenario, days), *played.caveats, *doubts],
    )


def _check_sample(scenario: Scenario, days: NDArray[np.object_]) -> Iterator[str]:
    """Say so if the fit has seen the prices of the hours replayed, each given by its day."""
    for first, last in _days_fitted(scenario.about):
        if seen := np.count_nonzero((days >= first) & (days <= last)):
            yield (
                f"In sample: {seen:,} of these {len(days):,} hours are within the prices that "
                f"{scenario} was fitted on, {first} to {last}. That flatters the replay."
            )


def _days_fitted(about: Mapping[str, Any]) -> list[tuple[date, date]]:
    try:
        first, last = (date.fromisoformat(about[f"{end}_price_day"]) for end in ("first", "last"))
    except (KeyError, ValueError):  # files of release 1.1.0 and earlier say so only in words
        return days_spanned(about.get("prices", ""))
    return [(first, last)]


def _check_table(output: File, prices: Source, wind: Source, instance: Instance) -> None:
    curve = user_path(instance.turbine.name)
    path = check_output(output, prices, wind, *([curve] if curve.is_file() else []))
    if path.suffix.lower() not in (".csv", ".parquet", ".pq"):
        raise InputError(f"{path} must end in .csv or .parquet")


def _zones(scenario: Scenario, zone: str | None) -> tuple[str | None, str | None]:
    """The site's clock and the seasons'. UTC says nothing of the site, so it gives way."""
    if not scenario.timezone or "UTC" not in (zone, scenario.timezone):
        return zone, zone
    fitted = zone_name(scenario.timezone)
    if not fitted:
        raise InputError(f"{scenario}: timezone {scenario.timezone!r} is not a time zone")
    return fitted if zone == "UTC" else zone, fitted
