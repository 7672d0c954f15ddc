"""The spread of cash flow within a scenario, for instances that use common random numbers."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sweep_kernels.problem import Floats

from sweep._util.messages import option
from sweep._util.numbers import Range, check_index, check_share, check_whole
from sweep._util.progress import Progress
from sweep.analysis import sampling
from sweep.analysis.context import Context, context_of, contexts_of_rows, joined
from sweep.analysis.selection import (
    StoreSource,
    as_store,
    finished,
    is_backtest,
    unfinished_notes,
    varying,
)
from sweep.analysis.statistics import estimate
from sweep.errors import InputError
from sweep.model.grids import without_battery
from sweep.model.instance import PARAMETERS, Instance, labels_of
from sweep.model.solution import Solution, instance_of, solution_of
from sweep.model.variables import Follows

_WITHIN_MODEL = (
    "This is chance within the model alone. Real years also differ in the level and volatility of "
    "their prices, and spread far wider, so these are no lender's P90s. For the change from year "
    "to year, backtest a history over several years and size the battery on those."
)
_MOST_SAMPLES = 250_000_000  # 2 GB
_FEW_PATHS_IN_TAIL = 20
_QUIET_PATH_HOURS = 1e8  # a few seconds
_SAME_USD = 1e-6


class Subjects(NamedTuple):
    """The instances to simulate. Each is loaded when its turn comes, as policies are large."""

    rows: pd.DataFrame  # parameters and metrics, by instance number
    axes: list[str]
    load: Callable[[int], Solution]
    contexts: Mapping[int, Context]
    notes: list[str]


class Simulation:
    """Sampled cash flows and their statistics. Made by `sweep.simulate`.

    Attributes:
        summary: A row per instance: the parameters that differ, `exact_usd`, and each statistic
            with its standard error, as in `p90_usd` and `p90_se_usd`.
        differences: The same statistics of each other instance's cash less that of the one
            numbered `against`, path by path. `win_share` is how often that is above 0.
        cash_usd: A row per path and a column per instance.
        plant: What generates, with its capacity factor.
        battery: Its round-trip efficiency and limits.
        currency: That of every amount, whatever its column is called.
        caveats: What the results assume, and what is doubtful about them.
        notes: How they were found.
    """

    def __init__(
        self,
        subjects: Subjects,
        *,
        against: int,
        paths: int,
        seed: int,
        tail: float,
        quantiles: Sequence[float],
    ) -> None:
        self.against, self.seed, self.tail = against, seed, tail
        self._subjects, self._quantiles, self.notes = subjects, quantiles, list(subjects.notes)
        context = joined(subjects.contexts.values())
        self.plant, self.battery, self.currency = context.plant, context.battery, context.currency
        self.caveats = [_WITHIN_MODEL, *context.caveats]
        self.cash_usd = self._sample(subjects.rows, paths)
        thinnest = min(tail, 0.1, *quantiles, *(1 - share for share in quantiles))
        if paths * thinnest < _FEW_PATHS_IN_TAIL:
            self.notes.append(
                "So few paths fall in the tails that their standard errors are rough."
            )

        exact_usd = subjects.rows["tcf_usd"]
        self.summary = self._table(
            {n: self._statistics(exact_usd[n], self._paths(n)) for n in exact_usd.index}
        )
        currency = subjects.contexts[against].currency
        alike = [n for n, each in subjects.contexts.items() if each.currency == currency]
        if len(alike) < len(exact_usd):
            self.notes.append(f"Only instances in {currency} are compared with instance {against}.")
        self.differences = self._table(
            {n: self._lead(n, exact_usd[against], self._paths(against)) for n in alike}
        ).drop(against)

    @cached_property
    def gains(self) -> pd.DataFrame:
        """Statistics of each battery's gain over the same plant without one, path by path.

        As in `sweep.size`, the expected worth of the starting charge is not counted.
        """
        rows, found = self._subjects.rows, {}
        baselines: dict[Instance, tuple[float, Floats]] = {}
        for number in rows.index[rows["storage_mwh"] > 0]:
            instance = without_battery(instance_of(self._subjects.load(number)))
            if instance not in baselines:
                solution = solution_of(instance)
                paths_usd = sampling.sample_cash(solution, self.seed, len(self.cash_usd))
                baselines[instance] = solution.metrics["tcf_usd"], paths_usd
            exact_usd, paths_usd = baselines[instance]
            charge_usd = rows["initial_charge_usd"][number]
            found[number] = self._lead(number, exact_usd + charge_usd, paths_usd + charge_usd)
        return self._table(found) if found else self.differences.iloc[:0]

    def __repr__(self) -> str:
        paths, instances = self.cash_usd.shape
        return f"Simulation(instances={instances:,}, paths={paths:,}, seed={self.seed})"

    def path(self, number: int = 0) -> pd.DataFrame:
        """One path, with a row per `instance` and `hour`. Row `number` of `cash_usd` is its end."""
        number = check_index("the path's number", number)
        traces = {
            instance: sampling.trace(
                sampling.with_policy(self._subjects.load(instance)), self.seed, number
            )
            for instance in self.summary.index
        }
        return pd.concat(traces, names=["instance"])

    def _paths(self, number: int) -> Floats:
        return np.asarray(self.cash_usd[number])

    def _statistics(self, exact_usd: float, paths_usd: Floats) -> dict[str, float]:
        columns = {"exact_usd": exact_usd}
        for name, found in estimate(paths_usd, self.tail, self._quantiles).items():
            columns |= {f"{name}_usd": found.value, f"{name}_se_usd": found.standard_error}
        return columns

    def _lead(self, number: int, exact_usd: float, paths_usd: Floats) -> dict[str, float]:
        """The statistics of an instance's cash less some other, on the same paths."""
        lead_usd = self._paths(number) - paths_usd
        statistics = self._statistics(self._subjects.rows["tcf_usd"][number] - exact_usd, lead_usd)
        return statistics | {"win_share": float(np.mean(lead_usd > _SAME_USD))}

    def _table(self, statistics: Mapping[int, Mapping[str, float]]) -> pd.DataFrame:
        labels = self._subjects.rows.loc[list(statistics), self._subjects.axes]
        return labels.join(pd.DataFrame(statistics.values(), labels.index))

    def _sample(self, rows: pd.DataFrame, paths: int) -> pd.DataFrame:
        if paths * len(rows) > _MOST_SAMPLES:
            raise InputError(
                f"{paths:,} paths for each of {len(rows):,} instances is over the limit of "
                f"{_MOST_SAMPLES:,} in all. Lower {option('paths')}, or choose instances "
                f"with {option('where')}."
            )
        sampling.announce_compiling()
        cash_usd, solved_again = np.empty((len(rows), paths)), 0
        all_hours = rows["hours"].sum()
        slow = len(rows) > 1 and paths * all_hours > _QUIET_PATH_HOURS
        with Progress(len(rows), 0, all_hours) if slow else nullcontext() as progress:
            for slot, (number, hours) in enumerate(rows["hours"].items()):
                stored = self._subjects.load(number)
                solution = sampling.with_policy(stored)
                solved_again += solution is not stored
                cash_usd[slot] = sampling.sample_cash(solution, self.seed, paths)
                if progress:
                    progress.advance(1, hours)
        if solved_again:
            self.notes.append(
                f"The store kept no policy for {solved_again:,} of the instances, so they were "
                "solved again. The store is unchanged."
            )
        return pd.DataFrame(cash_usd.T, columns=rows.index, copy=False).rename_axis(index="path")


