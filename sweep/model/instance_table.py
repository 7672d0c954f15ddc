"""A table of instances, and the expansion of a study into one.

Columns are categorical, so a row takes about a byte per parameter and millions are cheap.
"""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import union_categoricals

from sweep.errors import InputError
from sweep.model.content import ABSENT, Content
from sweep.model.grids import MOST_INSTANCES, Grid, split_grid, warn_of_step
from sweep.model.instance import LEADERS_FIRST, PARAMETERS, Instance
from sweep.model.metrics import BACKTEST_VERSION, MODEL_VERSION
from sweep.model.study import Study
from sweep.model.values import standard
from sweep.model.variables import NONE, Parameter

Rows: TypeAlias = NDArray[np.int64]

_log = logging.getLogger(__name__)
# These columns hold ids, and `Instances.contents` has the rest.
CONTENT_COLUMNS = tuple(name for name, p in PARAMETERS.items() if p.is_content)
_IDENTITY = [name for name, p in PARAMETERS.items() if not p.shorthand] + ["model_version"]


@dataclass(frozen=True)
class Instances:
    """A column per parameter, and one for the model's version."""

    columns: Mapping[str, pd.Categorical]
    contents: Mapping[str, Content]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def distinct(self, name: str) -> list[Any]:
        """The values that a column's codes stand for."""
        values = self.columns[name].categories.tolist()
        return [self.contents[key] for key in values] if name in CONTENT_COLUMNS else values

    def take(self, rows: Rows | slice) -> "Instances":
        return Instances(
            {name: column[rows] for name, column in self.columns.items()}, self.contents
        )

    def at(self, rows: Sequence[int] | Rows) -> list[Instance]:
        """Some rows, each as an instance that can be solved."""
        columns = []
        for name, parameter in PARAMETERS.items():
            column = self.columns[name]
            values = column.categories.to_numpy()[column.codes[rows]].tolist()
            find = self.contents.get if parameter.is_content else partial(standard, parameter)
            meanings = {value: find(value) for value in set(values)}
            columns.append(map(meanings.get, values))
        by_row = zip(*columns, strict=True)
        return [Instance(**dict(zip(PARAMETERS, row, strict=True))) for row in by_row]

    def labels(self, name: str, rows: Rows | slice = np.s_[:]) -> NDArray[Any]:
        """A column as users see it: numbers, or names in place of ids."""
        values = [v.name if isinstance(v, Content) else v for v in self.distinct(name)]
        dtype = object if isinstance(values[0], str) else None
        return np.array(values, dtype)[self.columns[name].codes[rows]]

    def groups(self, names: Sequence[str]) -> Rows:
        """Number the distinct combinations of some columns, in order of first appearance."""
        key, span = np.zeros(len(self), np.int64), 1  # a digit for each column
        for name in names:
            if (base := len(self.columns[name].categories)) == 1:
                continue
            if span * base >= 2**63:
                key, span = pd.factorize(key)[0], len(self)
            key *= base
            key += self.columns[name].codes
            span *= base
        if span >= len(self) and np.diff(np.sort(key)).all():  # far quicker than hashing millions
            return np.arange(len(self))
        return pd.factorize(key)[0]

    def are_backtests(self) -> NDArray[np.bool_]:
        return np.asarray(self.columns["history"] != NONE)

    def are_outdated(self) -> NDArray[np.bool_]:
        """The rows of another version than that which would be solved today."""
        today = np.where(self.are_backtests(), BACKTEST_VERSION, MODEL_VERSION)
        return self.labels("model_version") != today

    def kinds(self, names: Sequence[str]) -> tuple[Rows, Rows]:
        """The numbers that `groups` gives, and one row of each combination."""
        kind = self.groups(names)
        examples = np.zeros(kind.max(initial=-1) + 1, np.int64)
        examples[kind] = np.arange(len(kind))
        return kind, examples

    def axes(self) -> list[str]:
        """The parameters that vary, other than by following another one."""
        varying = (name for name in PARAMETERS if np.ptp(self.columns[name].codes))
        return [name for name in varying if not self.at_default(name).all()]

    def at_default(self, name: str) -> NDArray[np.bool_]:
        """The rows in which a parameter has the value that it would take if left out."""
        columns = {**self.columns, name: _column([None], np.zeros(len(self), np.int8))}
        _fill_gaps(columns, dict(self.contents), PARAMETERS[name])
        return np.asarray(columns[name]) == np.asarray(self.columns[name])


def plain(value: Any) -> Any:
    """A parameter's value as it is stored: a number, a text, or the id of a content."""
    if isinstance(value, Content):
        return value.id
    return str(value) if isinstance(value, str) else value


def _column(values: Sequence[Any], codes: NDArray[np.integer[Any]]) -> pd.Categorical:
    """`values[codes]`, in which None is a gap."""
    keys = np.array(list(map(plain, values)), object)
    recode, distinct = pd.factorize(keys)
    small = recode.astype(np.min_scalar_type(-len(distinct) - 1))
    return pd.Categorical.from_codes(small[codes], pd.Index(distinct.tolist()), validate=False)


