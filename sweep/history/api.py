"""`replay`, and what it returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sweep_kernels.problem import Problem
from sweep_kernels.recursion import Totals

from sweep.calibration.records import (
    File,
    Source,
    calendar_of,
    check_output,
    describe_height,
    read_records,
    reading_notes,
    site_zone,
)
from sweep.errors import InputError
from sweep.history.alignment import align
from sweep.history.foresight import foresee
from sweep.history.operation import operate
from sweep.history.outlook import solve_for_history
from sweep.output import write_table
from sweep.parameters import Instance, lookup, make_instance
from sweep.problem import speed_up
from sweep.readers.zones import zone_name
from sweep.scenarios.scenario import Scenario
from sweep.text import user_path


@dataclass(frozen=True, repr=False, eq=False)
class Replay:
    """What a policy earned in real hours.

    Attributes:
        cash_usd: Earned, net of wear and with the terminal value.
        expected_usd: What the model expects of the same calendar hours.
        foresight_usd: The most that any policy could have earned.
        comparison: A row per metric, with the columns `replay` and `model`.
        hours: A row per hour: what was known, and what was done.
        foresight: The bound's `payoff_usd` and `end_level_mwh` in each hour.
        notes: What was understood of the files, and what was assumed.
    """

    cash_usd: float
    expected_usd: float
    foresight_usd: float
    comparison: pd.DataFrame
    hours: pd.DataFrame
    foresight: pd.DataFrame
    notes: list[str]

    @property
    def summary(self) -> dict[str, Any]:
        """The figures, as `sweep replay --json` prints them."""
        others = self.comparison.drop("cash_usd")
        return {
            "cash_usd": self.cash_usd,
            "expected_usd": self.expected_usd,
            "foresight_usd": self.foresight_usd,
            "hours": len(self.hours),
            "filled_hours": int(self.hours["filled"].sum()),
            **others["replay"].to_dict(),
            **others["model"].dropna().add_prefix("expected_").to_dict(),
        }

    def __repr__(self) -> str:
        table = self.comparison.assign(foresight=pd.Series({"cash_usd": self.foresight_usd}))
        text = table.to_string(float_format="{:,.0f}".format, na_rep="", col_space=14)
        if self.cash_usd >= 0 and self.foresight_usd > 0:
            text += f"\nThe replay earns {self.cash_usd / self.foresight_usd:.1%} of the bound."
        return "\n".join(line.rstrip() for line in text.splitlines())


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
        keywords: Any key of a study, such as `scenario="site.toml"`, and any option of `series`
            for one file, such as `price_select` or `wind_year`. All shared hours are replayed,
            unless `start` or `hours` is given.
    """
    reading = {key: v for key, v in keywords.items() if key.startswith(("price_", "wind_"))}
    given = {lookup(k).name: v for k, v in keywords.items() if k not in reading and v is not None}
    instance = make_instance(given)
    scenario = instance["scenario"]
    if output is not None:
        _check_table(output, prices, wind, instance)
    prices, wind = read_records(prices, wind, reading, wind_height_m)
    zone = _season_zone(scenario, site_zone(prices, wind))
    start = instance["start"] if "start" in given else None
    count = instance["hours"] - 1 if "hours" in given else None
    real, aligning_notes = align(prices, wind, zone, start, count)
    instance = {**instance, "hours": len(real) + 1}

    # A file that states no height is taken to be like the one that the scenario was fitted to.
    height_m = wind.attrs["height_m"] or scenario.wind.height_m
    notes = [*reading_notes(prices, wind), *aligning_notes, describe_height(instance, height_m)]
    if "scenario" not in given:
        notes.append(
            f"No scenario was set, so the policy is that for {scenario}, not for your site. Fit "
            "one with `sweep calibrate`, and add --set scenario=FILE."
        )
    calendar, price_usd = calendar_of(real, zone), real["price_usd"].to_numpy()
    hub_mps = speed_up(instance, height_m) * real["speed_mps"].to_numpy()
    turbines = instance["turbines"] * instance["availability"]
    wind_mwh = turbines * instance["turbine"].power_mw(hub_mps)
    states = (
        scenario.wind.find_states(calendar, hub_mps / speed_up(instance, scenario.wind.height_m)),
        scenario.price.find_states(calendar, price_usd),
    )

    problem, solved = solve_for_history(instance, calendar, states, threads)
    if solved.totals is None:
        notes.append("The policy is too large to keep, so the model gives only its expected cash.")
    operation = operate(problem, solved.outlook_usd, wind_mwh, price_usd)
    known = {"price_usd": price_usd, "hub_speed_mps": hub_mps, "wind_mwh": wind_mwh}
    known |= {"wind_state": states[0], "price_state": states[1]}
    times = real.index.tz_convert(zone if real.attrs["timezone"] else None).rename("time")
    columns = known | operation._asdict() | {"filled": real["filled"].to_numpy()}
    hours = pd.DataFrame(columns, times)
    bound = foresee(problem.plant, problem.initial_mwh, wind_mwh, price_usd)
    foresight = pd.DataFrame(bound._asdict(), times)
    if output is not None:
        write_table(_stamped(hours), output, index=True)

    unknown = Totals(*np.full(len(Totals._fields), np.nan))
    expected = (solved.totals or unknown)._replace(cash_usd=solved.value_usd)
    totals = {"replay": _totals(problem, hours), "model": expected}
    comparison = pd.DataFrame({name: _metrics(instance, each) for name, each in totals.items()})
    cash_usd, foresight_usd = _cash_usd(problem, hours), _cash_usd(problem, foresight)
    return Replay(cash_usd, solved.value_usd, foresight_usd, comparison, hours, foresight, notes)


