"""Take checked numbers from a table of a scenario file."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
from sweep_kernels.problem import Floats

from sweep._util.text import suggest
from sweep.errors import InputError

_LARGEST = 1e12
Shape = tuple[int | str, ...]


class Fields:
    """One TOML table. Every error names the file and the field."""

    largest = _LARGEST
    rounding = 0.01  # printed probabilities may miss 1 by this much, and are rescaled

    def __init__(self, table: Any, place: str, known: tuple[str, ...]) -> None:
        if not isinstance(table, Mapping):
            raise InputError(f"{place.rstrip('.')} is missing, or is not a table")
        self._table, self._place = table, place
        for key in table:
            if key not in known:
                raise self.error(key, f"is not a known key. {suggest(key, known)}")

    def __contains__(self, key: str) -> bool:
        return self._table.get(key) is not None

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self._place}{key} {cause}")

    def refuse(self, key: str, values: Floats, wrong: Any, rule: str) -> None:
        """Raise an error for the first of `values` at which `wrong` is true."""
        if np.any(wrong):
            index = np.argwhere(wrong)[0].tolist()
            where = f" at {index}" if index else ""
            raise self.error(key, f"{rule}, but has {values[tuple(index)]:g}{where}")

    def array(self, key: str, *shape: int | str, reason: str = "", or_shape: Shape = ()) -> Floats:
        """Finite numbers of a given shape. An axis that is given by name may have any length."""
        if key not in self:
            raise self.error(key, "is missing")
        shapes = [shape, or_shape] if or_shape else [shape]
        wanted = f"shape {' or '.join(map(_spell, shapes))}"
        values = _as_floats(self._table[key])
        if not shape and (values is None or values.ndim):
            raise self.error(key, "must be a number")
        if values is None:
            raise self.error(key, f"must be an array of numbers with {wanted}")
        if not any(_fits(values, each) for each in shapes):
            raise self.error(key, f"must have {wanted}{reason}, not {values.shape}")
        self.refuse(key, values, ~np.isfinite(values), "must be finite")
        too_large = np.abs(values) > self.largest
        self.refuse(key, values, too_large, f"must be at most {self.largest:g} in size")
        return values

    def number(self, key: str, low: float = -_LARGEST, high: float = _LARGEST) -> float:
        value = float(self.array(key))
        if not low <= value <= high:
            bounds = f"at least {low:g}" if high == _LARGEST else f"from {low:g} to {high:g}"
            raise self.error(key, f"must be {bounds}, not {value:g}")
        return value

    def whole(self, key: str, low: int, high: int) -> int:
        value = self.number(key, low, high)
        if not value.is_integer():
            raise self.error(key, f"must be a whole number, not {value:g}")
        return int(value)

    def day(self, key: str) -> date:
        try:
            return date.fromisoformat(str(self._table.get(key)))
        except ValueError:
            raise self.error(key, "must be a date, such as 2019-01-01") from None

    def hours_by_day(self, key: str) -> Floats:
        """Text with 24 numbers on each line, and nan where one is missing, as one long series."""
        if key not in self._table:
            raise self.error(key, "is missing")
        try:
            days = np.array([line.split() for line in self._table[key].strip().splitlines()], float)
        except (AttributeError, ValueError):
            days = np.empty(0)
        if days.shape[1:] != (24,) or (np.abs(days) >= _LARGEST).any():
            raise self.error(key, "must be text with 24 numbers on each line, or nan for none")
        return days.ravel()

    def ascending(self, key: str, length: int | str = "length") -> Floats:
        values = self.array(key, length)
        if (np.diff(values) <= 0).any():
            raise self.error(key, "must be in ascending order, with no repeats")
        return values

    def probabilities(
        self, key: str, *shape: int, reason: str = "", or_shape: Shape = ()
    ) -> Floats:
        """An array with a distribution along its last axis."""
        values = self.array(key, *shape, reason=reason, or_shape=or_shape)
        self.refuse(key, values, values < 0, "must not be negative")
        sums = values.sum(axis=-1)
        if (wrong := np.abs(sums - 1) > self.rounding).any():
            if values.ndim == 1:
                raise self.error(key, f"must sum to 1, not {sums:.9g}")
            index = tuple(np.argwhere(wrong)[0])
            row = f"row {index[-1]}" + (f" of matrix {index[0]}" if values.ndim == 3 else "")
            raise self.error(key, f"must sum to 1 in each row, but {row} sums to {sums[index]:.9g}")
        return values / sums[..., None]


def _as_floats(given: Any) -> Floats | None:
    """None for text, truth values, ragged rows and the like. What is masked becomes NaN."""
    try:
        array = np.asanyarray(given, None if hasattr(given, "__array__") else object)
        if array.dtype.kind == "O":
            if any(issubclass(kind, str | bytes | bool) for kind in set(map(type, array.flat))):
                return None
        elif array.dtype.kind not in "iuf":
            return None
        return np.asarray(np.ma.filled(array.astype(np.float64), np.nan))
    except (TypeError, ValueError, OverflowError):
        return None


def _fits(values: Floats, shape: Shape) -> bool:
    return values.ndim == len(shape) and all(
        found == size or (isinstance(size, str) and found)
        for found, size in zip(values.shape, shape, strict=True)
    )


def _spell(shape: Shape) -> str:
    return f"({', '.join(map(str, shape))}{',' if len(shape) == 1 else ''})"
