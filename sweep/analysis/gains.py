"""What each battery earns over its baseline: the same plant without one.

Nothing is paid for energy left at the end. A scenario's horizon is repeated to make a year, so its
battery is also valued from empty. A backtest's year is taken as it fell out.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sweep._util.formatting import format_seconds
from sweep._util.messages import assignment, option
from sweep.analysis import years
from sweep.analysis.income import gain_by_month, gain_by_source, months_of, stored_months
from sweep.analysis.selection import BATTERY_PARAMETERS, is_backtest
from sweep.errors import InputError
from sweep.model.grids import without_battery
from sweep.model.instance import PARAMETERS, Instance
from sweep.model.metrics import BACKTEST_METRICS, BACKTEST_VERSION, METRICS, MODEL_VERSION
from sweep.model.plant import Generators
from sweep.model.resources import size_of
from sweep.model.settings import Market, Setting
from sweep.model.solution import solution_of
from sweep.store.reader import Store, instances_of
from sweep.trading.needs import cpu_seconds
from sweep.trading.running import run_backtest

HOURS_PER_YEAR = 8760
_MOST_SOLVING_SECONDS = 60.0
_NEWER_BASELINE = (
    "The results without a battery come from this version of windsweep, and the batteries from an "
    "earlier one. Any difference between the versions shifts the gain of every size alike."
)
_RUN_AGAIN = (
    "The store's backtests are from an earlier version of windsweep, and it lacks their plant "
    "without a battery. To compare like with like, this version ran both again."
)
# What makes a plant and its battery. The horizon's ends and the grid are only how it was solved.
DESIGN = [
    name
    for name, parameter in PARAMETERS.items()
    if not parameter.shorthand and name not in ("initial_mwh", "terminal_usd_per_mwh", "step_mwh")
]
_BASELINE = [name for name in DESIGN if name not in BATTERY_PARAMETERS] + ["step_mwh"]


class Gains(NamedTuple):
    """Some batteries against their baselines, by instance number."""

    batteries: pd.DataFrame  # the parameters, `yearly_gain_usd`, and what `years.measure` adds
    days: pd.DataFrame  # of backtests: `gain_usd` and `baseline_usd`, by day of the year
    months: pd.DataFrame  # of backtests: the gain by instance and month, a column per source
    notes: list[str]


class _Results(NamedTuple):
    """For each battery, the results of one instance that is derived from it."""

    metrics: pd.DataFrame
    days_usd: pd.DataFrame  # of backtests: cash by day of the year
    months_usd: pd.DataFrame  # of backtests: cash by instance and month, a column per source
    solved: int  # how many the store lacked


def gains_of(store: Store, rows: pd.DataFrame) -> Gains:
    """The distinct batteries among some rows of a store. Each backtested year is one of them."""
    batteries, notes = _distinct_batteries(store, rows)
    known, of_today = _comparable(store, batteries)
    if not of_today and _better_run_again(store, batteries, known):
        known, of_today = known[~is_backtest(known)], True
        notes.append(_RUN_AGAIN)
    own = _results(store, batteries[[*DESIGN, "step_mwh"]], known, _unpaid_at_end)
    plain = known[known["storage_mwh"] == 0]
    baseline = _results(
        store, _baseline_keys(batteries), plain.assign(**_baseline_keys(plain)), without_battery
    )
    if baseline.solved:
        notes.append(
            "Each gain is measured against the same plant without a battery. The study left out "
            f"{baseline.solved:,} of those results, so they were computed now."
        )
        if not of_today:
            notes.append(_NEWER_BASELINE)
    if batteries["terminal_usd_per_mwh"].any():
        notes.append(
            "Energy left at the end is not income, so batteries are valued at "
            "terminal_usd_per_mwh=0"
            + (f"; {own.solved:,} were solved again." if own.solved else ".")
        )
    gain_usd = (
        own.metrics["tcf_usd"] - own.metrics["initial_charge_usd"] - baseline.metrics["tcf_usd"]
    )
    horizons_per_year = HOURS_PER_YEAR / (batteries["hours"] - 1)  # the last hour does not pay
    sources = gain_by_source(gain_usd, own.metrics, baseline.metrics, batteries)
    cycles = own.metrics["discharged_mwh"] / batteries["storage_mwh"]
    totals = sources.assign(yearly_gain_usd=gain_usd, cycles_per_day=cycles / 365)
    expected = totals.mul(horizons_per_year, axis="index").assign(weight=1.0)
    backtests = batteries[is_backtest(batteries)]
    if backtests.empty:
        return Gains(batteries.join(expected), pd.DataFrame(), pd.DataFrame(), notes)

    if not of_today:
        _check_same_hours(store, own.metrics, baseline.metrics)
    days_usd = own.days_usd - baseline.days_usd
    measures = years.measure(
        backtests, own.metrics, baseline.metrics, days_usd, _plans(backtests, known)
    )
    days = pd.concat({"gain_usd": days_usd, "baseline_usd": baseline.days_usd}, axis="columns")
    found = pd.concat([measures, expected.drop(backtests.index)])
    months = gain_by_month(own.months_usd, baseline.months_usd)
    return Gains(batteries.join(found), days, months, notes)


def _versions(rows: pd.DataFrame) -> pd.Series:
    return rows.get("model_version", _todays_versions(rows))


def _todays_versions(rows: pd.DataFrame) -> pd.Series:
    return is_backtest(rows).map({True: BACKTEST_VERSION, False: MODEL_VERSION})


def _comparable(store: Store, batteries: pd.DataFrame) -> tuple[pd.DataFrame, bool]:
    """The stored rows of the batteries' own version, and whether that is today's.

    If some batteries must be solved again for their terminal value, all old ones are.
    """
    known = store.table(terminal_usd_per_mwh=0)
    wanted, backtests = _todays_versions(known), batteries.index[is_backtest(batteries)]
    version = BACKTEST_VERSION
    if len(backtests) and not batteries.loc[backtests, "terminal_usd_per_mwh"].any():
        version = _versions(known)[backtests[0]]
    wanted = wanted.mask(is_backtest(known), version)
    return known[_versions(known) == wanted], version == BACKTEST_VERSION


def _better_run_again(store: Store, batteries: pd.DataFrame, known: pd.DataFrame) -> bool:
    """Whether old backtests lack a baseline that today would differ, and are quick to repeat.

    A plant that commits ahead or acts on old prices rests on a forecast, even without a battery.
    """
    backtests = batteries[is_backtest(batteries)]
    stored = _baseline_keys(known[known["storage_mwh"] == 0]).drop_duplicates()
    lacking = (
        _baseline_keys(backtests).merge(stored, how="left", indicator=True)["_merge"] != "both"
    )
    instances = instances_of(store, backtests.index)
    would_differ = any(
        lacks
        and any(Generators.of(one).rated_mw.values())
        and (one.market != Market.REAL_TIME or one.price_lag)
        for one, lacks in zip(instances, lacking, strict=True)
    )
    return would_differ and sum(map(solving_seconds, instances)) <= _MOST_SOLVING_SECONDS


def _check_same_hours(store: Store, own: pd.DataFrame, baseline: pd.DataFrame) -> None:
    """An earlier version may have ended a year sooner. A battery alone has a baseline of 0."""
    longer = (baseline["settled_hours"] - own["settled_hours"]).abs() > 1e-6
    if (longer & (baseline["generation_mwh"] > 0)).any():
        raise InputError(
            f"{store.path} has backtests from an earlier version of windsweep, but not their plant "
            "without a battery, which this version runs over other days. Run the study again."
        )


def _distinct_batteries(store: Store, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Each on the finest grid that it was solved on."""
    stale = ~is_backtest(rows) & (_versions(rows) != MODEL_VERSION)
    if len(rows) and stale.all():
        raise InputError(f"{store.path} is from another version of the model. Run the study again.")
    batteries = rows.loc[~stale & (rows["storage_mwh"] > 0), list(PARAMETERS)]
    batteries = batteries.drop_duplicates([*DESIGN, "step_mwh"])
    if batteries.empty:
        raise InputError(
            f"{store.path} has no finished instance with a battery among those chosen. "
            "Sweep storage_mwh and power_mw with setting ID or UD. GIVEN is shown only beside ID."
        )
    kept, notes = finest(batteries, DESIGN), []
    if len(kept) < len(batteries):
        notes.append(
            "Where a battery was solved with more than one step_mwh, the finest is used. "
            f"Coarser results left out: {len(batteries) - len(kept):,}."
        )
    return kept, notes