def _fill_gaps(
    columns: dict[str, pd.Categorical], contents: dict[str, Content], parameter: Parameter
) -> None:
    """The default's rule runs once for each combination of leaders that occurs in a gap."""
    given, fallback = columns[parameter.name], parameter.fallback
    table = Instances({name: columns[name] for name in fallback.leaders}, contents)
    gaps = np.flatnonzero(given.isna())
    if all(len(column.categories) == 1 for column in table.columns.values()):
        found, examples = np.zeros(1, np.int64), gaps[:1]
    else:
        found = table.take(gaps).groups(fallback.leaders)
        examples = gaps[np.flatnonzero(np.diff(np.maximum.accumulate(found), prepend=-1))]
    leaders = [(table.distinct(name), columns[name].codes) for name in fallback.leaders]
    defaults = [
        standard(parameter, fallback.rule(*(values[codes[row]] for values, codes in leaders)))
        for row in examples
    ]
    for default in defaults:
        if isinstance(default, Content):
            contents.setdefault(default.id, default)
    codes = given.codes.astype(np.int32)
    codes[gaps] = found + len(given.categories)
    columns[parameter.name] = _column([*given.categories.tolist(), *defaults], codes)


def complete(columns: Mapping[str, pd.Categorical], contents: Mapping[str, Content]) -> Instances:
    """Give every missing column or gap its default, as a study or an older store needs."""
    columns, contents = dict(columns), {**contents, ABSENT.id: ABSENT}
    empty = _column([None], np.zeros(len(next(iter(columns.values()))), np.int8))
    for parameter in LEADERS_FIRST:
        if columns.setdefault(parameter.name, empty).isna().any():
            _fill_gaps(columns, contents, parameter)
    return Instances(columns, contents)


def _count(grid: Grid) -> int:
    return math.prod(map(len, grid.values()))


def _listed(name: str, grids: Sequence[Grid]) -> tuple[list[Any], NDArray[np.integer[Any]]]:
    """One parameter's values and codes in all grids. Later parameters vary faster."""
    later = set(list(PARAMETERS)[list(PARAMETERS).index(name) + 1 :])
    values: list[Any] = []
    pieces = []
    for grid in grids:
        first = len(values)
        values += grid.get(name, [None])
        stride = math.prod(len(grid[key]) for key in later.intersection(grid))
        codes = np.arange(first, len(values), dtype=np.min_scalar_type(len(values))).repeat(stride)
        pieces.append(np.tile(codes, _count(grid) // len(codes)))
    return values, np.concatenate(pieces)


def unite(tables: Sequence[Instances]) -> tuple[Instances, Rows]:
    """The distinct instances of several tables, in order, and where each row went."""
    columns = {
        name: union_categoricals([t.columns[name] for t in tables]) for name in tables[0].columns
    }
    contents = {
        key: content for table in reversed(tables) for key, content in table.contents.items()
    }
    both = Instances(columns, contents)
    groups = both.groups(_IDENTITY)
    is_first = np.diff(np.maximum.accumulate(groups), prepend=-1) > 0
    return both if is_first.all() else both.take(np.flatnonzero(is_first)), groups


def expand(
    study: Study, model_version: int = MODEL_VERSION, backtest_version: int = BACKTEST_VERSION
) -> Instances:
    """The distinct instances of a study."""
    grids = []
    for number, written in enumerate(study.grids, start=1):
        try:
            grids += split_grid(written)
        except InputError as error:
            raise InputError(f"{study.name}, grid {number}: {error}") from None
    warn_of_step(grids)
    count = sum(map(_count, grids))
    if count > MOST_INSTANCES:
        length, longest = max(
            (len(values), name) for grid in grids for name, values in grid.items()
        )
        raise InputError(
            f"{study.name} has {count:,} instances, and the limit is {MOST_INSTANCES:,}. Shorten "
            f"its lists ({longest} has {length:,} values), or split it over several stores."
        )
    columns: dict[str, pd.Categorical] = {}
    contents: dict[str, Content] = {}
    for name in PARAMETERS:
        if any(name in grid for grid in grids):
            values, codes = _listed(name, grids)
            columns[name] = _column(values, codes)
            contents |= {v.id: v for v in reversed(values) if isinstance(v, Content)}
    # A placeholder, so that a study with no keys has a column too.
    table = complete({"model_version": _column([0], np.zeros(count, np.int8))} | columns, contents)
    kinds, present = pd.factorize(table.are_backtests())
    versions = [backtest_version if is_backtest else model_version for is_backtest in present]
    columns = {**table.columns, "model_version": _column(versions, kinds)}
    instances = unite([Instances(columns, table.contents)])[0]
    _log.debug("%s has %d instances, from %d combinations.", study.name, len(instances), count)
    return instances
