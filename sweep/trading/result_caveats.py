"""The caveats that follow from what a backtest did, and not from its keys alone."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from sweep._util.notes import Note
from sweep.model.instance import Instance
from sweep.model.problem import build_plant
from sweep.model.settings import Setting
from sweep.model.variables import UNSET
from sweep.trading.terms import outputs_of

_METER_ERROR = 0.005  # as a share of the stated power


def caveats_of_result(
    instance: Instance, metrics: Mapping[str, float], periods: pd.DataFrame
) -> Iterator[Note]:
    if count := int(metrics.get("unbacked_periods", 0)):
        yield Note(
            "void-awards",
            f"In {count:,} periods the battery could not back its reserve awards, so they were "
            "not paid. A real market may also charge a penalty.",
            periods=count,
        )
    if instance.setting == Setting.GIVEN:
        yield from _beyond_power(instance, periods)
        yield from _beyond_warranty(instance, metrics)
        if metrics["tcf_usd"] > metrics["foresight_usd"] + 1e-9 * abs(metrics["foresight_usd"]):
            yield Note(
                "beyond-foresight",
                "The given dispatch earned more than the stated battery could have with perfect "
                "foresight, so the real one is larger or more efficient than stated.",
                "Check power_mw, storage_mwh, round_trip and the sign of [dispatch].",
            )


def _beyond_power(instance: Instance, periods: pd.DataFrame) -> Iterator[Note]:
    plant = build_plant(instance)
    moves_mw = periods["discharge_mwh"].to_numpy() / plant.period_h
    limits_mw = np.where(moves_mw > 0, plant.discharge_mw, plant.charge_mw)
    beyond = np.abs(moves_mw) > (1 + _METER_ERROR) * limits_mw
    if beyond.any():
        outputs_mw = outputs_of(plant, moves_mw)
        first = periods.index[beyond][0].tz_convert(instance.history.timezone or "UTC")
        yield Note(
            "beyond-power",
            f"The given dispatch exceeds the battery's stated power in {beyond.sum():,} periods, "
            f"first on {first:%Y-%m-%d at %H:%M}, and reaches "
            f"{np.abs(outputs_mw[beyond]).max():,.4g} MW. It is settled as it stands.",
            "Check power_mw and rated_at.",
            periods=int(beyond.sum()),
        )


def _beyond_warranty(instance: Instance, metrics: Mapping[str, float]) -> Iterator[Note]:
    if instance.cycles_per_year == UNSET or not instance.storage_mwh:
        return
    yearly = metrics["discharged_mwh"] / instance.storage_mwh * 8760 / metrics["settled_hours"]
    if yearly > instance.cycles_per_year * 1.005:
        yield Note(
            "beyond-warranty",
            f"The given dispatch cycles at a rate of {yearly:,.0f} a year, which is more than "
            f"cycles_per_year ({instance.cycles_per_year:,g}). Only foresight keeps to that limit.",
        )