def finest(rows: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    return rows.sort_values("step_mwh", kind="stable").drop_duplicates(keys).sort_index()


def _unpaid_at_end(instance: Instance) -> Instance:
    return replace(instance, terminal_usd_per_mwh=0.0)


def _baseline_keys(rows: pd.DataFrame) -> pd.DataFrame:
    """Without a battery, the step matters only to the hour-ahead market's grid of commitments."""
    return rows[_BASELINE].assign(
        setting=rows["setting"].map({str(each): str(each.baseline) for each in Setting}),
        step_mwh=rows["step_mwh"].where(rows["market"] == Market.HOUR_AHEAD, 0.0),
    )


def _plans(backtests: pd.DataFrame, known: pd.DataFrame) -> pd.DataFrame:
    """The row of each other battery under PLAN, which is NaN where the store lacks it."""
    keys = [name for name in DESIGN if name not in ("setting", "bid_minutes")]
    others = backtests.loc[backtests["setting"] != Setting.PLAN, keys]
    plans = finest(known[known["setting"] == Setting.PLAN], keys)
    return others.merge(plans, how="left", on=keys).set_axis(others.index)


def _results(
    store: Store, wanted: pd.DataFrame, known: pd.DataFrame, derive: Callable[[Instance], Instance]
) -> _Results:
    """From the `known` row that matches each row of `wanted`, or else solved here and now."""
    keys = list(wanted)
    stored = known[keys].assign(source=known.index).drop_duplicates(keys)
    sources = wanted.merge(stored, how="left", on=keys)["source"].set_axis(wanted.index)
    # What the store lacks goes by the first battery that needs it, as the negative number ~n.
    lacking = wanted[sources.isna()].assign(first=lambda rows: rows.index)
    sources = sources.fillna(~lacking.groupby(keys)["first"].transform("first")).astype(np.int64)
    missing = sources[sources < 0].unique()
    instances = [derive(instance) for instance in instances_of(store, ~missing)]
    to_solve = [instance for instance in instances if not _earns_nothing(instance)]
    _check_quick(store, to_solve)

    found = known.loc[sources[sources >= 0].unique()]
    metrics, days_usd = [found.drop(columns=list(PARAMETERS))], [years.stored_days(store, found)]
    months_usd = [stored_months(store, found)]
    for number, instance in zip(missing, instances, strict=True):
        if _earns_nothing(instance):
            days_usd.append(pd.DataFrame(0.0, [number], years.DAYS))
            metrics.append(pd.DataFrame(0.0, [number], [*METRICS, *BACKTEST_METRICS]))
        elif instance.history:
            backtest = run_backtest(instance)
            days_usd.append(years.by_day_of_year(backtest.cash_by_day.to_frame(number).T))
            months_usd.append(months_of(backtest, number))
            metrics.append(pd.DataFrame(backtest.metrics, [number]))
        else:
            metrics.append(pd.DataFrame(solution_of(instance).metrics, [number]))

    def of_batteries(parts: list[pd.DataFrame], chosen: pd.Series) -> pd.DataFrame:
        return pd.concat(parts).reindex(chosen).set_axis(chosen.index)

    by_source = pd.concat(months_usd).reset_index("month")
    by_month = sources.to_frame("_row").join(by_source, on="_row", how="inner").drop(columns="_row")
    return _Results(
        of_batteries(metrics, sources),
        of_batteries(days_usd, sources[is_backtest(wanted)]),
        by_month.set_index("month", append=True),
        len(to_solve),
    )


def _earns_nothing(instance: Instance) -> bool:
    """The baseline of a battery alone, in a market where there is no schedule to speculate on."""
    has_plant = instance.storage_mwh or any(Generators.of(instance).rated_mw.values())
    return bool(instance.history) and instance.market == Market.REAL_TIME and not has_plant


def _check_quick(store: Store, instances: Sequence[Instance]) -> None:
    seconds = 0.0
    for instance in instances:
        seconds += solving_seconds(instance)
        if seconds > _MOST_SOLVING_SECONDS:
            if instance.setting.has_battery:
                change = assignment("terminal_usd_per_mwh", 0)
            else:
                change = assignment("setting", sorted({str(i.setting) for i in instances}))
                if instance.market == Market.HOUR_AHEAD:
                    change += " " + assignment("step_mwh", sorted({i.step_mwh for i in instances}))
            raise InputError(
                f"{store.path} lacks {len(instances):,} instances that sizing needs, which would "
                f"take over {format_seconds(_MOST_SOLVING_SECONDS)} to solve here. Run the study "
                f"into it again with {change}, or choose fewer with {option('where')}."
            )


def solving_seconds(instance: Instance) -> float:
    """Roughly, on one thread."""
    return cpu_seconds(instance) if instance.history else size_of(instance).seconds("metrics")
