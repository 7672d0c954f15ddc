"""Exact, parallel sweeps of the commitment problem of a wind farm with a battery.

The names below are the whole public interface. Submodules may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sweep.errors import DamagedStoreError, InputError, SweepError

if TYPE_CHECKING:
    from sweep.api import run
    from sweep.engine.planning import plan
    from sweep.solution import Solution, solve
    from sweep.store.reader import Store, open
    from sweep.store.verification import verify

__version__ = "1.0.0"

# Imported on first use, so that `sweep --help` does not wait for Numba, Dask and pandas.
_HOMES = {
    "Solution": "sweep.solution",
    "Store": "sweep.store.reader",
    "calibrate": "sweep.calibration.api",
    "cancel": "sweep.cluster.api",
    "findings": "sweep.analysis.api",
    "open": "sweep.store.reader",
    "replay": "sweep.history.api",
    "report": "sweep.reporting.api",
    "series": "sweep.readers.api",
    "simulate": "sweep.appraisal.api",
    "size": "sweep.appraisal.api",
    "submit": "sweep.cluster.api",
    "plan": "sweep.engine.planning",
    "run": "sweep.api",
    "solve": "sweep.solution",
    "verify": "sweep.store.verification",
}

__all__ = [
    "DamagedStoreError",
    "InputError",
    "Solution",
    "Store",
    "SweepError",
    "open",
    "plan",
    "run",
    "solve",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sweep' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
