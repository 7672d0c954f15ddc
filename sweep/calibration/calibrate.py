"""`calibrate`, and what it returns."""

import logging
import math
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import pandas as pd

import sweep
from sweep._util import messages
from sweep._util.text import suggest
from sweep.calibration import comparison, doubts, empirical_fit, paper_fit
from sweep.calibration.comparison import Fitted
from sweep.calibration.generation_table import generation_table
from sweep.calibration.records import (
    PREFIXES,
    File,
    Record,
    Source,
    calendar_of,
    check_output,
    clock_times,
    describe_height,
    read_sources,
    site_zone,
    source_notes,
    span,
)
from sweep.errors import InputError
from sweep.model.grids import make_instance
from sweep.model.instance import Instance
from sweep.model.plant import Generators, SourceSeries, describe_sources, speed_up
from sweep.model.scenarios.calendar import Calendar
from sweep.model.scenarios.recorded_generation import RecordedGeneration
from sweep.model.scenarios.scenario import FORMAT, Scenario
from sweep.model.scenarios.scenario_file import as_written, check_replaceable, shortest

_log = logging.getLogger(__name__)
_METHODS = {"empirical": empirical_fit, "paper": paper_fit}


class Calibration:
    """A fitted scenario, and how it compares with its data.

    Attributes:
        scenario: What `solve`, `replay` or a study takes as `scenario`, as it takes the file.
        comparison: A row per statistic, with the columns `data` and `model`.
        summary: The fitted figures and the comparison, as `sweep calibrate --json` prints them.
        notes: What was understood of the files.
        warnings: The doubts about the data and the fit. They travel with the scenario.
    """

    def __init__(
        self,
        scenario: Scenario,
        comparison: pd.DataFrame,
        summary: dict[str, Any],
        notes: list[str],
        fits: Mapping[str, Fitted],
    ) -> None:
        self.scenario, self.comparison, self.summary = scenario, comparison, summary
        self.notes, self._fits = notes, fits
        self.warnings: list[str] = summary["warnings"]

    def __repr__(self) -> str:
        return self.comparison.to_string(float_format="{:,.3f}".format, col_space=12)

    @property
    def kinds(self) -> list[str]:
        """What `hours` takes: "prices", and "wind" or "generation" if there is a plant."""
        return list(self._fits)

    def hours(self, kind: str, *, seed: int = 0) -> pd.DataFrame:
        """The data beside the model, hour by hour.

        Args:
            kind: "prices"; "wind" for the speeds at a wind farm; or "generation" for the total
                output of any other plant, in MW.
            seed: For the simulated path.

        Returns:
            `data`, `model_mean` and `simulated`, by local clock time.
        """
        if kind not in self._fits:
            raise InputError(f"kind must be {' or '.join(map(repr, self._fits))}, not {kind!r}")
        return self._fits[kind].by_hour(seed)