def simulate(
    source: StoreSource | Solution | Sequence[Solution],
    *,
    where: Mapping[str, Any] | None = None,
    instances: Iterable[int] | None = None,
    against: int | None = None,
    paths: int = 10_000,
    seed: int = 0,
    tail: float = 0.05,
    quantiles: Iterable[float] = (0.05, 0.25, 0.5, 0.75, 0.95),
) -> Simulation:
    """Draw paths of a scenario under the optimal policy, with common random numbers.

    This measures chance within the model, not the change from year to year. Backtests give that.

    Args:
        source: A store or its path, or one or more solutions, which are then numbered from 0.
        where: Parameters that choose instances of a store, each by one value or a list.
        instances: Or their numbers. By default, all that are finished.
        against: The instance that the others are compared with. By default, the first.
        paths: How many horizons to draw.
        seed: A path depends on this and on its own number alone.
        tail: The share of worst paths whose mean is the CVaR.
        quantiles: The shares at which to give quantiles.

    Returns:
        The paths, and statistics of the cash flows, their differences and the batteries' gains.

    Example:
        >>> risk = sweep.simulate(sweep.solve(hours=24), paths=1000)
        >>> bool(risk.gains["std_usd"][0] < risk.summary["std_usd"][0])
        True
    """
    paths = check_whole("paths", paths, Range(1))
    seed, tail = check_index("seed", seed), check_share("tail", tail)
    shares = sorted({check_share("a quantile", share) for share in quantiles})
    solutions = [source] if isinstance(source, Solution) else source
    if isinstance(solutions, list | tuple):
        if where or instances is not None:
            raise InputError("where and instances choose from a store, not from solutions")
        subjects = _given(solutions)
    else:
        subjects = _stored(source, where, instances)
    against = int(subjects.rows.index[0]) if against is None else against
    if against not in subjects.rows.index:
        raise InputError(f"{option('against')}: instance {against!r} is not among those simulated")
    return Simulation(
        subjects, against=against, paths=paths, seed=seed, tail=tail, quantiles=shares
    )


