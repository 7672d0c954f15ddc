"""What an instance with a scenario will take, worked out from its parameters."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sweep._util.machine import require_memory
from sweep._util.messages import option
from sweep.errors import InputError
from sweep.model.instance import Instance
from sweep.model.scenarios.scenario import Scenario
from sweep.model.settings import Market, Rating, Setting

PROCESS_BYTES = 250e6  # a worker with its libraries loaded
FILE_BYTES = 16e6  # arrays are written in pieces of about this size
_MOST_COMMITMENTS = 32_000  # the policy holds their index in 16 bits
_WIDTH = 12  # as in sweep_kernels.runtime.lanes for AVX2; importing it would import Numba
_MERGED_PRICES = 3  # about what is left of the spikes
_THREAD_SECONDS_PER_HOUR = 1.5e-4  # the least work for which a thread is worth its barriers

# Fitted by benchmarks/cost_model.py on AVX2. `sweep plan` scales them by a short probe.
TUNED_SECONDS_PER_TERM = (7e-4, 1e-8, 3e-8, 1e-8, 1e-9, 1e-9, 2e-8, 2e-8, 1e-8)
GENERAL_SECONDS_PER_TERM = (7e-4, 3e-8, 1e-8, 1e-8, 1e-8, 1e-9, 1e-9)
_SECONDS_PER_BYTE = 2.5e-9
_SECONDS_PER_FULL_STATE = 5e-8
_FULL_BYTES_PER_STATE = 7  # v, s and w, compressed


class ChainLengths(NamedTuple):
    """What a scenario adds to an instance's size. Each field is a number, or an array of them."""

    winds: Any  # generation states
    prices: Any
    spikes: Any
    next_prices: Any  # the states that a price state can lead to, on average