def calibrate(
    prices: Source,
    wind: Source | None = None,
    output: File | None = None,
    *,
    generation: Source | None = None,
    solar: Source | None = None,
    method: str = "empirical",
    turbine: File | None = None,
    wind_height_m: float | None = None,
    **reading: Any,
) -> Calibration:
    """Fit a scenario to prices and a plant's weather or output, which need not overlap in time.

    The plant is the sum of `wind`, `generation` and `solar`. With none, it is a battery alone.

    Args:
        prices: Files, or a Series on a DatetimeIndex.
        wind: The same, of wind speeds in m/s.
        output: The scenario file to write. It replaces an earlier scenario, and nothing else.
        generation: The same, of metered or modelled output in MW.
        solar: Files of irradiance, or a DataFrame with `ghi` and, if known, `dni` and `dhi`.
        method: "empirical", or "paper" for the published one.
        turbine: The scenario's default turbine. Any other can still be set when solving.
        wind_height_m: The height of the speeds, if their file does not state it.
        **reading: Any option of `series`, for one source: `price_select`, `wind_year`,
            `generation_rated_mw`, `solar_latitude` and so on.

    Returns:
        The scenario, and its comparison with the data.

    Example:
        >>> import pandas as pd
        >>> hours = pd.date_range("2023", periods=8760, freq="h")
        >>> fit = sweep.calibrate(pd.Series(30.0 + hours.hour, hours))  # a battery alone
        >>> fit.comparison.loc["price_mean"].round(1).tolist()
        [41.5, 41.5]
    """
    if str(method) not in _METHODS:
        raise InputError(f"unknown method {method!r}. {suggest(str(method), _METHODS)}")
    if turbine is not None and wind is None:
        raise InputError(f"{messages.option('turbine')} is given without {messages.option('wind')}")
    curve = make_instance({"turbine": turbine}).turbine
    sources = {"prices": prices, "wind": wind, "generation": generation, "solar": solar}
    if output is not None:
        check_replaceable(check_output(output, *sources.values()))
    records = read_sources(sources, reading, wind_height_m)
    zone = site_zone(*records.values())
    warnings = _check_records(records, zone)

    numbers, fitting_notes = _fit(records, zone, _METHODS[method])
    if turbine is not None:
        numbers["turbine"] = {"name": curve.name, **curve.numbers}
    name = "calibrated" if output is None else str(output)
    instance = make_instance({"scenario": Scenario(name, numbers)})
    fits = _beside_data(instance, records, zone)
    table = _compare(instance, fits)
    warnings += _check_fits(instance, fits, records)
    for yields_mwh in table.filter(like="_mwh_per_year", axis=0).to_numpy():
        warnings += doubts.check_energy(*yields_mwh)
    scenario = Scenario(name, numbers, _about(method, records, fits, warnings))
    if output is not None:
        scenario.save(output)

    notes = [*source_notes(records, zone), *fitting_notes, *_plant_notes(instance, records)]
    for note in notes:
        _log.info(note)
    for warning in warnings:
        messages.warn(warning)
    summary = {"method": method} | {f"{PREFIXES[k]}_hours": len(r) for k, r in records.items()}
    summary |= _figures(scenario, table) | {"warnings": scenario.about.get("warnings", [])}
    return Calibration(scenario, table, summary, notes, fits)


def _check_records(records: Mapping[str, Record], zone: str | None) -> list[str]:
    warnings: list[str] = []
    for kind, record in records.items():
        doubts.check_interval(record.attrs["source"], record.attrs["interval_minutes"])
        calendar = calendar_of(record, zone)
        warnings += doubts.check_length(PREFIXES[kind], record.attrs["source"], calendar)
    if records.keys() & {"generation", "solar"}:
        warnings += doubts.check_clocks(records, zone)
    if "generation" in records:
        warnings += doubts.check_growth(records["generation"])
    return warnings


def _fit(
    records: Mapping[str, Record], zone: str | None, method: ModuleType
) -> tuple[dict[str, Any], list[str]]:
    """The scenario's numbers, and notes on how they were found."""
    prices, plant = records["prices"], {k: r for k, r in records.items() if k != "prices"}
    numbers = {
        "format": FORMAT,
        "start": clock_times(prices, zone)[0].date(),
        "timezone": prices.attrs["timezone"] and zone,
        "price": method.fit_prices(calendar_of(prices, zone), prices.to_numpy()),
    }
    notes: list[str] = []
    if list(plant) == ["wind"]:
        wind = plant["wind"]
        numbers["wind"] = method.fit_wind(calendar_of(wind, zone), wind.to_numpy())
        numbers["wind"]["height_m"] = wind.attrs["height_m"]
    elif plant:
        numbers["generation"], notes = generation_table(plant, zone)
    if "crisis_markup" in numbers["price"]:
        notes.append(
            "Prices: Some days were a crisis, at over ten times the usual price. They are modelled "
            "apart, and only in their own months."
        )
    return as_written(numbers), notes


