"""One solved instance, and `solve`, which makes one."""

import threading
import time
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np
from numpy.typing import NDArray
from sweep_kernels import following, thresholds
from sweep_kernels.decisions import Decisions, decide, decide_all
from sweep_kernels.problem import Floats, Problem

from sweep._util.machine import usable_cpus
from sweep._util.messages import in_shell
from sweep._util.numbers import check_count
from sweep.errors import InputError
from sweep.model.grids import make_instance
from sweep.model.instance import Instance, labels_of
from sweep.model.keywords import Keywords, lists_parameters
from sweep.model.metrics import STATE_DIMENSIONS
from sweep.model.plant import describe_plant
from sweep.model.problem import build_problem
from sweep.model.resources import check_fits, size_of
from sweep.model.solving import announce_compiling, solve_instance
from sweep.model.states import LANDED_DIMENSIONS, check_states_fit, label_states
from sweep.model.variables import Variable

if TYPE_CHECKING:
    import xarray as xr

BACKTEST_KEYS = (
    *("history", "year", "training_years", "imbalance", "period_minutes", "price_lag"),
    *("auxiliary_share", "cycles_per_year", "reserve_share", "bid_minutes"),
)
_BY_MARGIN = (
    Variable("margin_usd_per_mwh", "USD/MWh", "worth m of one more MWh at the plant"),
    Variable("charge_to_mwh", "MWh", "level up to which charging pays"),
    Variable("discharge_to_mwh", "MWh", "level down to which discharging pays"),
)


class Tables(NamedTuple):
    """What is kept of a policy. Hours count from 0."""

    continuation_usd: Floats  # (hours, ξ, ρ, S)
    commitment: NDArray[np.int16]  # (hours, ξ, ρ, S)
    read_full: Callable[[int], Mapping[str, Floats]] | None = None  # stored v, s and w of an hour


