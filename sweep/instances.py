"""A table of instances, and the expansion of a study into one.

Columns are categorical, so a row takes about a byte per parameter and millions are cheap.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import union_categoricals

from sweep.errors import InputError
from sweep.parameters import Instance, check, check_initial_level, check_spike_factor
from sweep.scenarios.content import Content
from sweep.study import Grid, Study
from sweep.variables import MODEL_VERSION, PARAMETERS, Follows

Rows: TypeAlias = NDArray[np.int64]

MOST_INSTANCES = 20_000_000
CONTENT_COLUMNS = ("scenario", "turbine")  # these hold ids; `Instances.contents` has the rest
_IDENTITY = [name for name, p in PARAMETERS.items() if not p.shorthand] + ["model_version"]


@dataclass(frozen=True)
class Instances:
    """A column per parameter, and one for the model's version."""

    columns: Mapping[str, pd.Categorical]
    contents: Mapping[str, Content]

    def __len__(self) -> int:
        return len(self.columns["setting"])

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
        for name in PARAMETERS:
            column = self.columns[name]
            values = column.categories.to_numpy()[column.codes[rows]].tolist()
            columns.append(
                [self.contents[v] for v in values] if name in CONTENT_COLUMNS else values
            )
        return [dict(zip(PARAMETERS, row, strict=True)) for row in zip(*columns, strict=True)]

    def labels(self, name: str, rows: Rows | slice = np.s_[:]) -> NDArray[Any]:
        """A column as users see it: numbers, or names in place of ids."""
        values = [v.name if isinstance(v, Content) else v for v in self.distinct(name)]
        dtype = object if isinstance(values[0], str) else None
        return np.array(values, dtype)[self.columns[name].codes[rows]]

    def groups(self, names: Sequence[str]) -> Rows:
        """Number the distinct combinations of some columns, in order of first appearance."""
        codes = {n: self.columns[n].codes for n in names if len(self.columns[n].categories) > 1}
        if not codes:
            return np.zeros(len(self), np.int64)
        return pd.DataFrame(codes).groupby(list(codes), sort=False).ngroup().to_numpy()

    def axes(self) -> list[str]:
        """The parameters that vary, other than by following another one."""
        varying = (name for name in PARAMETERS if np.ptp(self.columns[name].codes))
        return [name for name in varying if not self.at_default(name).all()]

    def at_default(self, name: str) -> NDArray[np.bool_]:
        """The rows in which a parameter has the value that it would take if left out."""
        others = {key: column for key, column in self.columns.items() if key != name}
        default = complete(others, self.contents).columns[name]
        return np.asarray(default) == np.asarray(self.columns[name])


def _column(values: Sequence[Any], codes: NDArray[np.integer[Any]]) -> pd.Categorical:
    recode, distinct = pd.factorize(
        pd.Index([v.id if isinstance(v, Content) else v for v in values])
    )
    small = recode.astype(np.min_scalar_type(-len(distinct) - 1))
    return pd.Categorical.from_codes(small[codes], distinct, validate=False)


def _follow(instances: Instances, default: Follows) -> pd.Categorical:
    leaders = [instances.distinct(name) for name in default.leaders]
    codes = [instances.columns[name].codes for name in default.leaders]
    values = [default.rule(*combination) for combination in itertools.product(*leaders)]
    return _column(values, np.ravel_multi_index(codes, [len(leader) for leader in leaders]))


def complete(columns: Mapping[str, pd.Categorical], contents: Mapping[str, Content]) -> Instances:
    """Give every missing column its default, as a grid or an older store needs."""
    columns, contents = dict(columns), dict(contents)
    same = np.zeros(len(next(iter(columns.values()))), np.int8)
    for name, parameter in PARAMETERS.items():
        if name in columns:
            continue
        if isinstance(parameter.default, Follows):
            columns[name] = _follow(Instances(columns, contents), parameter.default)
            continue
        value = check(parameter, parameter.default, Path())
        if isinstance(value, Content):
            contents.setdefault(value.id, value)
        columns[name] = _column([value], same)
    return Instances(columns, contents)


def _product(grid: Grid, model_version: int) -> Instances:
    size = stride = math.prod(map(len, grid.values()))
    columns = {"model_version": _column([model_version], np.zeros(size, np.int8))}
    for name in sorted(grid, key=list(PARAMETERS).index):
        count = len(grid[name])
        stride //= count
        codes = np.arange(count, dtype=np.min_scalar_type(count)).repeat(stride)
        columns[name] = _column(grid[name], np.tile(codes, size // len(codes)))
    named = [content for name in CONTENT_COLUMNS for content in grid.get(name, [])]
    return complete(columns, {content.id: content for content in named})


def _by_battery(grid: Grid) -> Iterator[Grid]:
    """Settings without a battery get a grid of their own, with the battery's axes removed."""
    settings = grid.get("setting", [PARAMETERS["setting"].default])
    if having := [setting for setting in settings if not setting.endswith("NB")]:
        yield grid | {"setting": having}
    if lacking := [setting for setting in settings if setting.endswith("NB")]:
        fixed = {
            n: [p.without_battery] for n, p in PARAMETERS.items() if p.without_battery is not None
        }
        yield grid | fixed | {"setting": lacking}


def _check_combinations(grid: Grid) -> None:
    for scenario in grid.get("scenario", []):
        for factor in grid.get("negative_spike_factor", []):
            check_spike_factor(scenario, factor)
    storage_mwh = min(grid.get("storage_mwh", [PARAMETERS["storage_mwh"].default]))
    check_initial_level(max(grid.get("initial_mwh", [0.0])), storage_mwh)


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


def expand(study: Study, model_version: int = MODEL_VERSION) -> Instances:
    """The distinct instances of a study."""
    grids = []
    for number, written in enumerate(study.grids, start=1):
        for grid in _by_battery(written):
            try:
                _check_combinations(grid)
            except InputError as error:
                raise InputError(f"{study.name}, grid {number}: {error}") from None
            grids.append(grid)
    count = sum(math.prod(map(len, grid.values())) for grid in grids)
    if count > MOST_INSTANCES:
        length, longest = max(
            (len(values), name) for grid in grids for name, values in grid.items()
        )
        raise InputError(
            f"{study.name} has {count:,} instances, and the limit is {MOST_INSTANCES:,}. Shorten "
            f"its lists ({longest} has {length:,} values), or split it over several stores."
        )
    return unite([_product(grid, model_version) for grid in grids])[0]
