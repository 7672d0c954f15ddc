"""Follow one instance's policy over real hours, and set the result beside model and bound."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from sweep_kernels import solvers
from sweep_kernels.operation.stepping import follow_outlook
from sweep_kernels.problem import Problem, Solved, Totals

from sweep._util.formatting import format_bytes
from sweep._util.machine import usable_cpus, usable_memory_bytes
from sweep._util.money import format_money
from sweep._util.numbers import check_count
from sweep.calibration.replay.acting import operate_hours
from sweep.calibration.replay.linear_bound import linear_bound
from sweep.errors import InputError
from sweep.model.grids import without_battery
from sweep.model.instance import Instance
from sweep.model.plant import speed_up
from sweep.model.problem import build_problem
from sweep.model.resources import check_fits, size_of
from sweep.model.scenarios.calendar import Calendar, Integers
from sweep.model.scenarios.chains import stationary
from sweep.model.solving import announce_compiling, physical_metrics
from sweep.model.totals import totals_of

_LARGEST_POLICY_BYTES = 1.5e9  # only the expected energies need the whole policy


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
        battery_usd: `cash_usd`, less that of the same plant with no battery.
        battery_foresight_usd: `foresight_usd`, less that with no battery.
        currency: A code such as "EUR", if the prices or the scenario stated one.
        caveats: What is doubtful about the files, the scenario or the grid.
        plant: Its MW, and its capacity factor in these hours, in words.
    """

    cash_usd: float
    expected_usd: float
    foresight_usd: float
    comparison: pd.DataFrame
    hours: pd.DataFrame
    foresight: pd.DataFrame
    notes: list[str]
    battery_usd: float = 0.0
    battery_foresight_usd: float = 0.0
    currency: str | None = None
    caveats: list[str] = field(default_factory=list)
    plant: str = ""

    @property
    def summary(self) -> dict[str, Any]:
        """The figures, as `sweep replay --json` prints them."""
        others = self.comparison.drop("cash_usd")
        return {
            "cash_usd": self.cash_usd,
            "expected_usd": self.expected_usd,
            "foresight_usd": self.foresight_usd,
            "battery_usd": self.battery_usd,
            "battery_foresight_usd": self.battery_foresight_usd,
            "currency": self.currency,
            "hours": len(self.hours),
            "filled_hours": int(self.hours["filled"].sum()),
            **others["replay"].to_dict(),
            **others["model"].dropna().add_prefix("expected_").to_dict(),
            "plant": self.plant,
            "caveats": self.caveats,
        }

    def __repr__(self) -> str:
        table = self.comparison.assign(foresight=pd.Series({"cash_usd": self.foresight_usd}))
        text = table.to_string(float_format="{:,.0f}".format, na_rep="", col_space=14)
        if self.cash_usd >= 0 and self.foresight_usd > 0:
            text += f"\nThe replay earns {self.cash_usd / self.foresight_usd:.1%} of the bound."
        if self.battery_foresight_usd > 0:
            added, most = (
                format_money(amount, self.currency)
                for amount in (self.battery_usd, self.battery_foresight_usd)
            )
            share = self.battery_usd / self.battery_foresight_usd
            text += f"\nThe battery's own share is {share:.1%}: {added} of a possible {most}."
        text += f"\n\nThe plant is {self.plant}."
        if self.currency:
            text += f" Money is in {self.currency}."
        return "\n".join(line.rstrip() for line in [*text.splitlines(), *self.caveats])


def follow_policy(
    instance: Instance, calendar: Calendar, known: pd.DataFrame, threads: int | None
) -> Replay:
    """`known` has the `price_usd` and `hub_speed_mps` of each hour of the calendar."""
    instance = replace(instance, hours=len(known) + 1)
    result = _follow(instance, calendar, known, threads)
    if not instance.setting.has_battery:
        return result
    baseline = _follow(without_battery(instance), calendar, known, threads, values_only=True)
    return replace(
        result,
        battery_usd=result.cash_usd - baseline.cash_usd,
        battery_foresight_usd=result.foresight_usd - baseline.foresight_usd,
    )


