"""Exact, parallel sweeps of the commitment problem of a wind farm with a battery.

The names below are the whole public interface. Submodules may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sweep.errors import DamagedStoreError, InputError, SweepError

if TYPE_CHECKING:
    pass

__version__ = "1.0.0"

# Imported on first use, so that `sweep --help` does not wait for Numba, Dask and pandas.
_HOMES: dict[str, str] = {}

__all__ = [
    "DamagedStoreError",
    "InputError",
    "SweepError",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sweep' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
