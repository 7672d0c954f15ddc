"""An opened store."""

import os
from collections.abc import Iterable, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sweep._util.messages import option
from sweep._util.text import user_path
from sweep.errors import InputError, SweepError
from sweep.model.instance import MATERIAL, PARAMETERS, Instance
from sweep.model.instance_table import Instances, Rows
from sweep.model.metrics import KEEP_LEVELS, METRICS, PERIODS
from sweep.model.settings import Setting
from sweep.store import accounts, layout, nodes, revisions, selecting, table_columns
from sweep.store.ledger import ALL_METRICS, Ledger
from sweep.store.parts import PartReader

if TYPE_CHECKING:
    import xarray as xr

    from sweep.model.solution import Solution, Tables
    from sweep.trading.result import Backtest

_NAMED = [
    name
    for name, parameter in PARAMETERS.items()
    if parameter.kind != "number" and name not in ("hours", "start")
]
_MOST_EXAMPLES, _MOST_GIVEN = 500, 20
_OUTDATED = (
    "Backtests made by an earlier version of windsweep are included, and this version may give "
    "other results. Run the study again to bring them up to date."
)


class Store:
    """The results of a sweep, as they stood when it was opened. Made by `sweep.open`.

    Methods that take `**where` select instances by any parameter, each with one value or a list.
    Numbers match to nine digits.

    Attributes:
        path: The store's folder.

    Example:
        >>> store = sweep.run({"hours": 4, "storage_mwh": [200, 400]}, "sizes.zarr", workers=0)
        >>> store.table(storage_mwh=200).index.tolist()
        [0]
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = user_path(path)
        root = layout.read_root(self.path)
        if root is None:
            raise SweepError(
                f"{path} has no instances yet. Run the sweep, or wait for it to start."
            )
        self._root, self._folder = root, self.path.absolute()
        self._ledger = Ledger(self._folder, root["instances"])
        self._ledger.check()

    def __repr__(self) -> str:
        status = self.status()
        return (
            f"Store({str(self.path)!r}: {status['done']:,} of {status['total']:,} instances done)"
        )

    @property
    def attrs(self) -> dict[str, Any]:
        """How the store was made: its studies, scenarios, turbines, histories and versions."""
        internal = ("checksum", "chunk_rows", "lineage", "revision", "variables")
        return {key: value for key, value in self._root.items() if key not in internal}

    @cached_property
    def axes(self) -> list[str]:
        """The parameters that were swept."""
        return self._instances.axes()

    @property
    def currency(self) -> str | None:
        """That of every amount, such as "EUR", or None if no prices stated one.

        A store that mixes currencies lists them: "EUR, USD".
        """
        return revisions.currency_of(self._instances)

    @cached_property
    def metrics(self) -> "xr.Dataset":
        """The metrics along `instance`, with the parameters as coordinates. Unsolved is NaN."""
        import xarray as xr

        variables = {
            name: ("instance", self._column(name), table_columns.attributes_of(name, self._root))
            for name in table_columns.variables_of(self._instances)
        }
        metrics = {name: variables.pop(name) for name in self._metric_names}
        return xr.Dataset(metrics, coords=variables, attrs=nodes.flatten(self.attrs))

    def status(self) -> dict[str, Any]:
        """Count what is done.

        Returns:
            The counts `total`, `done` and `failed`, the `errors` of the last by instance, and
            `kept`, which splits `done` into "metrics", "compact" and "full".
        """
        keep = self._root["keep"]
        errors, done = self._ledger.errors(keep), int(self._ledger.done.sum())
        return {
            "total": self._root["instances"],
            "done": done,
            "failed": len(errors),
            "errors": errors,
            "kept": {k: int((self._ledger.kept == i).sum()) for i, k in enumerate(KEEP_LEVELS)},
        }

    def table(self, **where: Any) -> pd.DataFrame:
        """Give the parameters and metrics of the finished instances.

        Args:
            **where: Such as `setting="ID", line_mw=[100, 200]`.

        Returns:
            A row per instance, by its number. A backtest's own metrics, such as `in_sample`, are
            there if the store has a backtest. So is `model_version`, if it has results of an
            earlier version.
        """
        rows = self._finished(where)
        version = ["model_version"] if self._outdated.any() else []
        names = *PARAMETERS, *version, *self._metric_names
        found = {name: self._column(name, rows) for name in names}
        return pd.DataFrame(found, index=pd.Index(rows, name="instance"))

    def grid(self, **where: Any) -> "xr.Dataset":
        """Give the metrics with one dimension for each swept key, so that `sel` works on them.

        A plant with no battery is at `storage_mwh=0`, and likewise along the battery's other keys.

        Args:
            **where: As for `table`. As with `sel`, a key with one value is then no dimension, but
                a key with a list is.

        Returns:
            A variable per metric, with NaN where there is no instance or it is not solved.

        Raises:
            InputError: If nothing matches, or the grid is too sparse to fit in memory.

        Example:
            >>> study = {"hours": 4, "setting": ["ID", "UD"], "storage_mwh": [200, 400]}
            >>> grid = sweep.run(study, "grid.zarr", workers=0).grid()
            >>> grid.tcf_usd.sel(setting="ID").dims
            ('storage_mwh',)
        """
        from sweep.store.grid import lay_out

        rows = selecting.newest(self._instances, self._matching(where))
        metrics = {name: self._column(name, rows) for name in self._metric_names}
        lists = [selecting.selectable(k).name for k, given in where.items() if np.ndim(given)]
        lists = [name for name in lists if name in PARAMETERS]
        return lay_out(self.path, self._root, self._instances.take(rows), metrics, lists)

    def caveats(self, **where: Any) -> list[str]:
        """Say what the finished instances' results assume, and what is doubtful about them.

        Args:
            **where: As for `table`.

        Returns:
            Each sentence once.
        """
        examples = examples_of(self, **where)
        own = dict.fromkeys(caveat for one in examples for caveat in one.caveats)
        return [*result_caveats(self, self._finished(where)), *own]

    def solution(self, instance: int | None = None, **where: Any) -> "Solution":
        """Give one instance's metrics, value function and policy.

        Args:
            instance: Its number.
            **where: Or enough parameters to single it out. Those left out take their defaults
                if that settles it.

        Returns:
            A solution that reads its arrays from the store on first use, also after pickling.
        """
        from sweep.model.solution import Solution

        row = self._single(instance, where, backtest=False)
        metrics = {name: float(self._ledger.metric(name)[row]) for name in METRICS}
        current = not self._outdated[row]
        load = partial(_read_tables, self._folder, self._ledger.part_of(row), row, current)
        return Solution(self._instances.at([row])[0], metrics, load)

    def backtest(self, instance: int | None = None, **where: Any) -> "Backtest":
        """Give one backtest with every period. It must have been kept as "compact".

        Args:
            instance: Its number.
            **where: Or enough parameters to single it out, as for `solution`.

        Returns:
            Its metrics, periods, cash by day and month, currency and caveats.
        """
        from sweep.trading.result import Backtest

        row = self._single(instance, where, backtest=True)
        (one,) = self._instances.at([row])
        with layout.staying(self._folder):
            part = _compact_part(self._folder, self._ledger.part_of(row), row, "periods")
            slot = part.record.instances.index(row)
            periods = accounts.read_periods(part, slot, one)
        return Backtest(one, part.metrics(slot), periods, notes=outdated_caveats(self, [row]))

    def cash_by_day(self, **where: Any) -> pd.DataFrame:
        """Give what the finished backtests earned each day, at any level of `keep`.

        Args:
            **where: As for `table`.

        Returns:
            A row per backtest, which sums to its `tcf_usd`, and a column per local date. It is
            NaN outside the backtest's year and its history's span.
        """
        with layout.staying(self._folder):
            return accounts.cash_by_day(self._ledger, self._instances, self._backtests(where))

    def cash_by_month(self, **where: Any) -> pd.DataFrame:
        """Give `cash_by_day`, summed by month.

        Args:
            **where: As for `table`.

        Returns:
            A row per backtest, and a column per local month, named by its first day.
        """
        by_day = self.cash_by_day(**where).T
        months = pd.DatetimeIndex(by_day.index).to_period("M").to_timestamp().rename("month")
        return by_day.groupby(months).sum(min_count=1).T

    def cash_by_source(self, **where: Any) -> pd.DataFrame:
        """Give what the finished backtests earned from each source, at any level of `keep`.

        Args:
            **where: As for `table`.

        Returns:
            A row per backtest and local month, and a column per source, as in
            `Backtest.cash_by_source`. A backtest's rows and columns sum to its `tcf_usd`. Release
            1.1.0 kept only the sum, which is under "all sources" unless it was all from energy.
        """
        with layout.staying(self._folder):
            return accounts.cash_by_source(self._ledger, self._instances, self._backtests(where))

    @cached_property
    def _instances(self) -> Instances:
        with layout.staying(self._folder):
            return revisions.read_instances(self._folder, self._root)

    @cached_property
    def _outdated(self) -> NDArray[np.bool_]:
        return self._instances.are_outdated()

    @cached_property
    def _metric_names(self) -> list[str]:
        return [name for name in table_columns.variables_of(self._instances) if name in ALL_METRICS]

    def _column(self, name: str, rows: Rows | slice = np.s_[:]) -> NDArray[Any]:
        return table_columns.values(name, self._instances, self._ledger, rows).copy()

    def _finished(self, where: Mapping[str, Any]) -> Rows:
        matches = selecting.matching(self.path, self._instances, where)
        return np.flatnonzero(matches & self._ledger.done)

    def _backtests(self, where: Mapping[str, Any]) -> Rows:
        rows = self._finished(where)
        return rows[self._instances.are_backtests()[rows]]

    def _matching(self, where: Mapping[str, Any]) -> Rows:
        """Finished or not. There must be some."""
        rows = np.flatnonzero(selecting.matching(self.path, self._instances, where))
        if not len(rows):
            asked = ", ".join(f"{key}={value}" for key, value in where.items())
            raise InputError(f"{self.path} has no instance with {asked}")
        return rows

    def _single(self, instance: int | None, where: Mapping[str, Any], *, backtest: bool) -> int:
        """The row that is meant, which must be solved."""
        count = self._root["instances"]
        if instance is None:
            rows = self._matching(where)
        elif instance not in range(count):
            raise InputError(f"{self.path} has instances 0 to {count - 1}, not {instance!r}")
        elif where:
            raise InputError("give an instance's number or its parameters, not both")
        else:
            rows = np.array([int(instance)])
        suitable = rows[self._instances.are_backtests()[rows] == backtest]
        if not len(suitable):
            kind = "has no history. Use `solution`" if backtest else "is a backtest. Use `backtest`"
            raise InputError(f"{self.path}: instance {rows[0]} {kind}.")
        row = selecting.single_out(self.path, self._instances, suitable, where)
        if not self._ledger.done[row]:
            error = self._ledger.errors("metrics").get(row)
            state = f"failed: {error}" if error else "is not solved yet"
            raise SweepError(f"{self.path}: instance {row} {state}")
        return row


def instances_of(store: Store, numbers: Iterable[int]) -> list[Instance]:
    """Some rows, with their scenarios and histories. Not public."""
    return store._instances.at(np.fromiter(numbers, np.int64))


def of_one_version(store: Store, numbers: Iterable[int]) -> Rows:
    """Those of some rows that may be ranked together. Not public."""
    return selecting.newest(store._instances, np.fromiter(numbers, np.int64))


def outdated_caveats(store: Store, numbers: Iterable[int]) -> list[str]:
    """What to say if some of these rows are backtests of an earlier version. Not public."""
    rows = np.fromiter(numbers, np.int64)
    return [_OUTDATED] if (store._outdated & store._instances.are_backtests())[rows].any() else []


def result_caveats(store: Store, numbers: Iterable[int]) -> list[str]:
    """What some backtests' results add to the caveats of their instances. Not public.

    Of those with void awards, the worst speaks for all.
    """
    rows = np.fromiter(numbers, np.int64)
    rows = rows[store._instances.are_backtests()[rows]]
    if not len(rows):
        return []
    caveats = outdated_caveats(store, rows)
    unbacked = store._column("unbacked_periods", rows)
    doubtful = rows[store._column("setting", rows) == Setting.GIVEN][:_MOST_GIVEN].tolist()
    if unbacked.any():
        doubtful.append(rows[unbacked.argmax()])
    for row, instance in zip(doubtful, instances_of(store, doubtful), strict=True):
        from sweep.trading.result_caveats import caveats_of_result

        metrics = {name: store._ledger.metric(name)[row] for name in ALL_METRICS}
        periods = pd.DataFrame(columns=list(PERIODS), dtype=float)
        if store._ledger.holds("compact")[row]:
            periods = store.backtest(row).periods
        caveats += caveats_of_result(instance, metrics, periods)
    return list(dict.fromkeys(caveats))


def examples_of(store: Store, /, **where: Any) -> list[Instance]:
    """Enough of the finished instances to describe their plants and caveats. Not public.

    Every site, year and market is there. Of very many sizes, an even sample is.
    """
    instances = store._instances.take(store._finished(where))
    named, sized = (
        np.unique(instances.groups(names), return_index=True)[1] for names in (_NAMED, MATERIAL)
    )
    sample = np.linspace(0, len(sized) - 1, min(len(sized), _MOST_EXAMPLES)).astype(np.int64)
    return instances.at(np.union1d(named, sized[sample]))


def _compact_part(store: Path, path: Path, row: int, wanted: str) -> PartReader:
    part = PartReader(path)
    if part.record.keep == "metrics":
        raise InputError(
            f"{store} holds only the metrics of instance {row}. For its {wanted}, run the study "
            f"again with {option('keep', 'compact')}."
        )
    return part


def _read_tables(store: Path, path: Path, row: int, is_current: bool) -> "Tables":
    from sweep.model.solution import Tables

    with layout.staying(store):
        part = _compact_part(store, path, row, "policy")
        if not is_current:
            raise InputError(f"{store}: instance {row} is from another version of the model")
        arrays = part.compact(part.record.instances.index(row))
    read_full = part.full if part.record.keep == "full" else None
    return Tables(arrays["continuation_usd"], arrays["commitment_index"], read_full)


def open(store: str | os.PathLike[str]) -> Store:
    """Open a store for reading, finished or not.

    Args:
        store: Its path.

    Returns:
        Its results as they now stand. Open it again to see later ones.

    Example:
        >>> path = sweep.run({"hours": 4}, "one.zarr", workers=0).path
        >>> sweep.open(path)
        Store('one.zarr': 1 of 1 instances done)
    """
    return Store(store)
