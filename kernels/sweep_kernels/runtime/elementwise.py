"""Operations on floats and lanes alike, so that one function serves one price or many."""

from typing import Any, TypeAlias

from numba import types
from numba.extending import overload

from sweep_kernels.runtime.accelerate import inline
from sweep_kernels.runtime.lanes import load, where

Number: TypeAlias = Any  # a float, or lanes of them
_OPTIONS = {"jit_options": {"forceinline": True}, "strict": False}


def select(condition: Any, x: Number, y: Number) -> Number:
    """x where the condition holds, and y elsewhere."""
    return x if condition else y


def element(values: Any, index: int) -> Number:
    """values[index]. Of a table, that is the lanes at the start of a row."""
    return values[index]


@overload(select, **_OPTIONS)  # type: ignore[untyped-decorator]
def _select(condition: Any, x: Any, y: Any) -> Any:
    if isinstance(condition, types.Boolean):
        return select
    return lambda condition, x, y: where(condition, x, y)


@overload(element, **_OPTIONS)  # type: ignore[untyped-decorator]
def _element(values: Any, index: Any) -> Any:
    return element if values.ndim == 1 else lambda values, index: load(values, index)


@inline
def larger(x: Number, y: Number) -> Number:
    return select(x > y, x, y)


@inline
def smaller(x: Number, y: Number) -> Number:
    return select(x < y, x, y)


@inline
def filled(like: Number, value: float) -> Number:
    """The value as a float, or in every lane, whichever `like` is."""
    return select(like > 0.0, value, value)
