"""Exact, parallel sweeps of the commitment problem of a wind farm with a battery.

The names below are the whole public interface. Submodules may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sweep.errors import DamagedStoreError, InputError, SweepError

if TYPE_CHECKING:
    from sweep.analysis.api import findings as findings
    from sweep.api import run as run
    from sweep.appraisal.api import simulate as simulate
    from sweep.appraisal.api import size as size
    from sweep.calibration.api import calibrate as calibrate
    from sweep.cluster.api import cancel as cancel
    from sweep.cluster.api import submit as submit
    from sweep.engine.planning import plan as plan
    from sweep.history.api import replay as replay
    from sweep.readers.api import series as series
    from sweep.reporting.api import report as report
    from sweep.solution import Solution as Solution
    from sweep.solution import solve as solve
    from sweep.store.reader import Store as Store
    from sweep.store.reader import open as open
    from sweep.store.verification import verify as verify

__version__ = "1.0.0"

# Imported on first use, so that `sweep --help` does not wait for Numba, Dask and pandas.
_HOMES = {
    "Solution": "sweep.solution",
    "Store": "sweep.store.reader",
    "calibrate": "sweep.calibration.api",
    "cancel": "sweep.cluster.api",
    "findings": "sweep.analysis.api",
    "open": "sweep.store.reader",
    "plan": "sweep.engine.planning",
    "replay": "sweep.history.api",
    "report": "sweep.reporting.api",
    "run": "sweep.api",
    "series": "sweep.readers.api",
    "simulate": "sweep.appraisal.api",
    "size": "sweep.appraisal.api",
    "solve": "sweep.solution",
    "submit": "sweep.cluster.api",
    "verify": "sweep.store.verification",
}
__all__ = ["DamagedStoreError", "InputError", "SweepError"]
__all__ += _HOMES


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sweep' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
