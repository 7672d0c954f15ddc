"""Turbines: a power curve and a hub height."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from sweep_kernels.problem import Floats

from sweep.scenarios.content import Content, find
from sweep.scenarios.fields import Fields
from sweep.text import read_toml

# fmt: off
TURBINES: dict[str, dict[str, Any]] = {
    # The manufacturer's figures, as tabulated by Renewables.ninja.
    "ge-1.5-77": {
        "hub_height_m": 80,
        "speed_mps": [*np.arange(3, 15, 0.5).tolist(), 25],
        "power_kw": [
            0, 20, 43, 83, 131, 185, 250, 326, 416, 521, 640, 785, 924,
            1062, 1181, 1283, 1359, 1402, 1436, 1463, 1481, 1488, 1494, 1500, 1500,
        ],
    },
}
# fmt: on


class Turbine(Content):
    """Power is linear between the curve's points, and 0 before the first and after the last."""

    def __init__(self, name: str, numbers: Mapping[str, Any]) -> None:
        fields = Fields(numbers, f"{name}: ", ("hub_height_m", "speed_mps", "power_kw"))
        self.hub_height_m = fields.number("hub_height_m", 1, 1000)
        self._speed_mps = fields.ascending("speed_mps")
        self._power_kw = fields.array("power_kw", len(self._speed_mps))
        if (self._power_kw < 0).any():
            raise fields.error("power_kw", "must not be negative")
        super().__init__(name, numbers)

    def power_mw(self, speed_mps: Floats) -> Floats:
        """Output of one turbine at a speed at its hub."""
        return np.interp(speed_mps, self._speed_mps, self._power_kw, left=0, right=0) / 1000


@cache
def _bundled(name: str) -> Turbine:
    return Turbine(name, TURBINES[name])


def load_turbine(name: str, folder: Path) -> Turbine:
    """A bundled turbine, or a file relative to `folder`."""
    path = find("turbine", name, TURBINES, folder)
    return Turbine(name, read_toml(path)) if path else _bundled(name.lower())
