"""The user's own dispatch beside the optimal policy, for the same battery and the same periods.

GIVEN trades the same whatever the battery's size, so it is never ranked.
"""

import math
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from sweep._util.notes import kind_of
from sweep.analysis.gains import DESIGN, finest
from sweep.errors import InputError
from sweep.model.grids import without_battery
from sweep.model.instance import Instance, labels_of
from sweep.model.settings import Setting
from sweep.store.reader import Store, instances_of
from sweep.trading.result import Backtest
from sweep.trading.running import run_backtest

# These apply to ID and not to GIVEN, so one GIVEN may stand beside several IDs.
_OF_ID = ["reserve_share", "bid_minutes"]
_SAME_BATTERY = [name for name in DESIGN if name not in ("setting", *_OF_ID)]


class Given(NamedTuple):
    table: pd.DataFrame  # as `Sizing.given`
    caveats: list[str]


def beside_id(store: Store, rows: pd.DataFrame) -> Given:
    """Each GIVEN backtest among some rows. What the store lacks is backtested now."""
    chosen = finest(rows[(rows["setting"] == Setting.GIVEN) & (rows["storage_mwh"] > 0)], DESIGN)
    if chosen.empty:
        return Given(pd.DataFrame(), [])
    rivals = store.table(setting=Setting.ID)
    if "model_version" in rivals:
        rivals = rivals[rivals["model_version"].isin(chosen["model_version"])]
    rivals = finest(rivals, DESIGN)
    baseline_of, found, caveats = cache(run_backtest), [], list[str]()
    backtest_of = partial(_backtest_of, store)
    for number, instance in zip(chosen.index, instances_of(store, chosen.index), strict=True):
        own, baseline = backtest_of(number), baseline_of(without_battery(instance))
        same = (rivals[_SAME_BATTERY] == chosen.loc[number, _SAME_BATTERY]).all(axis="columns")
        others = list(map(backtest_of, rivals.index[same]))
        for other in others or [run_backtest(replace(instance, setting=Setting.ID))]:
            labels = labels_of(instance) | {name: other.parameters[name] for name in _OF_ID}
            found.append(labels | _compare(instance, own, other, baseline))
        caveats += [each for each in own.caveats if kind_of(each) != "part-year"]

    table = pd.DataFrame(found)
    names = [name for name in store.axes if table[name].nunique() > 1]
    names = list(dict.fromkeys([*names, "storage_mwh", "power_mw", "year"]))
    table = table[names].join(table.loc[:, "days":])
    if table["id_reserve_usd"].any():
        caveats.append("ID also sells reserves, while GIVEN is paid only for its energy.")
    return Given(table, list(dict.fromkeys(caveats)))


def _backtest_of(store: Store, number: int) -> Backtest:
    try:
        return store.backtest(number)
    except InputError:  # the store kept only its metrics
        return run_backtest(instances_of(store, [number])[0])


def _compare(
    instance: Instance, own: Backtest, other: Backtest, baseline: Backtest
) -> dict[str, float]:
    """The others play the whole year, so only the periods that have a dispatch count."""
    history = instance.history
    dispatch_mw = history.placed("dispatch", history.periods_of(instance)).values
    times = own.periods.index[~np.isnan(dispatch_mw)]
    baseline_usd = baseline.periods["payoff_usd"][times].sum()
    gain_usd, id_gain_usd = (
        each.periods["payoff_usd"][times].sum() - baseline_usd for each in (own, other)
    )
    # Without a battery, a plant that sees each price already earns all that foresight could.
    unseen_usd = baseline.metrics["foresight_usd"] - baseline.metrics["tcf_usd"]
    foresight_usd = own.metrics["foresight_usd"] - baseline_usd
    if len(times) == len(baseline.periods):
        foresight_usd -= unseen_usd
    elif instance.price_lag and baseline.metrics["generation_mwh"]:
        foresight_usd = math.nan  # what it misses is known only for the year as a whole
    if instance.terminal_usd_per_mwh:
        foresight_usd = math.nan  # which counts the energy left, as the gains do not
    whole_usd = foresight_usd if foresight_usd > 0 else math.nan
    reserve_usd = other.periods["reserve_usd"][times].sum()
    return {
        "days": own.metrics["settled_hours"] / 24,
        "gain_usd": gain_usd,
        "id_gain_usd": id_gain_usd,
        "id_reserve_usd": reserve_usd,
        "foresight_gain_usd": foresight_usd,
        "foresight_share": gain_usd / whole_usd,
        "id_foresight_share": math.nan if reserve_usd else id_gain_usd / whole_usd,
        "id_in_sample": bool(other.metrics["in_sample"]),
    }
