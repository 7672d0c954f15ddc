"""A history: real prices and generation at one place."""

import hashlib
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from sweep_kernels.problem import Floats

from sweep.errors import DamagedStoreError
from sweep.model.histories.caveats import caveats_of
from sweep.model.histories.intervals import Intervals, find_intervals
from sweep.model.histories.outline import Outline
from sweep.model.histories.tables import kind_of, product_name, table_of
from sweep.model.histories.timeline import Placed, Timeline, place
from sweep.model.plant import Generators, SourceSeries
from sweep.model.site_keys import SiteKeys

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = {"generation": "generation_mw", "wind": "speed_mps"}  # as `SourceSeries` names them


def digest_of(arrays: Mapping[str, Floats]) -> str:
    """The same for the same numbers, on any machine and whatever bits their NaNs have."""
    digest = hashlib.sha256()
    for name in sorted(arrays):
        values = np.where(np.isnan(arrays[name]), np.inf, arrays[name] + 0.0)
        digest.update(name.encode() + values.astype("<f8").tobytes())
    return digest.hexdigest()


class History(Outline):
    """What happened at one place. It is small, and fetches its series only when they are used.

    `load` gives the series by name, with NaN in gaps. Those of [solar] are "solar.COLUMN".
    """

    def __init__(
        self,
        name: str,
        numbers: Mapping[str, Any],
        about: Mapping[str, Any],
        load: Callable[[], Mapping[str, Floats]],
    ) -> None:
        super().__init__(name, numbers, about)
        self.load = load

    def caveats(self, instance: SiteKeys) -> list[str]:
        return caveats_of(self, instance)

    @property
    def arrays(self) -> Mapping[str, Floats]:
        """The series, loaded and checked once in each process."""
        return _checked_arrays(self)

    def placed(self, name: str, timeline: Timeline) -> Placed:
        """One of `arrays` on other periods."""
        table = table_of(name)
        gaps = {"hold": kind_of(table).holds, "whole": bool(product_name(table))}
        return place(self.arrays[name], self.timeline_of(table), timeline, **gaps)

    def intervals(self, table: str) -> Intervals:
        """The price that each period of a price table belongs to."""
        return _intervals(self, table)

    def source_series(self, timeline: Timeline) -> SourceSeries:
        """The weather and the metered output on some periods, from which a plant's follows."""
        return _source_series(self, timeline)

    def mean_generation_mw(self, instance: SiteKeys) -> float:
        output_mw = self.source_series(self.periods_of(instance)).output_mw(Generators.of(instance))
        return float(np.nanmean(output_mw))

    def series(self, table: str) -> "pd.Series":
        """One series as it was read, such as "prices" or "solar.ghi_w_m2", with NaN in gaps."""
        import pandas as pd

        timeline = self.timeline_of(table_of(table))
        return pd.Series(self.arrays[table], timeline.index, name=table)


@lru_cache(maxsize=4)
def _checked_arrays(history: History) -> Mapping[str, Floats]:
    arrays = history.load()
    if digest_of(arrays) != history.numbers["digest"]:
        raise DamagedStoreError(f"the series of the history {history} do not match their checksum")
    return arrays


@lru_cache(maxsize=2)
def _intervals(history: History, table: str) -> Intervals:
    split = history.tables[table].get("split", ())
    return find_intervals(history.arrays[table], history.timeline_of(table), split)


@lru_cache(maxsize=2)
def _source_series(history: History, timeline: Timeline) -> SourceSeries:
    columns = {
        _COLUMNS.get(name, name.removeprefix("solar.")): history.placed(name, timeline).values
        for name in history.arrays
        if table_of(name) in history.sources
    }
    return SourceSeries(
        columns or {"generation_mw": np.zeros(timeline.count)},
        height_m=history.tables.get("wind", {}).get("height_m"),
        rated_mw=history.tables.get("generation", {}).get("rated_mw"),
    )