class Solution:
    """The metrics, value function and policy of one instance. Arrays are made on demand.

    Attributes:
        parameters: Every key of the instance, as `solve` takes them.
        metrics: Exact expectations under the optimal policy.
    """

    def __init__(
        self, instance: Instance, metrics: Mapping[str, float], load_tables: Callable[[], Tables]
    ) -> None:
        self._instance, self._load_tables = instance, load_tables
        self.parameters: dict[str, Any] = keywords_of(instance)
        self.metrics: dict[str, float] = dict(metrics)
        self._landed: list[Floats] = []  # by hour so far: the probability of each level landed on
        self._landing = threading.Lock()  # Dask computes the hours of `policy` on several threads

    def __repr__(self) -> str:
        metrics = ", ".join(f"{name}={value:,.2f}" for name, value in self.metrics.items())
        head = f"Solution({self.parameters['setting']}, {self.parameters['scenario']}: {metrics})"
        return "\n".join([head, *describe_instance(self._instance)])

    @property
    def currency(self) -> str | None:
        """That of every figure named `_usd`, such as "EUR", if the scenario states one."""
        return self._instance.site.currency

    @property
    def caveats(self) -> list[str]:
        """What the result assumes, and what is doubtful about it."""
        return self._instance.caveats

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the cached arrays, which are quickly made again."""
        return type(self), (self._instance, self.metrics, self._load_tables)

    def at(self, hour: int) -> "xr.Dataset":
        """The value function, the policy and the probability of every state of one hour.

        Probabilities follow from those of the hours before, so a late hour takes longer at first.

        Args:
            hour: From 1 to `hours` − 1.

        Returns:
            By state: the value, the dispatch, `payoff_usd` and `probability`. Weighted by it, the
            payoffs of all hours and any terminal value add up to `tcf_usd`. By the level landed
            on: the next commitment, its value G, and `marginal_value_usd_per_mwh`, the slope of G
            up to the next level. The top level has the slope below it, and without a battery the
            slope is NaN.

        Example:
            >>> sweep.solve(hours=3).at(1).discharge_mwh.dims
            ('committed_mwh', 'level_mwh', 'wind_state', 'price_state', 'spike_usd')
        """
        index = self._index(hour)
        by_state = self._decide(index)._asdict() | {"probability": self._probability(index)}
        return self._label(index, by_state)

    @cached_property
    def policy(self) -> "xr.Dataset":
        """The same for all hours. Only the hours that are used get computed."""
        import dask.array as da

        hours, shape = len(self._problem.wind_mwh), following.state_shape(self._problem)

        def lazily(name: str, tables_of: Callable[[int], Any], count: int) -> Any:
            return da.arange(hours, chunks=1).map_blocks(
                lambda index: np.reshape(tables_of(int(index[0])), (1, count, *shape)),
                new_axis=range(1, 7),
                chunks=(1, count, *shape),
                meta=np.empty((0,) * 7),
                name=f"{name}-{id(self):x}-{time.time_ns():x}",
            )

        decisions = lazily("decisions", self._decide, len(Decisions._fields))
        by_state = {name: decisions[:, index] for index, name in enumerate(Decisions._fields)}
        by_state["probability"] = lazily("probability", self._probability, 1)[:, 0]
        return self._label(np.s_[:], by_state)

    def thresholds(self, hour: int) -> "xr.Dataset":
        """The target levels of one hour, and the dispatch of the rule that follows them.

        One more MWh at the plant is worth a price m, which depends on the `margin`: the MWh cuts
        a shortfall, adds to a surplus, or is curtailed. Charging pays while the slope of G is
        above m/θ, and discharging while it is below γ·m less wear. The manual's page on the
        optimal policy derives the rule, and says when it is optimal.

        Args:
            hour: From 1 to `hours` − 1.

        Returns:
            `charge_to_mwh`, `discharge_to_mwh` and `margin_usd_per_mwh`, for each margin,
            generation state and price. `concave` says whether G is concave in the level. The
            rule's `discharge_mwh` and `wind_used_mwh`, with the optimal `commitment_mwh`, are a
            policy for `evaluate`.

        Example:
            >>> targets = sweep.solve(hours=24).thresholds(12).sel(wind_state=5, spike_usd=0)
            >>> targets.charge_to_mwh.sel(margin="surplus").dims
            ('price_state',)
        """
        index, setting = self._index(hour), self._instance.setting
        if not setting.may_deviate:
            raise InputError(
                f"setting {setting} has no thresholds, because its commitment decides its "
                "dispatch. Solve the instance as ID."
            )
        announce_compiling(thresholds.apply_rule)
        problem, continuation_usd = self._problem, self._tables.continuation_usd[index]
        states = following.states_met(problem, index)
        rule = thresholds.find_thresholds(problem, continuation_usd, states)._asdict()
        by_margin = {
            each.name: ((*STATE_DIMENSIONS[2:], "margin"), rule.pop(each.name), each.attributes)
            for each in _BY_MARGIN
        }
        concave = LANDED_DIMENSIONS[:2], thresholds.is_concave(problem.levels_mwh, continuation_usd)
        dataset = self._label(index, rule).assign(by_margin | {"concave": concave})
        return dataset.assign_coords(margin=list(thresholds.MARGINS))

    @cached_property
    def _problem(self) -> Problem:
        return build_problem(self._instance)

    @cached_property
    def _tables(self) -> Tables:
        return self._load_tables()

    def _index(self, hour: int) -> int:
        last = self._instance.hours - 1
        if hour not in range(1, last + 1):
            raise InputError(f"hour must be from 1 to {last}, the last that pays, not {hour!r}")
        check_states_fit(self._problem)
        return int(hour) - 1

    def _decide(self, index: int) -> Decisions:
        announce_compiling(decide_all)
        problem, tables = self._problem, self._tables
        states = following.states_met(problem, index)
        decisions = decide(problem, tables.continuation_usd[index], states)
        # Unless a spike is 0, a store's first hour lacks the state that the horizon starts in.
        if tables.read_full and (index or 0 in problem.spikes_usd):
            return decisions._replace(**tables.read_full(index))
        return decisions

    def _probability(self, index: int) -> Floats:
        announce_compiling(following.follow_all)
        with self._landing:
            for hour in range(len(self._landed), index):
                _, discharge_mwh, used_mwh, *_ = self._decide(hour)
                probability = self._arrived(hour)
                outcome = following.follow(
                    self._problem, hour, probability, discharge_mwh, used_mwh
                )
                self._landed.append(outcome.landed)
        return self._arrived(index)

    def _arrived(self, index: int) -> Floats:
        if index == 0:
            return following.start(self._problem)
        commitment = self._tables.commitment[index - 1]
        return following.arrive(self._problem, index - 1, self._landed[index - 1], commitment)

    def _label(self, hours: int | slice, by_state: Mapping[str, Any]) -> "xr.Dataset":
        problem, tables = self._problem, self._tables
        hour = ("hour",) if isinstance(hours, slice) else ()
        continuation_usd = tables.continuation_usd[hours].copy()
        by_level = {
            "continuation_usd": continuation_usd,
            "commitment_mwh": problem.commitments_mwh[tables.commitment[hours]],
            "marginal_value_usd_per_mwh": _slopes(problem.levels_mwh, continuation_usd),
        }
        variables = {name: ((*hour, *STATE_DIMENSIONS), array) for name, array in by_state.items()}
        variables |= {name: ((*hour, *LANDED_DIMENSIONS), x) for name, x in by_level.items()}
        return label_states(problem, hours, variables, self.parameters)


def _slopes(levels_mwh: Floats, continuation_usd: Floats) -> Floats:
    if len(levels_mwh) == 1:
        return np.full_like(continuation_usd, np.nan)
    slopes = np.diff(continuation_usd) / np.diff(levels_mwh)
    return np.concatenate([slopes, slopes[..., -1:]], axis=-1)


def describe_instance(instance: Instance) -> list[str]:
    """The sentences that go with its result: the plant, the currency and the caveats."""
    currency = instance.site.currency
    money = f" Money is in {currency}." if currency else ""
    return [f"The plant is {describe_plant(instance)}.{money}", *instance.caveats]


def keywords_of(instance: Instance) -> dict[str, Any]:
    """What `solve` takes back, also with the line or the battery's size changed."""
    implied = {"duration_h"} | ({"import_mw"} if instance.import_mw == instance.line_mw else set())
    return {name: label for name, label in labels_of(instance).items() if name not in implied}


