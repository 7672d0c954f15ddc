"""Turbines: a power curve and a hub height."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from sweep_kernels.problem import Floats

from sweep._util.text import read_toml
from sweep.errors import InputError
from sweep.model.content import Content, find
from sweep.model.scenarios.fields import Fields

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
    # These four are from NREL's power curve archive, github.com/NREL/turbine-models (BSD 3-Clause,
    # Alliance for Sustainable Energy). Each holds rated power up to its stated cut-out speed.
    "vestas-1.65-82": {
        "hub_height_m": 80,
        "speed_mps": [*range(3, 14), 20],
        "power_kw": [0, 28, 144, 309, 511, 758, 1017, 1285, 1504, 1637, 1650, 1650],
    },
    "nrel-2.4-116": {  # the average turbine of the 2018 US market
        "hub_height_m": 88,
        "speed_mps": [*np.arange(3, 10.1, 0.25).tolist(), 25],
        "power_kw": [
            0, 55, 78, 104, 133, 167, 204, 246, 293, 345, 402, 464, 532, 606, 686, 772, 865,
            965, 1072, 1186, 1308, 1438, 1576, 1723, 1878, 2042, 2215, 2397, 2430, 2430,
        ],
    },
    "nrel-4-150": {  # onshore, from the 2020 Annual Technology Baseline
        "hub_height_m": 110,
        "speed_mps": [*np.arange(3, 10, 0.25).tolist(), 25],
        "power_kw": [
            0, 94, 132, 175, 225, 281, 344, 415, 494, 581, 676, 781, 895, 1019, 1153, 1298,
            1455, 1623, 1802, 1995, 2200, 2418, 2650, 2896, 3156, 3431, 3722, 4000, 4000,
        ],
    },
    "nrel-15-240": {  # offshore, from the same
        "hub_height_m": 150,
        "speed_mps": [*range(3, 12), 25],
        "power_kw": [0, 720, 1239, 2271, 3817, 5876, 8450, 11536, 15000, 15000],
    },
}
# fmt: on


class Turbine(Content):
    """Power is linear between the curve's points, and 0 before the first and after the last."""

    kind = "turbine"

    def __init__(self, name: str, numbers: Mapping[str, Any]) -> None:
        fields = Fields(numbers, f"{name}: ", ("hub_height_m", "speed_mps", "power_kw"))
        self.hub_height_m = fields.number("hub_height_m", 1, 1000)
        self._speed_mps = fields.ascending("speed_mps")
        self._power_kw = fields.array("power_kw", len(self._speed_mps))
        if len(self._speed_mps) < 2 or self._speed_mps[0] < 0:
            raise fields.error("speed_mps", "must hold at least two speeds, none of them negative")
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
    """A bundled turbine, or a TOML, CSV or xlsx file relative to `folder`."""
    path = find("turbine", name, TURBINES, folder)
    if path is None:
        return _bundled(name.lower())
    from sweep.readers.curves import read_curve  # which brings pandas

    if path.suffix.lower() == ".toml":
        return _from_toml(name, read_toml(path))
    return Turbine(name, read_curve(path))


def _from_toml(name: str, table: dict[str, Any]) -> Turbine:
    """Power may be given as `power_mw` or `power_w` too. The curve passes the checks of a CSV's."""
    from sweep.readers.curves import KW_PER_UNIT, check_curve

    unit = next((unit for unit in KW_PER_UNIT if f"power_{unit.lower()}" in table), "kW")
    cure: str | None = "If it is in MW, name the key power_mw. For a small turbine, give power_w."
    if unit != "kW":
        key, cure = f"power_{unit.lower()}", None
        powers = Fields({key: table.pop(key)}, f"{name}: ", (key,)).array(key, "speeds")
        table["power_kw"] = (powers * KW_PER_UNIT[unit]).tolist()
    turbine = Turbine(name, table)
    try:
        check_curve(list(zip(table["speed_mps"], table["power_kw"], strict=True)), name, cure)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return turbine