def _given(solutions: Sequence[Solution]) -> Subjects:
    if not solutions or not all(isinstance(solution, Solution) for solution in solutions):
        raise InputError("expected a store, or solutions from sweep.solve or Store.solution")
    rows = pd.DataFrame([labels_of(instance_of(each)) | each.metrics for each in solutions])
    axes = varying(rows, PARAMETERS)
    led = {
        name
        for name, p in PARAMETERS.items()
        if isinstance(p.default, Follows) and set(p.default.leaders) & set(axes)
    }
    leading = [name for name in axes if name not in led]
    enough = len(rows[["hours", *leading]].drop_duplicates()) == len(rows)
    contexts = {n: context_of(instance_of(each)) for n, each in enumerate(solutions)}
    rows = rows.rename_axis("instance")
    return Subjects(rows, leading if enough else axes, solutions.__getitem__, contexts, [])


def _stored(
    source: Any, where: Mapping[str, Any] | None, numbers: Iterable[int] | None
) -> Subjects:
    store, notes = as_store(source), []
    if numbers is None:
        rows, notes = finished(store, where), unfinished_notes(store)
    elif where:
        raise InputError(f"choose instances by number or with {option('where')}, not both")
    else:
        chosen = list(
            dict.fromkeys(check_index("an instance", n) for n in np.ravel([*numbers]).tolist())
        )
        if not chosen:
            raise InputError("instances is empty")
        rows = store.table()
        for number in set(chosen) - set(rows.index):
            store.solution(number)  # says why it is not there
        rows = rows.loc[chosen]
    if (backtests := is_backtest(rows)).all():
        raise InputError(
            f"the instances chosen from {store.path} are backtests, each of one real year, so "
            "there is nothing to draw. `size` gives their spread from year to year."
        )
    if backtests.any():
        notes.append(f"Backtests have no paths to draw, so {backtests.sum():,} are left out.")
    rows = rows[~backtests]
    contexts = dict(zip(rows.index, contexts_of_rows(store, rows), strict=True))
    return Subjects(rows, varying(rows, store.axes), store.solution, contexts, notes)
