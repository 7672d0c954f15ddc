"""List windsweep's public interface, one fact to a line."""

import inspect
import json
import tempfile
from contextlib import chdir
from pathlib import Path

import click
from click.testing import CliRunner

import sweep
import sweep.figures
from docs.tools.reference import INTERNAL
from sweep.cli import main

RELEASED = Path(__file__).with_name("released.txt")
STUDY = {"hours": 4, "setting": ["ID", "ID-NB"], "storage_mwh": [200, 400]}
COSTS = {"usd_per_mwh": 1e5, "usd_per_mw": 2e5}
FILES = "--prices simulated-prices.csv --wind simulated-wind.csv --price-to 2021-01"
HISTORY = '[prices]\nfile = "simulated-prices.csv"\nto = "2021-04"\n'
# Every table and product key of trading. Any series will do, since only names are listed.
TRADING = """
prices = {file = "simulated-prices.csv", to = "2021-01"}
day_ahead = {file = "simulated-day-ahead.csv", to = "2021-01"}
price_forecast = {file = "simulated-day-ahead.csv", to = "2021-01", scale = 1.1}
dispatch = {file = "simulated-solar.csv", to = "2021-01", scale = 0.01}

[reserves.R]
file = "simulated-day-ahead.csv"
to = "2021-01"
scale = 0.1
direction = "up"
backing_h = 1
deployed_share = 0.1
block_h = 4
block_start_hour = 0
headroom = 1
most_mw = 10
"""
BID_AT = "2021-01-20T09:00Z"
JSON_COMMANDS = [
    f"bid trading.toml --level-mwh 200 --at {BID_AT} --set market=day-ahead",
    "table b.zarr",
    "table b.zarr --by-source",
    "table b.zarr --by-month",
    "size b.zarr --usd-per-mwh 1e5 --usd-per-mw 2e5 --by-month --cash-flow",
    "backtest history.toml",
    "table s.zarr",
    "solve --set hours=4",
    "plan tables",
    "status s.zarr",
    "simulate s.zarr --paths 50",
    "simulate s.zarr --instance 0 --trace 0",
    "size s.zarr --usd-per-mwh 1e5 --usd-per-mw 2e5",
    f"calibrate {FILES}",
    f"calibrate {FILES} --method paper",
    f"replay {FILES} --set hours=25",
]


def signature(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.VAR_KEYWORD:
            yield f"{name} takes any keyword"
            continue
        yield f"{name} takes {parameter.name}"
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"{name} takes {parameter.name} at position {position}"
        if parameter.default is not parameter.empty:
            yield f"{name} takes {parameter.name} with default {parameter.default!r}"


def names():
    for module in (sweep, sweep.figures):
        for name in module.__all__:
            found, name = getattr(module, name), f"{module.__name__}.{name}"
            yield name
            if inspect.isfunction(found):
                yield from signature(name, found)
            elif isinstance(found, type) and issubclass(found, Exception):
                yield from (f"{name} is a {base.__name__}" for base in found.__mro__[1:])


def commands():
    for name, command in main.commands.items():
        yield f"sweep {name}"
        for position, parameter in enumerate(command.get_params(click.Context(command))):
            is_option = isinstance(parameter, click.Option)
            for flag in parameter.opts if is_option else [f"argument {position}"]:
                yield f"sweep {name} {flag}"
                for choice in getattr(parameter.type, "choices", ()):
                    yield f"sweep {name} {flag} {choice}"


def contents(name, value):
    """The keys, columns or variables of a result."""
    if isinstance(value, list) and value:
        yield from contents(f"{name}[]", value[0])
    elif hasattr(value, "keys") and not hasattr(value, "dtype"):
        for key in filter(lambda key: isinstance(key, str), getattr(value, "variables", value)):
            yield f"{name}[{key}]"
            if isinstance(value, dict) and key not in ("scenarios", "turbines", "grids"):
                yield from contents(f"{name}[{key}]", value[key])


def attributes(result):
    for attribute in dir(result):
        name = f"{type(result).__name__}.{attribute}"
        if not attribute.startswith("_") and name not in INTERNAL:
            value = getattr(result, attribute)
            yield name
            yield from signature(name, value) if inspect.ismethod(value) else contents(name, value)


def trading_results():
    Path("trading.toml").write_text(TRADING)
    study = {"history": "trading.toml", "year": 2021, "setting": ["ID", "PLAN", "GIVEN"]}
    store, shown = sweep.run(study, "b.zarr", workers=0), []
    sweep.backtest("trading.toml", year=2021, strategy=lambda known: shown.append(known) or 0.0)
    bid = sweep.bid("trading.toml", level_mwh=200, at=BID_AT, market="day-ahead")
    for result in (shown[-1], bid, store.backtest(setting="ID"), sweep.size(store, **COSTS)):
        yield from attributes(result)
    yield from contents("Store.table()", store.table())
    yield from contents("Store.cash_by_source()", store.cash_by_source())


def results():
    CliRunner().invoke(main, ["example"], catch_exceptions=False)
    files = "simulated-prices.csv", "simulated-wind.csv"
    store = sweep.run(STUDY, "s.zarr", workers=1)
    solution, calibration = sweep.solve(hours=4), sweep.calibrate(*files, price_end="2021-01")
    simulation, sizing = sweep.simulate(store, paths=50), sweep.size(store, **COSTS)
    replay = sweep.replay(*files, hours=25)
    findings = sweep.findings(sweep.run({"setting": ["ID", "UD"]}, "f.zarr", workers=1))
    for result in (store, solution, calibration, calibration.scenario, simulation, sizing):
        yield from attributes(result)
    Path("history.toml").write_text(HISTORY)
    backtest = sweep.backtest("history.toml")
    for result in (sizing.costs, replay, backtest, findings, sweep.verify("s.zarr")):
        yield from attributes(result)
    yield from contents("Store.table()", store.table())
    yield from contents("Store.status()", store.status())
    yield from contents("Store.grid()", store.grid())
    yield from contents("Solution.at()", solution.at(1))
    yield from contents("Solution.thresholds()", solution.thresholds(1))
    evaluated = sweep.evaluate(lambda state: solution.thresholds(int(state.hour)), hours=4)
    yield from contents("sweep.evaluate()", evaluated)
    yield from trading_results()
    yield from contents("Simulation.path()", simulation.path())
    yield from contents("Calibration.hours()", calibration.hours("prices"))
    yield from contents("sweep.series().attrs", sweep.series("prices", files[0]).attrs)
    for command in JSON_COMMANDS:
        result = CliRunner().invoke(main, [*command.split(), "--json"], catch_exceptions=False)
        yield from contents(f"sweep {command.split()[0]} --json ", json.loads(result.stdout))


def surface(folder):
    with chdir(folder):
        return {*names(), *commands(), *results()}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        lines = surface(folder) | set(RELEASED.read_text(encoding="utf-8").splitlines())
    RELEASED.write_text("".join(f"{line}\n" for line in sorted(lines)), encoding="utf-8")
