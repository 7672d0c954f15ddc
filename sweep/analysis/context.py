"""What goes wherever a result is shown: the plant, the currency and the caveats."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence, Sized
from typing import NamedTuple

import pandas as pd

from sweep._util.formatting import format_list
from sweep.analysis.selection import varying
from sweep.model.battery import describe_terms
from sweep.model.content import Site
from sweep.model.instance import MATERIAL, Instance
from sweep.model.plant import Generators, describe_sources, generation_label, plant_figures
from sweep.model.scenarios.published import SCENARIOS
from sweep.store.reader import Store, instances_of, result_caveats

_MOST_PLANTS = 3
_NO_CURRENCY = "The prices state no currency, so amounts are labelled USD."


class Plant(NamedTuple):
    sources: str  # such as "50 MW of solar"
    capacity_factor: str  # such as "24%", or empty if nothing generates


class Context(NamedTuple):
    """Of one result or many. Each entry is there once."""

    currencies: tuple[str, ...]
    plants: tuple[Plant, ...]
    sources: tuple[str, ...]  # what labels call the output: "wind" or "generation"
    own_caveats: tuple[str, ...]
    batteries: tuple[str, ...]  # their efficiency and limits, whatever their size

    @property
    def currency(self) -> str:
        """For a label: such as "EUR", or "EUR or USD" where sites differ."""
        return " or ".join(self.currencies)

    @property
    def states_currency(self) -> bool:
        return _NO_CURRENCY not in self.own_caveats

    @property
    def plant(self) -> str:
        """The plants in a line. Those that differ only in capacity factor are named once."""
        factors = defaultdict(list)
        for sources, factor in self.plants[:_MOST_PLANTS]:
            factors[sources].append(factor)
        named = [
            f"{sources}, at a capacity factor of {format_list(each, 'or')}"
            if any(each)
            else sources
            for sources, each in factors.items()
        ]
        return "; ".join(named) + _and_more(self.plants)

    @property
    def battery(self) -> str:
        """The batteries' efficiency and limits in a line."""
        return ("; or ".join(self.batteries[:_MOST_PLANTS]) or "none") + _and_more(self.batteries)

    @property
    def caveats(self) -> list[str]:
        mixed = f"Each amount is in its own site's currency, {self.currency}. None is converted."
        return [mixed, *self.own_caveats] if len(self.currencies) > 1 else list(self.own_caveats)


def _and_more(entries: Sized) -> str:
    more = len(entries) - _MOST_PLANTS
    return f"; and {more:,} more" if more > 0 else ""


def joined(contexts: Iterable[Context]) -> Context:
    """That of several results together."""
    fields = zip(*dict.fromkeys(contexts), strict=True)
    return Context(*(tuple(dict.fromkeys(x for part in field for x in part)) for field in fields))


def _currency_caveats(site: Site) -> list[str]:
    if site.currency or site.name in SCENARIOS:
        return []
    return [_NO_CURRENCY]


def _plant_of(instance: Instance, *other_years: Instance) -> Plant:
    figures = plant_figures(instance, *other_years)
    factor = figures.pop("capacity_factor")
    return Plant(describe_sources(instance), f"{factor:.0%}" if any(figures.values()) else "")


def _each(instances: Sequence[Instance]) -> list[Context]:
    """A plant that is backtested over several years is described once, for all of them."""
    keys = [(i.site, Generators.of(i), i.start, i.hours) for i in instances]
    years: dict[Hashable, dict[int, Instance]] = defaultdict(dict)
    for key, instance in zip(keys, instances, strict=True):
        if instance.storage_mwh or instance.year not in years[key]:
            years[key][instance.year] = instance
    plants = {key: _plant_of(*by_year.values()) for key, by_year in years.items()}
    return [
        Context(
            (instance.site.currency or "USD",),
            (plants[key],),
            (generation_label(instance),),
            (*instance.caveats, *_currency_caveats(instance.site)),
            (describe_terms(instance),) if instance.storage_mwh else (),
        )
        for key, instance in zip(keys, instances, strict=True)
    ]


def context_of(*instances: Instance) -> Context:
    return joined(_each(instances))


def contexts_of_rows(store: Store, rows: pd.DataFrame) -> pd.Series:
    """That of each of some rows of a store."""
    keys = varying(rows, MATERIAL)
    kinds = rows.groupby(["setting", *keys], sort=False).ngroup()
    contexts = _each(instances_of(store, kinds.drop_duplicates().index))
    if of_results := result_caveats(store, rows.index):
        contexts = [
            each._replace(own_caveats=(*of_results, *each.own_caveats)) for each in contexts
        ]
    return pd.Series(contexts, dtype=object).iloc[kinds].set_axis(rows.index)
