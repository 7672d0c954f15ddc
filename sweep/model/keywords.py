"""The parameters as keywords, for editors to complete and for `help` to list."""

import inspect
import os
import textwrap
from collections.abc import Callable
from datetime import date
from typing import TYPE_CHECKING, Any, TypedDict, TypeVar

from sweep.model.instance import PARAMETERS

if TYPE_CHECKING:
    from sweep.model.scenarios.scenario import Scenario
    from sweep.model.scenarios.turbine import Turbine

Function = TypeVar("Function", bound=Callable[..., Any])


class Keywords(TypedDict, total=False):
    """Type checkers cannot derive this from `Instance`, so a test keeps the two alike."""

    scenario: "str | os.PathLike[str] | Scenario"
    turbine: "str | os.PathLike[str] | Turbine"
    start: str | date
    setting: str
    line_mw: float
    power_mw: float
    storage_mwh: float
    k_surplus: float
    k_shortfall: float
    negative_spike_factor: float
    hours: int
    step_mwh: float
    turbines: float
    availability: float
    round_trip: float
    line_efficiency: float
    hub_height_m: float
    shear_exponent: float
    charge_mw: float
    discharge_mw: float
    charge_efficiency: float
    discharge_efficiency: float
    initial_mwh: float
    wear_usd_per_mwh: float
    terminal_usd_per_mwh: float
    k_surplus_negative: float
    k_shortfall_negative: float
    year: int
    training_years: int
    market: str
    imbalance: str
    period_minutes: int
    price_lag: int
    credit_usd_per_mwh: float
    import_mw: float
    duration_h: float
    generation_mw: float
    solar_mw: float
    dc_ac_ratio: float
    tilt_deg: float
    azimuth_deg: float
    tracking: str
    solar_losses: float
    rated_at: str
    usable_share: float
    import_fee_usd_per_mwh: float
    auxiliary_share: float
    cycles_per_year: float | str
    reserve_share: float
    bid_minutes: int | str


def lists_parameters(*left_out: str) -> Callable[[Function], Function]:
    """Add the parameters to the signature and docstring of a function that takes `**parameters`."""

    def decorate(function: Any) -> Any:
        signature = inspect.signature(function)
        *own, rest = signature.parameters.values()
        taken = {*signature.parameters, *left_out}
        listed = [parameter for name, parameter in PARAMETERS.items() if name not in taken]
        # A default that follows other parameters shows as None, which also leaves it out.
        added = [
            inspect.Parameter(p.name, inspect.Parameter.KEYWORD_ONLY, default=p.constant_default)
            for p in listed
        ]
        function.__signature__ = signature.replace(parameters=[*own, *added, rest])
        entries = "\n".join(f"{p.name}: {p.describe()}" for p in listed)
        section = f"Keyword Args:\n{textwrap.indent(entries, '    ')}"
        function.__doc__ = f"{inspect.getdoc(function)}\n\n{section}"
        return function

    return decorate
