"""Every notebook runs from top to bottom, in a real kernel."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import sweep

FOLDER = Path(__file__).parents[2] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
FIGURES = {"1-paper": 5, "2-policies": 6, "3-grid": 2, "4-your-site": 5, "5-day-ahead": 2}


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def inputs(path, request, folder):
    """What to put in place of a notebook's own files."""
    if path.stem not in ("4-your-site", "5-day-ahead"):
        return {"STORE": str(request.getfixturevalue("paper_store").path)}
    prices, wind, fit = request.getfixturevalue("site")
    if path.stem == "5-day-ahead":
        day_ahead = prices.with_name("simulated-day-ahead.csv")
        return {"PRICES": str(prices), "DAY_AHEAD": str(day_ahead), "WIND": str(wind)}
    short = {"scenario": fit.scenario, "hours": 6}
    store = sweep.run(FOLDER / "site-study.toml", folder / "site.zarr", overrides=short, workers=1)
    files = {"PRICES": prices, "WIND": wind, "SOLAR": prices.with_name("simulated-solar.csv")}
    return {name: str(file) for name, file in files.items()} | {
        "STORE": str(store.path),
        "REPLAY_DAYS": 3,
    }


@pytest.mark.manual
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_runs_and_draws(path, request, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    first, *rest = code_cells(notebook)
    assert not any(cell.outputs or cell.execution_count for cell in (first, *rest))
    assert not any("sweep.run(" in cell.source or "results/" in cell.source for cell in rest)
    for name, value in inputs(path, request, tmp_path).items():
        assert name in first.source
        first.source += f"\n{name} = {value!r}"

    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()

    outputs = [output for cell in rest for output in cell.outputs]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == FIGURES[path.stem]
    assert not [output.text for output in outputs if "Warning" in output.get("text", "")]
