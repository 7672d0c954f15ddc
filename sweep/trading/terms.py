"""The terms that a plant trades on, and the plant of 1 MW that may stand for it."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from sweep_kernels.problem import Floats, Plant

from sweep.model.histories.products import Product
from sweep.model.instance import Instance
from sweep.model.plant import Generators
from sweep.model.problem import build_plant
from sweep.model.settings import Market, Setting

_AWARD_BITS = 34
_PROPORTIONAL = ("power_mw", "charge_mw", "discharge_mw", "storage_mwh", "step_mwh", "initial_mwh")


class Terms(NamedTuple):
    """The plant, and the reserve products that it sells."""

    plant: Plant
    products: tuple[Product, ...]
    reserve_share: float
    most_generation_mw: float

    @classmethod
    def of(cls, instance: Instance) -> "Terms":
        plant, generation_mw = build_plant(instance), sum(Generators.of(instance).rated_mw.values())
        has_battery = plant.storage_mwh > 0 and max(plant.charge_mw, plant.discharge_mw) > 0
        products = instance.history.products_sold(instance) if has_battery else ()
        return cls(plant, products, instance.reserve_share, generation_mw)

    @property
    def needs_generation(self) -> bool:
        """Whether only the plant's own generation can charge the battery."""
        return self.most_generation_mw > 0 and not self.plant.import_mw

    def rounded_mw(self, awards_mw: Floats) -> Floats:
        """Without their last bits, which depend on how they were solved or saved.

        Those bits would decide between plans that tie.
        """
        power_mw = min(max(self.plant.charge_mw, self.plant.discharge_mw), self.plant.line_mw)
        grain_mw = 2.0 ** (math.frexp(power_mw)[1] - _AWARD_BITS)
        return np.round(awards_mw / grain_mw) * grain_mw


def moves_for(plant: Plant, outputs_mwh: Floats) -> Floats:
    """`physics.discharge_for`, for arrays."""
    return outputs_mwh * np.where(
        outputs_mwh > 0, 1 / plant.discharge_efficiency, plant.charge_efficiency
    )


def outputs_of(plant: Plant, moves_mwh: Floats) -> Floats:
    """`physics.battery_output`, for arrays."""
    return moves_mwh * np.where(
        moves_mwh > 0, plant.discharge_efficiency, 1 / plant.charge_efficiency
    )


def per_unit(instance: Instance) -> tuple[Instance, float]:
    """The instance that is really run, and the factor from its energies and cash to this one's.

    For a battery alone whose line cannot bind, everything is proportional to its power. It is then
    always run at 1 MW, so that every power of a duration can share one run and keep its own bits.
    """
    terms, scale = Terms.of(instance), instance.discharge_mw
    plant = terms.plant
    intake_mw = plant.charge_mw / plant.charge_efficiency / plant.line_efficiency
    line_binds = plant.line_mw < plant.discharge_efficiency * plant.discharge_mw
    line_binds |= min(plant.import_mw, plant.line_mw) * (1 + 1e-12) < intake_mw
    if (
        not (scale and plant.storage_mwh)
        or terms.most_generation_mw
        or line_binds
        or instance.market == Market.HOUR_AHEAD
        or instance.setting == Setting.GIVEN
        or any(product.most_mw < math.inf for product in terms.products)
    ):
        return instance, 1.0
    sizes = {name: float(f"{getattr(instance, name) / scale:.12g}") for name in _PROPORTIONAL}
    line_mw = float(f"{2 * max(intake_mw / scale, 1):.3g}")
    sizes |= {
        "power_mw": 1.0,
        "duration_h": sizes["storage_mwh"],
        "line_mw": line_mw,
        "import_mw": line_mw,
    }
    return replace(instance, **sizes), scale  # type: ignore[arg-type]
