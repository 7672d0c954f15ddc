"""A battery's ratings, efficiency and limits, in words."""

from sweep.model.instance import Instance
from sweep.model.settings import Rating
from sweep.model.variables import UNSET


def describe_battery(instance: Instance) -> str:
    """Such as "200 MWh and 50 MW at the meter, 85% round-trip efficiency, ..."."""
    if not instance.storage_mwh:
        return "none"
    power = f"{instance.discharge_mw:,g} MW"
    if instance.charge_mw != instance.discharge_mw:
        power += f" ({instance.charge_mw:,g} MW charging)"
    size = f"{instance.storage_mwh:,g} MWh and {power} at the {instance.rated_at}"
    output_mw = instance.discharge_mw * instance.discharge_efficiency * instance.line_efficiency
    if output_mw != instance.discharge_mw:
        size += f", of which {output_mw:,.4g} MW reach the market"
    return f"{size}; {_efficiency_and_limits(instance)}"


def describe_terms(instance: Instance) -> str:
    """What batteries of every size share, such as "rated at the meter; 85% round-trip ..."."""
    where = "meter" if instance.rated_at == Rating.METER else "cells, before losses"
    return f"rated at the {where}; {_efficiency_and_limits(instance)}"


def _efficiency_and_limits(instance: Instance) -> str:
    round_trip = instance.charge_efficiency * instance.discharge_efficiency
    parts = [f"{100 * round_trip:.3g}% round-trip efficiency"]
    if instance.line_efficiency < 1:
        parts[0] += f" ({100 * round_trip * instance.line_efficiency**2:.3g}% with line losses)"
    parts.append(f"{100 * instance.usable_share:.3g}% of its energy usable")
    if instance.cycles_per_year != UNSET:
        parts.append(f"at most {instance.cycles_per_year:,g} cycles a year")
    elif instance.history:
        parts.append("no cycle limit")
    if instance.auxiliary_share:
        parts.append(f"an auxiliary load of {100 * instance.auxiliary_share:.3g}% of its power")
    return ", ".join(parts)
