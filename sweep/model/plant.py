"""What generates: the one way from an instance and a site's series to the plant's power."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np
from sweep_kernels.problem import Floats

from sweep.model.content import Site
from sweep.model.site_keys import SiteKeys
from sweep.model.solar import Panels, output_share

_MOST_CACHED_PANELS = 16


class PowerCurve(Hashable, Protocol):
    """What a plant needs of a `Turbine`."""

    numbers: dict[str, Any]

    def power_mw(self, speed_mps: Floats, /) -> Floats: ...


class Generators(NamedTuple):
    """The keys of an instance that its generation depends on. Many instances share them."""

    turbines: float
    availability: float
    turbine: PowerCurve
    hub_height_m: float
    shear_exponent: float
    generation_mw: float
    solar_mw: float
    panels: Panels

    @classmethod
    def of(cls, instance: SiteKeys) -> "Generators":
        panels = Panels._make(getattr(instance, name) for name in Panels._fields)
        return cls._make([*(getattr(instance, name) for name in cls._fields[:-1]), panels])

    @property
    def rated_mw(self) -> dict[str, float]:
        """The rating of each source. One that the site lacks has 0."""
        wind_mw = self.turbines * float(np.max(self.turbine.numbers["power_kw"])) / 1000
        return {"wind": wind_mw, "solar": self.solar_mw, "generation": self.generation_mw}


class PlantKeys(SiteKeys, Protocol):
    """The keys of an instance that describe its plant."""

    @property
    def site(self) -> Site: ...
    @property
    def turbine(self) -> PowerCurve: ...
    @property
    def turbines(self) -> float: ...
    @property
    def hub_height_m(self) -> float: ...
    @property
    def shear_exponent(self) -> float: ...
    @property
    def storage_mwh(self) -> float: ...
    @property
    def step_mwh(self) -> float: ...


class SourceSeries:
    """A site's weather and metered output, all on the same periods, with NaN where missing.

    Args:
        columns: Any of `speed_mps`, `generation_mw` and, all together, `SKY_COLUMNS`.
        height_m: The height of the speeds. None means at the hub.
        rated_mw: The rating of the plant that `generation_mw` was metered at.
    """

    def __init__(
        self,
        columns: Mapping[str, Floats],
        height_m: float | None = None,
        rated_mw: float | None = None,
    ) -> None:
        self.columns, self.height_m, self.rated_mw = columns, height_m, rated_mw
        self._solar_shares: dict[Panels, Floats] = {}

    def output_mw(self, plant: Generators) -> Floats:
        """The sum of the sources. One of size 0 is left out, and so are its gaps."""
        total_mw = np.zeros(len(next(iter(self.columns.values()))))
        if plant.turbines and "speed_mps" in self.columns:
            hub_mps = speed_up(plant, self.height_m) * self.columns["speed_mps"]
            turbine_mw = np.where(np.isnan(hub_mps), np.nan, plant.turbine.power_mw(hub_mps))
            total_mw += plant.turbines * plant.availability * turbine_mw
        if plant.solar_mw and "ghi_w_m2" in self.columns:
            total_mw += plant.solar_mw * self._solar_share(plant.panels)
        if plant.generation_mw and self.rated_mw:
            total_mw += scale_metered(self.columns["generation_mw"], self.rated_mw, plant)
        return total_mw

    def _solar_share(self, panels: Panels) -> Floats:
        """Kept, so that plants that differ only in size share one run of pvlib."""
        shares = self._solar_shares.get(panels)
        if shares is None:
            if len(self._solar_shares) >= _MOST_CACHED_PANELS:
                self._solar_shares.clear()
            shares = self._solar_shares[panels] = output_share(self.columns, panels)
        return shares


def speed_up(plant: Generators | PlantKeys, height_m: float | None) -> float:
    """Speed at the hub over speed at `height_m`, by the power law."""
    if height_m is None:
        return 1.0
    return (plant.hub_height_m / height_m) ** plant.shear_exponent


def scale_metered(power_mw: Floats, rated_mw: float, plant: Generators) -> Floats:
    """Metered power, or its forecast, held from 0 to its rating and scaled to `generation_mw`."""
    return np.clip(power_mw, 0, rated_mw) * (plant.generation_mw / rated_mw)


def _ratings_mw(instance: PlantKeys) -> dict[str, float]:
    ratings_mw = Generators.of(instance).rated_mw
    ratings_mw["generation"] += instance.site.unscaled_mw
    return ratings_mw


def plant_figures(instance: PlantKeys, *other_years: PlantKeys) -> dict[str, float]:
    """`wind_mw`, `solar_mw`, `generation_mw` and `capacity_factor`, which is 0 with no plant.

    With instances of the same plant in other years, the capacity factor is the mean of all.
    """
    ratings_mw = _ratings_mw(instance)
    capacity_factor = 0.0
    if total_mw := sum(ratings_mw.values()):
        means_mw = [each.site.mean_generation_mw(each) for each in (instance, *other_years)]
        capacity_factor = float(np.mean(means_mw)) / total_mw
    figures = {f"{source}_mw": rated_mw for source, rated_mw in ratings_mw.items()}
    return figures | {"capacity_factor": capacity_factor}


def describe_sources(instance: PlantKeys) -> str:
    """Such as "150 MW of wind (100 × ge-1.5-77) and 50 MW of solar"."""
    names = {"wind": f"wind ({instance.turbines:,g} × {instance.turbine})"}
    ratings_mw = _ratings_mw(instance).items()
    parts = [f"{mw:,.6g} MW of {names.get(source, source)}" for source, mw in ratings_mw if mw]
    nothing = "a battery alone" if instance.storage_mwh else "no generation and no battery"
    return " and ".join(parts) or nothing


def describe_plant(
    instance: PlantKeys, *other_years: PlantKeys, mean_mw: float | None = None
) -> str:
    """Such as "50 MW of solar, at a capacity factor of 24%".

    That is over the instance's own periods, or from `mean_mw` if the output was measured.
    """
    total_mw = sum(_ratings_mw(instance).values())
    if not total_mw:
        return describe_sources(instance)
    if mean_mw is None:
        capacity_factor = plant_figures(instance, *other_years)["capacity_factor"]
    else:
        capacity_factor = mean_mw / total_mw
    return f"{describe_sources(instance)}, at a capacity factor of {capacity_factor:.0%}"


def generation_label(instance: PlantKeys) -> str:
    """What labels call the plant's output: "wind" if that is all it is, or else "generation"."""
    return "wind" if instance.site.sources == {"wind"} else "generation"