def _check_table(output: File, prices: Source, wind: Source, instance: Instance) -> None:
    curve = user_path(instance["turbine"].name)
    path = check_output(output, prices, wind, *([curve] if curve.is_file() else []))
    if path.suffix.lower() not in (".csv", ".parquet", ".pq"):
        raise InputError(f"{path} must end in .csv or .parquet")


def _season_zone(scenario: Scenario, zone: str | None) -> str | None:
    """UTC says nothing of the local clock, so then the scenario's clock is used."""
    if not scenario.timezone or "UTC" not in (zone, scenario.timezone):
        return zone
    if known := zone_name(scenario.timezone):
        return known
    raise InputError(f"{scenario}: timezone {scenario.timezone!r} is not a time zone")


def _stamped(hours: pd.DataFrame) -> pd.DataFrame:
    """Times as `sweep series` prints them: in UTC with a Z, or clock time without."""
    if hours.index.tz is None:
        return hours.set_axis(hours.index.strftime("%Y-%m-%dT%H:%M:%S"))
    return hours.set_axis(hours.index.tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%SZ"))


def _cash_usd(problem: Problem, hours: pd.DataFrame) -> float:
    left_usd = problem.plant.terminal_usd_per_mwh * hours["end_level_mwh"].iloc[-1]
    return float(hours["payoff_usd"].sum() + left_usd)


def _totals(problem: Problem, hours: pd.DataFrame) -> Totals:
    surplus_mwh = hours["delivered_mwh"] - hours["committed_mwh"]
    return Totals(
        cash_usd=_cash_usd(problem, hours),
        curtailed_mwh=(hours["wind_mwh"] - hours["wind_used_mwh"]).sum(),
        shortfall_mwh=(-surplus_mwh).clip(lower=0).sum(),
        surplus_mwh=surplus_mwh.clip(lower=0).sum(),
        discharged_mwh=hours["discharge_mwh"].clip(lower=0).sum(),
    )


def _metrics(instance: Instance, totals: Totals) -> Mapping[str, float]:
    return {
        "cash_usd": totals.cash_usd,
        "wec_mwh": totals.curtailed_mwh,
        "ni_mwh": totals.shortfall_mwh,
        "pi_mwh": totals.surplus_mwh,
        "ed_mwh": totals.shortfall_mwh + totals.surplus_mwh,
        "discharged_mwh": totals.discharged_mwh,
        "wear_usd": instance["wear_usd_per_mwh"] * totals.discharged_mwh,
    }
