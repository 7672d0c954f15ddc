"""Scenarios, turbines and histories are identified by a hash of their data, not by name."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

from sweep._util.text import suggest, user_path
from sweep.errors import InputError
from sweep.model.site_keys import SiteKeys
from sweep.model.variables import NONE


def _canonical(value: Any) -> Any:
    """JSON's types only, with 1 and 1.0 made the same."""
    if isinstance(value, Mapping):
        return {key: _canonical(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_canonical(item) for item in value]
    return value + 0.0 if isinstance(value, int | float) else str(value)


class Content:
    """A named table of numbers. Two with equal numbers are equal, whatever their names."""

    kind: ClassVar[str]  # the parameter that takes it

    def __init__(
        self, name: str, numbers: Mapping[str, Any], about: Mapping[str, Any] | None = None
    ) -> None:
        self.name, self.about = name, dict(about or {})  # neither is part of the identity
        self.numbers: dict[str, Any] = _canonical(numbers)
        text = json.dumps(self.numbers, sort_keys=True)
        self.id = hashlib.sha256(text.encode()).hexdigest()[:16]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Content) and other.id == self.id

    def __hash__(self) -> int:
        return hash(self.id)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r})"

    def __str__(self) -> str:
        return self.name


class Site(Content):
    """Where an instance's prices and generation come from: a scenario or a history."""

    sources: frozenset[str] = frozenset()  # of "wind", "solar" and "generation"
    defaults: Mapping[str, Any] = {}  # for the parameters that it knows best, such as `year`
    has_real_time_prices = True
    unscaled_mw = 0.0  # the rating of generation that no key scales

    @property
    def currency(self) -> str | None:
        """A code such as "EUR", if the prices stated one."""
        return self.about.get("currency")

    def price_minutes(self, year: int) -> int:
        """How long a price lasts."""
        return 60

    def check_grid(self, grid: Mapping[str, list[Any]]) -> None:
        """Refuse values that this site cannot serve. The grid always has its `market`."""

    def mean_generation_mw(self, instance: SiteKeys) -> float:
        """The plant's mean output over the instance's periods."""
        return 0.0

    def caveats(self, instance: SiteKeys) -> list[str]:
        """What a result from this site assumes, and what is doubtful about it."""
        return []


class _Absent(Site):
    """The history of an instance that has a scenario, and the scenario of a backtest."""

    def __init__(self) -> None:
        super().__init__(NONE, {})
        self.id = NONE

    def __bool__(self) -> bool:
        return False


ABSENT = _Absent()


def find(kind: str, name: str, bundled: Mapping[str, Any], folder: Path) -> Path | None:
    """The file that a name means, relative to `folder`, or None for a bundled name."""
    if name.lower() in bundled:
        return None
    path = folder / user_path(name)
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on too long a name)
        raise InputError(
            f"{kind} {name!r} is neither a file ({path}) nor a bundled name. "
            + suggest(name, bundled)
        )
    return path
