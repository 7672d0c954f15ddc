"""Prices and generation given outright: tables by hour and state, and their transitions.

A file's keys are the arguments of `Scenario.from_arrays`, so one check serves both.
"""

from collections.abc import Mapping
from datetime import date
from typing import Any, TypeGuard

import numpy as np
from sweep_kernels.problem import Floats

from sweep._util.numbers import LARGEST, Range, check_whole
from sweep.errors import InputError
from sweep.model.plant import Generators
from sweep.model.scenarios.calendar import Calendar, Integers
from sweep.model.scenarios.fields import Fields, Shape
from sweep.model.scenarios.processes import GenerationProcess, Offer

START = "2001-01-01"  # rows know no calendar, so any day would do
NOTHING_COMMITTED = (
    "Nothing is committed in the real-time market, so sales earn the scenario's surplus prices and "
    "purchases cost its shortfall prices."
)


class _Arrays(Fields):
    """Checks the arrays of one table. `checked` collects them as they are to be saved."""

    largest = LARGEST
    rounding = 1e-6  # probabilities in single precision miss 1 by less

    def __init__(self, table: Mapping[str, Any], place: str, keys: tuple[str, ...]) -> None:
        super().__init__(table, place, ("model", *keys))
        self.checked: dict[str, Any] = {"model": "arrays"}

    def array(self, key: str, *shape: int | str, reason: str = "", or_shape: Shape = ()) -> Floats:
        values = super().array(key, *shape, reason=reason, or_shape=or_shape)
        self.checked[key] = values.tolist()
        return values

    def transition(self, key: str, states: int, table: str) -> Floats:
        """One matrix, or one for each row. Equal matrices become one, which solves faster."""
        reason, by_row = f" for the {states} columns of {table}", ("rows", states, states)
        matrices = self.probabilities(key, states, states, reason=reason, or_shape=by_row)
        return matrices[0] if matrices.ndim == 3 and (matrices == matrices[0]).all() else matrices

    def state(self, key: str, states: int) -> int:
        given = self._table.get(key, 0)
        self.checked[key] = state = check_whole(self._place + key, given, Range(0, states - 1))
        return state


def _by_hour(rows: Floats, calendar: Calendar) -> Floats:
    return rows[calendar.elapsed_hours % len(rows)]


class ArrayPrices:
    """A chain of price states with any prices, which may differ for a surplus and a shortfall."""

    _IMBALANCE = "surplus_prices_usd", "shortfall_prices_usd"
    KEYS = (
        *("prices_usd", "price_transition", "first_price_state"),
        *("spikes_usd", "spike_probabilities", *_IMBALANCE),
    )

    def __init__(self, table: Mapping[str, Any], place: str) -> None:
        arrays = _Arrays(table, place, self.KEYS)
        by_generation = "rows", "generation states", "price states"
        self._rows_usd = arrays.array("prices_usd", "rows", "price states", or_shape=by_generation)
        states = self._rows_usd.shape[-1]
        self.transition = arrays.transition("price_transition", states, "prices_usd")
        self.first_state = arrays.state("first_price_state", states)

        self.spikes_usd, self.spike_probabilities = np.zeros(1), np.ones(1)
        if "spikes_usd" in arrays or "spike_probabilities" in arrays:
            spikes_usd = arrays.array("spikes_usd", "spikes")
            odds = arrays.probabilities(
                "spike_probabilities", len(spikes_usd), reason=" like spikes_usd"
            )
            self.spikes_usd, which = np.unique(spikes_usd, return_inverse=True)
            self.spike_probabilities = np.bincount(which, odds).astype(np.float64)

        self.has_imbalance_prices = any(key in arrays for key in self._IMBALANCE)
        self._imbalance_rows_usd = [
            arrays.array(key, *self._rows_usd.shape, reason=" like prices_usd")
            if key in arrays
            else self._rows_usd
            for key in self._IMBALANCE
        ]
        self.table = arrays.checked

    def prices_usd(self, calendar: Calendar) -> Floats:
        return _by_hour(self._rows_usd, calendar)

    def imbalance_prices_usd(self, calendar: Calendar) -> list[Floats]:
        """U and D without their spike. Each is shaped as the prices."""
        return [_by_hour(rows_usd, calendar) for rows_usd in self._imbalance_rows_usd]

    def check_generation_states(self, states: int, place: str) -> None:
        """Prices that depend on the generation state must be given for each of them."""
        rows, *given, prices = self._rows_usd.shape
        if given not in ([], [states]):
            raise InputError(
                f"{place}prices_usd must have shape {(rows, states, prices)} for the {states} "
                f"generation states, not {self._rows_usd.shape}"
            )

    def check_grid(self, grid: Mapping[str, list[Any]], name: str, start: date) -> None:
        if any(day != start.isoformat() for day in grid.get("start", [])):
            raise InputError(f"start does not apply to scenario {name!r}: row 0 is its first hour")
        always_negative = not self.spike_probabilities[self.spikes_usd >= 0].any()
        if always_negative and 0 in grid.get("negative_spike_factor", []):
            raise InputError(
                f"negative_spike_factor must be above 0 for scenario {name!r}, whose spikes are "
                "all negative"
            )

    def find_states(self, calendar: Calendar, prices_usd: Floats) -> Integers:
        raise InputError(
            "a scenario made from arrays cannot be replayed: it has no rule that puts a real "
            "price in a state"
        )


class ArrayGeneration(GenerationProcess):
    """A chain of generation states with any output, which no key of a study scales."""

    KEYS = "generation_mwh", "generation_transition", "first_generation_state"

    def __init__(self, table: Mapping[str, Any], place: str) -> None:
        arrays = _Arrays(table, place, self.KEYS)
        self._rows_mwh = arrays.array("generation_mwh", "rows", "generation states")
        arrays.refuse("generation_mwh", self._rows_mwh, self._rows_mwh < 0, "must not be negative")
        self.states = states = self._rows_mwh.shape[1]
        self._transition = arrays.transition("generation_transition", states, "generation_mwh")
        self._first_state = arrays.state("first_generation_state", states)
        self.unscaled_mw, self.table = float(self._rows_mwh.max()), arrays.checked

    def offer(self, plant: Generators, calendar: Calendar) -> Offer:
        return Offer(_by_hour(self._rows_mwh, calendar), self._transition, self._first_state)


def has_imbalance_prices(process: object) -> TypeGuard[ArrayPrices]:
    """Whether a model of prices settles a surplus or a shortfall at prices of its own."""
    return isinstance(process, ArrayPrices) and process.has_imbalance_prices


def scenario_numbers(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The contents of a scenario file, from the arguments of `Scenario.from_arrays`."""
    price = ArrayPrices({key: arguments[key] for key in ArrayPrices.KEYS}, "")
    generation = ArrayGeneration({key: arguments[key] for key in ArrayGeneration.KEYS}, "")
    price.check_generation_states(generation.states, "")
    return {"format": 2, "start": START, "price": price.table, "generation": generation.table}
