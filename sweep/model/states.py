"""Label the states of a problem, as `Solution.at` shows them and a user's policy receives them."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from sweep_kernels.following import state_shape, states_met
from sweep_kernels.problem import Problem

from sweep._util.machine import require_memory
from sweep.model.metrics import ARRAYS
from sweep.model.variables import Variable

if TYPE_CHECKING:
    import xarray as xr

LANDED_DIMENSIONS = ("wind_state", "price_state", "level_mwh")
_BYTES_PER_STATE = 64  # eight tables at once
# By their fields in `States`. Only a scenario from arrays has the last two.
_PRICES = {
    "price_usd": ARRAYS["price_usd"],
    "surplus_usd": Variable(
        "surplus_price_usd", "USD/MWh", "surplus price U, before its multiplier"
    ),
    "shortfall_usd": Variable(
        "shortfall_price_usd", "USD/MWh", "shortfall price D, before its multiplier"
    ),
}


def check_states_fit(problem: Problem) -> None:
    """A solve never holds a whole hour's states, so a grid that it takes may be too fine here."""
    states = math.prod(state_shape(problem))
    require_memory(f"an hour of {states:,} states", _BYTES_PER_STATE * states, "Raise step_mwh.")


def label_states(
    problem: Problem, hours: int | slice, variables: Mapping[str, Any], attrs: Mapping[str, Any]
) -> "xr.Dataset":
    """A dataset with the coordinates of one hour, counted from 0, or of a slice of hours."""
    import xarray as xr

    hour, numbers = ("hour",) if isinstance(hours, slice) else (), np.arange(len(problem.wind_mwh))
    _, _, winds, prices, _ = state_shape(problem)
    coordinates = {
        "hour": (hour, numbers[hours] + 1),
        "committed_mwh": problem.commitments_mwh.copy(),
        "level_mwh": problem.levels_mwh.copy(),
        "wind_state": np.arange(winds),
        "price_state": np.arange(prices),
        "spike_usd": problem.spikes_usd.copy(),
        "wind_mwh": ((*hour, "wind_state"), problem.wind_mwh[hours].copy()),
    }
    by_price = ("wind_state", "price_state", "spike_usd")[-problem.price_usd.ndim :]
    states = [states_met(problem, number) for number in np.atleast_1d(numbers[hours])]
    for field, variable in _PRICES.items():
        if getattr(problem, field) is not None:
            tables_usd = np.array([getattr(each, field) for each in states])
            table_usd = tables_usd if hour else tables_usd[0]
            coordinates[variable.name] = (*hour, *by_price), table_usd, variable.attributes
    dataset = xr.Dataset(variables, coordinates, dict(attrs))
    for name, array in dataset.variables.items():
        if name in ARRAYS:
            array.attrs = ARRAYS[str(name)].attributes
    return dataset
