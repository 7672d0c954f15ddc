"""How long backtests take on real markets, and rolling-horizon peers."""

import logging
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sweep_kernels.problem import Floats, Plant

from benchmarks.earnings import ABSENT, DATA, PUBLISHED_BATTERY, WITH_WIND, backtest, history
from benchmarks.measuring import TARGETS, Row, answer, seconds_of
from sweep.model.grids import make_instance
from sweep.model.problem import build_plant
from sweep.trading.outcome import Outcome
from sweep.trading.year import Year

HORIZON_HOURS, STRIDE_HOURS, PEER_DAYS = 48, 24, 14
_ROUNDS = 5  # a shared machine has slow spells, and each side keeps its best time
WIND_YEAR = WITH_WIND | {"year": 2024}
_TWO_HOURS = {
    "rated_at": "meter",
    "power_mw": 100,
    "duration_h": 2,
    "line_efficiency": 1,
    "wear_usd_per_mwh": 5,
    "initial_mwh": 0,
    "year": 2024,
}


def timer(name: str, keys: dict[str, Any], variables: dict[str, str]) -> Callable[[], float]:
    """The best of five runs of the fit, the solves and the dispatch, in a process of its own."""
    line = [DATA / f"{name}.toml", *(f"--set={key}={value}" for key, value in keys.items())]
    return lambda: answer("backtest", *line, "--threads=1", "--repeat=5", **variables)["seconds"]


def best_in_turns(*timers: Callable[[], float]) -> list[float]:
    return np.min([[each() for each in timers] for _ in range(_ROUNDS)], axis=0).tolist()


def backtest_times() -> Iterator[Row]:
    if not DATA.is_dir():
        yield Row("Backtests", ABSENT)
        return
    bidding = PUBLISHED_BATTERY | {"bid_minutes": 60}
    pairs = [
        best_in_turns(timer("nyc", PUBLISHED_BATTERY, variables), timer("nyc", bidding, variables))
        for variables in TARGETS.values()
    ]
    yield Row("A five-minute year of a battery alone", *(f"{plain:.2f} s" for plain, _ in pairs))
    yield Row(
        "The same with bids", *(f"{bids:.2f} s, or {bids / plain:.1f}×" for plain, bids in pairs)
    )
    for label, keys in (
        ("An hourly year with five reserve products", {}),
        ("The same in five-minute periods", {"period_minutes": 5}),
    ):
        instance = make_instance({"history": history("ercot-reserves"), **_TWO_HOURS, **keys})
        started = time.perf_counter()
        outcome = Outcome(instance, Year(instance))
        run_s = time.perf_counter() - started
        yield Row(label, f"{run_s:.1f} s; its bound {seconds_of(outcome.best_cash_usd):.1f} s")


def against_rolling_horizon() -> Iterator[Row]:
    """Plans over 48 hours, made each midnight on day-ahead prices and the true wind.

    That is more than was known, which favours the peers. Their plans are then kept as `PLAN` keeps
    its own, and settled at real-time prices. PyPSA is timed on a fortnight, and scaled to the year.
    """
    if not DATA.is_dir():
        yield Row("Backtests", ABSENT)
        return
    ours = backtest("ercot-west", **WIND_YEAR)
    plant = build_plant(make_instance({"history": history("ercot-west"), **WIND_YEAR}))
    year, fortnight = ours.periods, PEER_DAYS * STRIDE_HOURS
    highs_s, *ours_s = best_in_turns(
        lambda: min(seconds_of(lambda: plan_with_highs(plant, year)) for _ in range(5)),
        *(timer("ercot-west", WIND_YEAR, variables) for variables in TARGETS.values()),
    )
    yield Row("An hourly year with wind", *(f"{each:.3f} s" for each in ours_s))
    yield Row(
        f"Against daily plans passed straight to HiGHS, which take {highs_s:.3f} s",
        *(f"{highs_s / each:.1f}×" for each in ours_s),
    )
    plan_with_pypsa(plant, year, 0)  # its imports are not timed
    pypsa_s = seconds_of(lambda: plan_with_pypsa(plant, year, fortnight))
    pypsa_s *= len(year) / (fortnight + STRIDE_HOURS)
    yield Row(
        f"Against the same plans in PyPSA, which take {pypsa_s:,.0f} s",
        *(f"{pypsa_s / each:,.0f}×" for each in ours_s),
    )
    theirs_usd = added_usd(plant, year, plan_with_highs(plant, year))
    yield Row(
        "What the battery adds, by `ID` and by those plans",
        f"${ours.metrics['battery_usd']:,.0f} and ${theirs_usd:,.0f}",
    )