def _beside_data(
    instance: Instance, records: Mapping[str, Record], zone: str | None
) -> dict[str, Fitted]:
    def data(kind: str) -> tuple[Calendar, pd.Series]:
        record = records[kind]
        return calendar_of(record, zone), record.set_axis(clock_times(record, zone))

    scenario = instance.scenario
    fits = {"prices": Fitted.of_prices(*data("prices"), scenario.price)}
    if isinstance(process := scenario.generation, RecordedGeneration):
        output_mw = pd.Series(process.series.output_mw(Generators.of(instance)), process.clock)
        calendar = process.calendar.where(output_mw.notna().to_numpy())
        offer = scenario.offer(instance, calendar)
        fits["generation"] = Fitted.of_generation(calendar, output_mw.dropna(), offer)
    elif "wind" in records:
        fits["wind"] = Fitted.of_wind(*data("wind"), scenario.wind)
    return fits


def _check_fits(
    instance: Instance, fits: Mapping[str, Fitted], records: Mapping[str, Record]
) -> list[str]:
    prices = fits["prices"]
    warnings = [
        *doubts.check_concentration(prices.data),
        *doubts.check_replay(instance.scenario.price, prices.calendar, prices.values),
    ]
    if "generation" in fits:
        warnings += doubts.check_income(prices, fits["generation"].data)
    if wind := fits.get("wind"):
        speeds = SourceSeries({"speed_mps": wind.values}, records["wind"].attrs["height_m"])
        output_mw = pd.Series(speeds.output_mw(Generators.of(instance)), wind.data.index)
        warnings += doubts.check_income(prices, output_mw)
    return warnings


def _about(
    method: str, records: Mapping[str, Record], fits: Mapping[str, Fitted], warnings: list[str]
) -> dict[str, Any]:
    clock = clock_times(records["prices"], records["prices"].attrs["timezone"])
    about = {
        "made_by": f"windsweep {sweep.__version__}, method {method}",
        **{kind: f"{record.attrs['source']}: {span(record)}" for kind, record in records.items()},
        "first_price_day": f"{clock[0]:%Y-%m-%d}",
        "last_price_day": f"{clock[-1]:%Y-%m-%d}",
        "currency": records["prices"].attrs["currency"],
        "months_seen": sorted(
            set.intersection(*(doubts.months_seen(fit.calendar) for fit in fits.values()))
        ),
        "warnings": [*(w for each in records.values() for w in each.attrs["warnings"]), *warnings],
    }
    return as_written(about)


def _compare(instance: Instance, fits: Mapping[str, Fitted]) -> pd.DataFrame:
    rows = comparison.price_rows(fits["prices"])
    if "wind" in fits:
        ratio = speed_up(instance, instance.scenario.wind.height_m)
        rows |= comparison.wind_rows(fits["wind"], lambda v: instance.turbine.power_mw(ratio * v))
    if "generation" in fits:
        rated_mw = sum(Generators.of(instance).rated_mw.values())
        rows |= comparison.generation_rows(fits["generation"], rated_mw)
    return pd.DataFrame.from_dict(rows, orient="index", columns=["data", "model"])


def _plant_notes(instance: Instance, records: Mapping[str, Record]) -> list[str]:
    notes = [f"Unless a study says otherwise, the plant is {describe_sources(instance)}."]
    if "wind" in records:
        notes.append(describe_height(instance, records["wind"].attrs["height_m"]))
    return notes


def _figures(scenario: Scenario, table: pd.DataFrame) -> dict[str, Any]:
    """Each process's single numbers, as price_kappa and so on, and the comparison."""
    figures: dict[str, Any] = {}
    states = dict.fromkeys(("wind", "generation"), scenario.generation.states)
    for name, count in ({"price": len(scenario.price.transition)} | states).items():
        if numbers := scenario.numbers.get(name):
            singles = {key: shortest(v) for key, v in numbers.items() if isinstance(v, float)}
            figures |= {f"{name}_{key}": v for key, v in (singles | {"states": count}).items()}
    figures["comparison"] = {
        name: {column: None if math.isnan(value) else value for column, value in row.items()}
        for name, row in table.to_dict("index").items()
    }
    return figures
