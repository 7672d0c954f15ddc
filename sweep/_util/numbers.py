"""The one way to validate a number that a user gives."""

import math
import numbers
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from sweep.errors import InputError

LARGEST = 1e9


@dataclass(frozen=True)
class Range:
    """The numbers from `low`, or from just above it, to `high`."""

    low: float = -LARGEST
    high: float = LARGEST
    open_below: bool = False
    smallest: float = 0.0  # a number between 0 and this is refused as well

    def __contains__(self, value: float) -> bool:
        return (value > self.low if self.open_below else value >= self.low) and value <= self.high

    def __str__(self) -> str:
        if self.low <= -LARGEST:
            return "any number"
        low = f"{'above' if self.open_below else 'at least'} {self.low:,.10g}"
        return low if self.high >= LARGEST else f"{low} and at most {self.high:,.10g}"


def number_or_text(text: str) -> float | str:
    """The number that Python would read from a text, or else the text."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def check_number(name: str, value: Any, allowed: Range) -> float:
    """A finite number in a range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        shown = f"the text {value!r}" if isinstance(value, str) else repr(value)
        if isinstance(value, str) and not isinstance(number_or_text(value), str):
            shown += ". Remove the quotes."
        raise InputError(f"{name} must be a number, not {shown}")
    number: Any = value
    if number != number or abs(number) == math.inf:
        raise InputError(f"{name} must be a finite number, not {value}")
    if number not in allowed:
        too_large = abs(number) > allowed.high >= LARGEST
        bounds = f"at most {allowed.high:g} in size" if too_large else allowed
        raise InputError(f"{name} must be {bounds}, not {value}")
    if 0 < number < allowed.smallest:
        zero = "0 or " if 0 in allowed else ""
        raise InputError(f"{name} must be {zero}at least {allowed.smallest:g}, not {value}")
    return float(number) + 0.0  # and −0.0 is 0.0


def check_whole(name: str, value: Any, allowed: Range) -> int:
    """A whole number in a range."""
    if not check_number(name, value, allowed).is_integer():
        raise InputError(f"{name} must be a whole number, not {value}")
    return int(value)


def check_count(name: str, value: Any, least: int = 1) -> int:
    """A number of workers, threads or the like, of any size."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def check_index(name: str, value: Any) -> int:
    """A seed, or the number of an instance or a path."""
    return check_count(name, value, least=0)


def check_share(name: str, value: Any, *, may_be_zero: bool = False) -> float:
    """A fraction below 1, which is easily mistaken for a percentage."""
    share = check_number(name, value, Range(0, open_below=not may_be_zero))
    if share >= 1:
        raise InputError(f"{name} must be below 1: write {share / 100:g} for {share:g}%")
    return share
