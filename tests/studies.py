import pytest
import tomli_w

import sweep
from sweep.calibration.example import example
from sweep.model.scenarios.published import SCENARIOS


@pytest.fixture(scope="session")
def paper_store(tmp_path_factory):
    """The metrics of the `figures` study, and the policies of a few of its instances."""
    path = tmp_path_factory.mktemp("analysis") / "paper.zarr"
    few = {
        "setting": ["ID", "UD"],
        "scenario": ["albany-august", "albany-january"],
        "line_mw": [100, 200],
    }
    sweep.run(few, path, keep="compact", workers=1)
    return sweep.run("figures", path, keep="metrics")


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """The simulated example files, and the scenario fitted to them."""
    folder = tmp_path_factory.mktemp("site")
    prices, wind, *_ = example(folder)
    return prices, wind, sweep.calibrate(prices, wind, folder / "site.toml", price_end=2022)


@pytest.fixture(scope="session")
def awkward_names():
    """Names that a spreadsheet would run, and that Matplotlib would read as mathematics."""
    return ["=1+1.toml", "@$\\frac$,x.toml"]


@pytest.fixture(scope="session")
def own_store(tmp_path_factory, awkward_names):
    """A small study that is not the paper's, with policies."""
    folder = tmp_path_factory.mktemp("own")
    for name, scenario in zip(awkward_names, SCENARIOS.values(), strict=False):
        (folder / name).write_text(tomli_w.dumps(scenario))
    grid = {
        "scenario": awkward_names,
        "setting": ["ID", "UD", "ID-NB"],
        "storage_mwh": [50, 100, 150],
        "line_mw": [80, 120],
        "hours": 12,
        "step_mwh": 25,
    }
    (folder / "study.toml").write_text(tomli_w.dumps({"grid": [grid]}))
    return sweep.run(folder / "study.toml", folder / "own.zarr", keep="compact", workers=1)
