"""The recursion on slopes, held to a dynamic programme that tries every move."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sweep_kernels.operation import slopes
from sweep_kernels.operation.duties import DUTY
from sweep_kernels.operation.pricing import STATES, Forecast, Pricing
from sweep_kernels.runtime.lanes import aligned_zeros

from sweep.model.grids import make_instance
from sweep.model.problem import build_plant

PERIODS, CELLS, CELL_MWH, TERMINAL_USD = 9, 7, 10, 35.0


def aligned(values):
    copy = aligned_zeros(*np.shape(values))
    copy[:] = values
    return copy


def by_every_move(plant, price_usd, generation_mwh, price_moves, generation_moves):
    """The slopes of G, as (periods, ξ, cells, ρ). Only the line ever curtails."""
    levels = CELL_MWH * np.arange(CELLS + 1.0)
    discharge = levels[:, None] - levels
    output = discharge * np.where(
        discharge > 0, plant.discharge_efficiency, 1 / plant.charge_efficiency
    )
    allowed = (-plant.charge_mw <= discharge) & (discharge <= plant.discharge_mw)
    later = np.broadcast_to(TERMINAL_USD * levels, (len(generation_moves), STATES, CELLS + 1))
    found = []
    for t in reversed(range(PERIODS)):
        found.insert(0, np.diff(later).swapaxes(1, 2) / CELL_MWH)
        net = np.minimum(output + generation_mwh[t, :, None, None, None], plant.line_mw)
        payoff = price_usd[t, :, None, None] * net - plant.wear_usd_per_mwh * discharge.clip(0)
        payoff += plant.import_fee_usd_per_mwh * np.minimum(net, 0)
        values = np.where(allowed, payoff + later[:, :, None], -np.inf).max(axis=3)
        later = np.einsum("xy,rp,yps->xrs", generation_moves, price_moves[t - 1], values)
    return np.array(found)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("generation_states", "keys"),
    [
        (1, {"line_mw": 200, "charge_efficiency": 0.9, "discharge_efficiency": 0.8}),
        (3, {"line_mw": 40, "round_trip": 1}),  # so that every bend is at a whole cell
    ],
)
def test_the_slopes_are_exact_where_every_bend_is_on_the_grid(seed, generation_states, keys):
    random, states = np.random.default_rng(seed), generation_states
    battery = {
        "storage_mwh": CELLS * CELL_MWH,
        "step_mwh": CELL_MWH,
        "charge_mw": 20,
        "discharge_mw": 30,
    }
    plant = build_plant(
        make_instance(
            battery | keys | {"market": "real-time", "line_efficiency": 1, "wear_usd_per_mwh": 4}
        )
    )
    plant = plant._replace(import_fee_usd_per_mwh=3.0, import_mw=plant.line_mw)
    forecast_usd, scale_usd = random.uniform(30, 90, PERIODS), random.uniform(5, 25, PERIODS)
    residuals = np.linspace(-1, 3, STATES)
    price_moves = random.dirichlet(np.full(STATES, 0.3), (PERIODS, STATES))
    generation_moves = random.dirichlet(np.ones(states), states)
    generation_mwh = CELL_MWH * random.integers(0, 7, (PERIODS, states + 1)) * float(states > 1)

    forecast = Forecast(
        forecast_usd=forecast_usd,
        day_ahead_usd=forecast_usd,
        scale_usd=scale_usd,
        floor_usd=np.zeros(PERIODS),
        cap_usd=np.full(PERIODS, 130.0),
        residuals=aligned(residuals),
        lag_matrices=aligned_zeros(0, STATES, STATES),
        lag_matrix=np.arange(0),
    )
    horizons = slopes.Horizons(
        generation_mwh=generation_mwh,
        scheduled_mwh=np.zeros(PERIODS),
        duties=np.zeros(PERIODS, DUTY),
        price_matrix=np.arange(PERIODS),
        hour_matrix=np.arange(PERIODS),
        price_matrices=aligned(price_moves.swapaxes(1, 2)),
        generation_transition=generation_moves,
    )
    whole = np.array([PERIODS])
    solves = slopes.Solves(
        bounds=np.array([0, PERIODS]),
        detailed=whole,
        kept=whole,
        fine=whole,
        terminal_usd_per_mwh=np.array([TERMINAL_USD]),
    )
    found, scratch = (
        aligned_zeros(PERIODS, states, CELLS, STATES),
        slopes.allocate_scratch(states, CELLS),
    )
    slopes.find_slopes(plant, Pricing(False, False), forecast, horizons, solves, scratch, found)

    price_usd = np.minimum(forecast_usd[:, None] + scale_usd[:, None] * residuals, 130)
    expected = by_every_move(
        plant, price_usd, generation_mwh[:, :-1], price_moves, generation_moves
    )
    assert_allclose(found, expected, atol=1e-9)