def added_usd(plant: Plant, year: pd.DataFrame, planned_mwh: Floats) -> float:
    """What keeping to a plan adds at the real prices, if it never displaces generation."""
    gain = np.where(planned_mwh > 0, plant.discharge_efficiency, 1 / plant.charge_efficiency)
    room_mw = (plant.line_mw - year["generation_mwh"]).clip(lower=0)
    output_mw = np.minimum(gain * planned_mwh, room_mw).to_dict()
    result = backtest("ercot-west", strategy=lambda known: output_mw[known.time], **WIND_YEAR)
    return result.metrics["battery_usd"]


def plan_with_pypsa(plant: Plant, year: pd.DataFrame, hours: int) -> Floats:
    """The discharge in each of the first hours, measured at the cells."""
    import pypsa

    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", category=FutureWarning, module="pypsa|linopy")
    periods = year[: hours + STRIDE_HOURS].tz_localize(None)  # or the last plan would be cut short
    into, out, line = plant.charge_efficiency, plant.discharge_efficiency, plant.line_efficiency
    network = pypsa.Network()
    network.set_snapshots(periods.index)
    network.add("Bus", ["plant", "market"])
    network.add("Generator", "wind", bus="plant", p_nom=1, p_max_pu=periods["generation_mwh"])
    price_usd = periods["day_ahead_usd"]
    network.add("Generator", "trade", bus="market", p_nom=1e3, p_min_pu=-1, marginal_cost=price_usd)
    for name, start, end in (("export", "plant", "market"), ("import", "market", "plant")):
        network.add("Link", name, bus0=start, bus1=end, p_nom=plant.line_mw, efficiency=line)
    output_mw = out * plant.discharge_mw
    network.add(
        "StorageUnit",
        "battery",
        bus="plant",
        p_nom=output_mw,
        p_min_pu=-plant.charge_mw / into / output_mw,
        max_hours=plant.storage_mwh / output_mw,
        efficiency_store=into,
        efficiency_dispatch=out,
        marginal_cost=plant.wear_usd_per_mwh / out,
        state_of_charge_initial=plant.storage_mwh / 2,
    )
    network.optimize.optimize_with_rolling_horizon(
        horizon=HORIZON_HOURS,
        overlap=HORIZON_HOURS - STRIDE_HOURS,
        solver_options={"threads": 1, "output_flag": False},
    )
    levels_mwh = network.storage_units_t.state_of_charge["battery"].to_numpy()
    return -np.diff(levels_mwh, prepend=plant.storage_mwh / 2)[:hours]


def plan_with_highs(plant: Plant, year: pd.DataFrame) -> Floats:
    """The same linear programmes. The model is built once, and each day changes its numbers."""
    import highspy

    into, out, line = plant.charge_efficiency, plant.discharge_efficiency, plant.line_efficiency
    count = HORIZON_HOURS
    this_hour, last_hour = sparse.eye_array(count), sparse.eye_array(count, k=-1)
    # Blocks of columns: wind used, export, import, charge, discharge, level. Rows: two balances.
    matrix = sparse.kron([[1, -1, line, -1 / into, out, 0], [0, 0, 0, -1, 1, 1]], this_hour)
    matrix = sparse.csr_array(matrix - sparse.kron([[0] * 6, [0, 0, 0, 0, 0, 1]], last_hour))
    limits = [
        0,
        plant.line_mw,
        plant.line_mw,
        plant.charge_mw,
        plant.discharge_mw,
        plant.storage_mwh,
    ]
    columns, zeros = np.arange(6 * count, dtype=np.int32), np.zeros(6 * count)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.addVars(6 * count, zeros, np.repeat(limits, count))
    highs.addRows(2 * count, zeros, zeros, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    highs.changeColsCost(count, columns[4 * count :], np.full(count, plant.wear_usd_per_mwh))

    known = np.pad(year[["day_ahead_usd", "generation_mwh"]].to_numpy().T, ((0, 0), (0, count)))
    levels_mwh = [plant.storage_mwh / 2]
    for start in range(0, len(year), STRIDE_HOURS):
        price_usd, wind_mwh = known[:, start : start + count]
        highs.changeColsCost(2 * count, columns[count:], np.append(-line * price_usd, price_usd))
        highs.changeColsBounds(count, columns, zeros, wind_mwh)
        highs.changeRowBounds(count, levels_mwh[-1], levels_mwh[-1])
        highs.run()
        levels_mwh += highs.getSolution().col_value[5 * count : 5 * count + STRIDE_HOURS]
    return -np.diff(levels_mwh)[: len(year)]