@dataclass(frozen=True)
class Size:
    """The lengths of the axes of one instance, or of many at once as arrays."""

    hours: Any
    levels: Any
    commitments: Any
    winds: Any
    prices: Any
    spikes: Any
    next_prices: Any
    steps: Any  # of the grid, from the most that is charged in an hour to the most discharged
    uneven: Any  # the top level is not a whole step
    may_deviate: Any
    tuned: Any  # whether the tuned solver takes it

    @classmethod
    def of(cls, value: Callable[[str], Any], chains: ChainLengths, tuned: Any) -> "Size":
        """`value` gives a parameter by its name: that of one instance, or an array of many."""
        step, storage = value("step_mwh"), value("storage_mwh") * value("usable_share")
        efficiency, line_efficiency = value("charge_efficiency"), value("line_efficiency")
        charge = value("charge_mw") * np.where(value("rated_at") == Rating.METER, efficiency, 1)
        charge, discharge = np.minimum(charge, storage), np.minimum(value("discharge_mw"), storage)
        purchase = np.minimum(charge / (efficiency * line_efficiency), value("import_mw"))
        sale = line_efficiency * value("line_mw")
        commits = value("market") == Market.HOUR_AHEAD

        def steps(length_mwh: Any) -> Any:
            return np.ceil((length_mwh - 1e-9) / step)

        return cls(
            hours=value("hours") - 1,
            levels=steps(storage) + 1,
            commitments=commits * (steps(purchase) + steps(sale)) + 1,
            winds=chains.winds,
            prices=chains.prices,
            spikes=chains.spikes,
            next_prices=chains.next_prices,
            steps=steps(charge) + steps(discharge),
            uneven=steps(storage) * step - storage > 1e-9,
            may_deviate=np.isin(value("setting"), [each for each in Setting if each.may_deviate]),
            tuned=tuned,
        )

    @property
    def _tiles(self) -> Any:
        """In a row of levels and price states."""
        return np.ceil(self.levels * self.prices / _WIDTH)

    @property
    def _moves(self) -> Any:
        """ID's candidates."""
        return self.steps * (1 + 2 * self.uneven) + 2

    @property
    def _window(self) -> Any:
        """The commitments that the tuned solver dispatches for."""
        return np.minimum(self.steps + 2, self.commitments)

    @property
    def _states(self) -> Any:
        return self.commitments * self.levels * self.winds * self.prices * self.spikes

    def tuned_terms(self) -> tuple[Any, ...]:
        """Counts to which the parts of the tuned solver's time are proportional."""
        rows = self.hours * self.winds
        tiles, candidates = rows * self._tiles, self._window + self.may_deviate * self._moves
        price_steps = np.where(self.may_deviate, 6 * np.ceil(self._window / 6), 1)
        return (
            1.0,
            self.hours * self.prices * self.spikes,
            rows * candidates,
            tiles * self.commitments,
            tiles * self._window * self.winds,
            tiles * price_steps * (self.next_prices + 3),
            tiles * candidates,
            tiles * candidates * self.may_deviate * np.minimum(self.spikes, _MERGED_PRICES),
            tiles * candidates * self.uneven,
        )

    def general_terms(self) -> tuple[Any, ...]:
        """The same for the general solver."""
        rows = self.hours * self.winds * self.commitments
        moves = np.where(self.may_deviate, self._moves + 4, self.steps / 2 + 1)
        tiles = rows * np.ceil(self.prices * self.spikes / _WIDTH)
        return (
            1.0,
            rows * moves,
            tiles * moves,
            tiles * self.levels,
            tiles * self.levels * self.may_deviate * moves,
            rows * self.levels * np.ceil(self.prices / _WIDTH) * (self.next_prices + 3),
            rows * self._tiles * self.winds,
        )

    def policy_bytes(self) -> Any:
        """G and the commitment policy, for every hour."""
        return 10.0 * self.hours * self.winds * self.prices * self.levels

    def disk_bytes(self, keep: str) -> Any:
        compact = (keep != "metrics") * self.policy_bytes()
        return 250 + compact + (keep == "full") * _FULL_BYTES_PER_STATE * self.hours * self._states

    def seconds(self, keep: str) -> Any:
        """On one thread, with all metrics, and stored."""
        seconds = np.where(
            self.tuned,
            _weigh(TUNED_SECONDS_PER_TERM, self.tuned_terms()),
            _weigh(GENERAL_SECONDS_PER_TERM, self.general_terms()),
        )
        if keep != "metrics":
            seconds = seconds + _SECONDS_PER_BYTE * self.policy_bytes()
        if keep == "full":
            seconds = seconds + _SECONDS_PER_FULL_STATE * self.hours * self._states
        return seconds[()]

    def memory_bytes(self, keep: str, threads: int = 1) -> Any:
        """The peak of a process that solves and stores it."""
        row = (self._tiles + 4) * _WIDTH + self.prices
        rows = np.where(
            self.tuned,
            2 * (self.winds + 3 * threads) * self._window + self.commitments / self.prices,
            3 * self.winds * self.commitments + 4 * threads * self.spikes,
        )
        by_hour = self.winds * (10.0 * row + 32) + 32 * self.prices
        by_hour = by_hour + np.where(self.tuned, 0, 8 * self.commitments)
        buffers = {"metrics": 0, "compact": 4 * FILE_BYTES, "full": 10 * FILE_BYTES}[keep]
        buffers += (keep != "metrics") * self.policy_bytes() + (
            keep == "full"
        ) * 100.0 * self._states
        return PROCESS_BYTES + 8.0 * rows * row + self.hours * by_hour + buffers

    def useful_threads(self) -> Any:
        """Either solver shares out generation states, and the tuned one levels too."""
        most = np.maximum(self.winds, self.tuned * (self._tiles // 4))
        return np.clip(self.seconds("metrics") / self.hours // _THREAD_SECONDS_PER_HOUR, 1, most)


def _weigh(seconds_per_term: tuple[float, ...], terms: tuple[Any, ...]) -> Any:
    return sum(seconds * term for seconds, term in zip(seconds_per_term, terms, strict=True))


def chain_lengths(scenario: Scenario) -> ChainLengths:
    """Zeros for a backtest, which has no scenario."""
    if not scenario:
        return ChainLengths(0, 0, 0, 0)
    price, states = scenario.price, scenario.price.transition.shape[-1]
    next_prices = math.ceil(np.count_nonzero(price.transition, axis=-1).mean())
    return ChainLengths(scenario.generation.states, states, len(price.spikes_usd), next_prices)


def goes_to_tuned_solver(instance: Instance) -> bool:
    """Ask the solver, about one hour of the instance on the coarsest grid."""
    from sweep_kernels.tuned import assumptions

    from sweep.model.problem import build_problem

    step_mwh = max(instance.line_mw, instance.storage_mwh)
    return assumptions.hold(build_problem(replace(instance, hours=2, step_mwh=step_mwh)))


def size_of(instance: Instance) -> Size:
    tuned = bool(instance.scenario) and goes_to_tuned_solver(instance)
    return Size.of(partial(getattr, instance), chain_lengths(instance.scenario), tuned)


def check_commitments(instance: Instance) -> None:
    """Refuse an hour-ahead instance, of a scenario or a history, with too many commitments."""
    count = Size.of(partial(getattr, instance), chain_lengths(instance.scenario), False).commitments
    if count > _MOST_COMMITMENTS:
        raise InputError(
            f"the instance with step_mwh={instance.step_mwh:.10g} and line_mw="
            f"{instance.line_mw:.10g} has {count:,.0f} commitments to choose from, and the limit "
            f"is {_MOST_COMMITMENTS:,}. Raise step_mwh."
        )


def check_fits(
    instance: Instance, keep: str = "metrics", threads: int = 1, memory_bytes: float | None = None
) -> None:
    """Refuse an instance that is too large for `memory_bytes`, by default this machine's."""
    size = size_of(instance)
    sizes = ", ".join(
        f"{n}={getattr(instance, n):.10g}" for n in ("step_mwh", "storage_mwh", "line_mw", "hours")
    )
    less_kept = f", or use {option('keep', 'compact')}" if keep == "full" else ""
    require_memory(
        f"the instance with {sizes}",
        size.memory_bytes(keep, threads),
        f"Raise step_mwh, or lower one of the others{less_kept}.",
        memory_bytes,
    )
    check_commitments(instance)
