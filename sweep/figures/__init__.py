"""Figures fit for a journal. Each `plot_` function returns a Matplotlib figure, for `save`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sweep.errors import require

if TYPE_CHECKING:
    from sweep.figures.metric_curves import plot_metrics as plot_metrics
    from sweep.figures.paper_figures import plot_paper as plot_paper
    from sweep.figures.policies import plot_deviations as plot_deviations
    from sweep.figures.policies import plot_marginal_value as plot_marginal_value
    from sweep.figures.policies import plot_policy as plot_policy
    from sweep.figures.saving import save as save
    from sweep.figures.site import plot_calibration as plot_calibration
    from sweep.figures.site import plot_replay as plot_replay
    from sweep.figures.sizing_map import plot_sizing as plot_sizing
    from sweep.figures.week import plot_week as plot_week

# Imported on first use, so that the report does not wait for Matplotlib and SciPy.
_HOMES = {
    "plot_calibration": "site",
    "plot_deviations": "policies",
    "plot_marginal_value": "policies",
    "plot_metrics": "metric_curves",
    "plot_paper": "paper_figures",
    "plot_policy": "policies",
    "plot_replay": "site",
    "plot_sizing": "sizing_map",
    "plot_week": "week",
    "save": "saving",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sweep.figures' has no attribute {name!r}")
    require("matplotlib", "plot", "Drawing figures")
    return getattr(import_module(f"sweep.figures.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