def instance_of(solution: Solution) -> Instance:
    """The instance, with its scenario and turbine loaded. Not public."""
    return solution._instance


def policy_of(solution: Solution) -> tuple[Problem, Tables]:
    """What the kernels need to follow the policy. Not public."""
    return solution._problem, solution._tables


def decisions_at(solution: Solution, hour: int) -> "xr.Dataset":
    """`Solution.at` without the probabilities, which take a pass over earlier hours. Not public."""
    index = solution._index(hour)
    return solution._label(index, solution._decide(index)._asdict())


def checked_threads(instance: Instance, threads: int | None) -> int:
    """How many threads to solve an instance on. Refuses one that cannot be solved here."""
    if instance.history:
        command = "sweep backtest" if in_shell() else "sweep.backtest"
        raise InputError(f"an instance with a history is a backtest. Use `{command}` for it.")
    if threads is None:
        useful = int(size_of(instance).useful_threads())
        threads = min(useful, usable_cpus()) if useful > 1 else 1
    check_fits(instance, threads=check_count("threads", threads))
    return int(threads)


@lists_parameters(*BACKTEST_KEYS)
def solve(*, threads: int | None = None, **parameters: Unpack[Keywords]) -> Solution:
    """Solve one instance exactly, in this process.

    Args:
        threads: By default, as many as suit the instance's size. Results are bit-identical for
            any number.
        **parameters: Any key of a study, with one value.

    Returns:
        The metrics, the value function and the policy.

    Example:
        >>> round(sweep.solve(setting="UD").metrics["tcf_usd"])
        640233
    """
    return solution_of(make_instance(parameters), threads)


def solution_of(instance: Instance, threads: int | None = None) -> Solution:
    """`solve`, for an instance that is already checked."""
    metrics, solved = solve_instance(instance, threads=checked_threads(instance, threads))
    return Solution(instance, metrics, partial(Tables, solved.continuation_usd, solved.commitment))