def _follow(
    instance: Instance,
    calendar: Calendar,
    known: pd.DataFrame,
    threads: int | None,
    values_only: bool = False,
) -> Replay:
    scenario = instance.scenario
    price_usd, hub_mps = known["price_usd"].to_numpy(), known["hub_speed_mps"].to_numpy()
    wind_mwh = instance.turbines * instance.availability * instance.turbine.power_mw(hub_mps)
    states = (
        scenario.wind.find_states(calendar, hub_mps / speed_up(instance, scenario.wind.height_m)),
        scenario.price.find_states(calendar, price_usd),
    )
    problem, solved = _solve(instance, calendar, states, threads, values_only)
    steps = operate_hours(problem, solved.outlook_usd, wind_mwh, price_usd)
    done = (pd.DataFrame(steps, known.index) + 0.0).rename(
        columns={"generation_used_mwh": "wind_used_mwh"}
    )
    hours = known.assign(wind_mwh=wind_mwh, wind_state=states[0], price_state=states[1], **done)
    bound = linear_bound(problem.plant, problem.initial_mwh, wind_mwh, price_usd)
    left_usd = instance.terminal_usd_per_mwh * bound.end_level_mwh[-1]

    notes = [_compare_averages(problem, hours)]
    if solved.totals is None:
        notes.append("The policy is too large to keep, so the model gives only its expected cash.")
    unknown = Totals(*np.full(len(Totals._fields), np.nan))
    totals = {
        "replay": totals_of(problem.plant, wind_mwh, steps),
        "model": (solved.totals or unknown)._replace(cash_usd=solved.value_usd),
    }
    return Replay(
        cash_usd=totals["replay"].cash_usd,
        expected_usd=solved.value_usd,
        foresight_usd=float(bound.payoff_usd.sum() + left_usd),
        comparison=pd.DataFrame({name: _metrics(instance, each) for name, each in totals.items()}),
        hours=hours,
        foresight=pd.DataFrame(bound._asdict(), known.index),
        notes=notes,
    )


def _solve(
    instance: Instance,
    calendar: Calendar,
    states: tuple[Integers, Integers],
    threads: int | None,
    values_only: bool,
) -> tuple[Problem, Solved]:
    """The solve sees the calendar and no real value: `states` only choose which rows it keeps.

    The result has no `totals` if the policy was too large to keep.
    """
    size = size_of(instance)
    if threads is None:
        threads = min(int(size.useful_threads()), usable_cpus())
    threads = check_count("threads", threads)
    outlook_bytes = 8.0 * size.hours * size.commitments * size.levels
    needed_bytes = size.memory_bytes("metrics", threads) - size.policy_bytes() + outlook_bytes
    spare_bytes = usable_memory_bytes() - needed_bytes
    if spare_bytes < 0:
        raise InputError(
            f"replaying {size.hours:,} hours at step_mwh={instance.step_mwh:g} needs about "
            f"{format_bytes(needed_bytes)} of memory, and there is "
            f"{format_bytes(usable_memory_bytes())}. Raise step_mwh, or replay fewer hours."
        )
    check_fits(replace(instance, hours=2))
    problem = build_problem(instance, calendar)
    announce_compiling(*solvers.kernels_for(problem), follow_outlook)
    values_only |= size.policy_bytes() > min(_LARGEST_POLICY_BYTES, spare_bytes / 2)
    return problem, solvers.solve(
        problem, threads=threads, values_only=values_only, watched_states=states
    )


def _compare_averages(problem: Problem, hours: pd.DataFrame) -> str:
    """A cheap or a calm year is the usual reason why a replay falls short of the model."""
    price_usd = problem.price_usd.mean(axis=0) @ stationary(problem.price_transition)
    price_usd += problem.spikes_usd @ problem.spike_probabilities
    wind_mw = problem.wind_mwh.mean(axis=0) @ stationary(problem.wind_transition)
    return (
        f"These hours averaged a price of {hours['price_usd'].mean():,.2f} and "
        f"{hours['wind_mwh'].mean():,.1f} MW of wind. The model's averages are {price_usd:,.2f} "
        f"and {wind_mw:,.1f} MW."
    )


def _metrics(instance: Instance, totals: Totals) -> dict[str, float]:
    return {"cash_usd": totals.cash_usd} | physical_metrics(instance, totals)
