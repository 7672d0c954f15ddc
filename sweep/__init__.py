"""What a battery earns beside wind or solar, by exact, parallel sweeps and backtests.

The names below are the whole public interface. Submodules may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sweep.errors import DamagedStoreError, InputError, SweepError, SweepWarning

if TYPE_CHECKING:
    from sweep.analysis.finance import Costs as Costs
    from sweep.analysis.paper.findings import Findings as Findings
    from sweep.analysis.paper.findings import findings as findings
    from sweep.analysis.risk import Simulation as Simulation
    from sweep.analysis.risk import simulate as simulate
    from sweep.analysis.sizing import Sizing as Sizing
    from sweep.analysis.sizing import size as size
    from sweep.calibration.calibrate import Calibration as Calibration
    from sweep.calibration.calibrate import calibrate as calibrate
    from sweep.calibration.replay.replayed_hours import Replay as Replay
    from sweep.calibration.replay.replaying import replay as replay
    from sweep.calibration.solar_series import series as series
    from sweep.engine.planning import plan as plan
    from sweep.engine.run import run as run
    from sweep.engine.slurm.submission import Submission as Submission
    from sweep.engine.slurm.submission import cancel as cancel
    from sweep.engine.slurm.submission import submit as submit
    from sweep.figures.report.assembly import report as report
    from sweep.model.evaluation import evaluate as evaluate
    from sweep.model.scenarios.scenario import Scenario as Scenario
    from sweep.model.scenarios.turbine import Turbine as Turbine
    from sweep.model.solution import Solution as Solution
    from sweep.model.solution import solve as solve
    from sweep.store.reader import Store as Store
    from sweep.store.reader import open as open
    from sweep.store.verification import Verdict as Verdict
    from sweep.store.verification import verify as verify
    from sweep.trading.bidding.placing import bid as bid
    from sweep.trading.bidding.result import Bid as Bid
    from sweep.trading.result import Backtest as Backtest
    from sweep.trading.revealed import Known as Known
    from sweep.trading.running import backtest as backtest

__version__ = "1.2.0"

# Imported on first use, so that `sweep --help` does not wait for Numba, Dask and pandas.
_HOMES = {
    "Backtest": "sweep.trading.result",
    "Bid": "sweep.trading.bidding.result",
    "Calibration": "sweep.calibration.calibrate",
    "Costs": "sweep.analysis.finance",
    "Findings": "sweep.analysis.paper.findings",
    "Known": "sweep.trading.revealed",
    "Replay": "sweep.calibration.replay.replayed_hours",
    "Scenario": "sweep.model.scenarios.scenario",
    "Simulation": "sweep.analysis.risk",
    "Sizing": "sweep.analysis.sizing",
    "Solution": "sweep.model.solution",
    "Store": "sweep.store.reader",
    "Submission": "sweep.engine.slurm.submission",
    "Turbine": "sweep.model.scenarios.turbine",
    "Verdict": "sweep.store.verification",
    "backtest": "sweep.trading.running",
    "bid": "sweep.trading.bidding.placing",
    "calibrate": "sweep.calibration.calibrate",
    "cancel": "sweep.engine.slurm.submission",
    "evaluate": "sweep.model.evaluation",
    "findings": "sweep.analysis.paper.findings",
    "open": "sweep.store.reader",
    "plan": "sweep.engine.planning",
    "replay": "sweep.calibration.replay.replaying",
    "report": "sweep.figures.report.assembly",
    "run": "sweep.engine.run",
    "series": "sweep.calibration.solar_series",
    "simulate": "sweep.analysis.risk",
    "size": "sweep.analysis.sizing",
    "solve": "sweep.model.solution",
    "submit": "sweep.engine.slurm.submission",
    "verify": "sweep.store.verification",
}
__all__ = ["DamagedStoreError", "InputError", "SweepError", "SweepWarning"]
__all__ += _HOMES


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sweep' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
