"""What backtests and replays share: sums over the periods that were run, and their stamps."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from sweep_kernels.problem import Floats, Plant, Totals


def totals_of(plant: Plant, generation_mwh: Floats, steps: Mapping[str, Floats]) -> Totals:
    """The sums that a solver gives as expectations, here as they were realised."""
    surplus_mwh = steps["delivered_mwh"] - steps["committed_mwh"]
    left_usd = plant.terminal_usd_per_mwh * steps["end_level_mwh"][-1]
    return Totals(
        cash_usd=float(steps["payoff_usd"].sum() + left_usd),
        curtailed_mwh=float((generation_mwh - steps["generation_used_mwh"]).sum()),
        shortfall_mwh=np.maximum(-surplus_mwh, 0).sum(),
        surplus_mwh=np.maximum(surplus_mwh, 0).sum(),
        discharged_mwh=np.maximum(steps["discharge_mwh"], 0).sum(),
    )


def stamped(periods: pd.DataFrame, *, in_utc: bool) -> pd.DataFrame:
    """Times as `sweep series` prints them: in UTC with a Z, or clock time without."""
    index = periods.index if periods.index.tz is None else periods.index.tz_convert(None)
    stamps = np.datetime_as_string(index.to_numpy(), "s", "UTC" if in_utc else "naive")
    return periods.set_axis(pd.Index(stamps, name="time"))
