"""Every notebook runs from top to bottom, in a real kernel."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
FIGURES = {"1-paper": 5, "2-policies": 5, "3-grid": 2}


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_runs_and_draws(path, paper_store, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    first, *rest = code_cells(notebook)
    assert not any(cell.outputs or cell.execution_count for cell in (first, *rest))
    assert not any("sweep.run" in cell.source or "results/" in cell.source for cell in rest)
    first.source += f"\nSTORE = {str(paper_store.path)!r}"

    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()

    outputs = [output for cell in rest for output in cell.outputs]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == FIGURES[path.stem]
    assert not [output.text for output in outputs if "Warning" in output.get("text", "")]
