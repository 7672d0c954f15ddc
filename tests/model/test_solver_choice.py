"""The tuned solver takes only what it declares, and never ignores a term of the payoff."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import sweep_kernels
from hypothesis import given
from sweep_kernels.problem import Plant
from sweep_kernels.tuned import assumptions

import sweep
from sweep.model.grids import make_instance
from sweep.model.problem import build_problem
from tests.model.problems import examples, problems

FLAT = [[40]], [[1]], [[10]], [[1]]
STAY = [[1, 0], [0, 1]]


@pytest.mark.parametrize(
    ("parameters", "tuned"),
    [
        ({}, True),
        ({"setting": "UD", "wear_usd_per_mwh": 5, "import_mw": 200, "duration_h": 2}, True),
        ({"scenario": sweep.Scenario.from_arrays(*FLAT)}, True),
        ({"scenario": sweep.Scenario.from_arrays(*FLAT, surplus_prices_usd=[[30]])}, False),
        ({"scenario": sweep.Scenario.from_arrays([[[40]]], *FLAT[1:])}, False),
        ({"scenario": sweep.Scenario.from_arrays([[1, 2]], [STAY, STAY[::-1]], *FLAT[2:])}, False),
        ({"market": "real-time"}, False),
        ({"credit_usd_per_mwh": -1}, False),
        ({"import_mw": 199}, False),
        ({"import_fee_usd_per_mwh": 1}, False),
    ],
    ids=str,
)
def test_the_choice(parameters, tuned):
    assert assumptions.hold(build_problem(make_instance(parameters))) == tuned


@examples(100)
@given(problems())
def test_the_tuned_solver_shares_the_payoff_wherever_it_is_chosen(problem):
    assert assumptions.hold(problem)
    assumptions.check_payoff(problem)


@pytest.mark.parametrize("name", Plant._fields[1:])
def test_it_shares_the_term_of_each_field_of_the_plant_or_is_not_chosen(name):
    """So a new field is covered before any other test knows of it."""
    problem = build_problem(make_instance({"hours": 3}))
    problem = problem._replace(plant=problem.plant._replace(**{name: 0.7}))
    if assumptions.hold(problem):
        assumptions.check_payoff(problem)


@pytest.mark.parametrize(
    ("function", "term", "change"),
    [
        ("payoff", "+ plant.credit_usd_per_mwh * flows.used_mwh", "- 5 * abs(deviation_mwh)"),
        ("net_limits", "-plant.line_efficiency * import_mw * plant.period_h", "* 0.9"),
    ],
)
def test_a_term_or_limit_added_to_physics_alone_stops_the_solve(tmp_path, function, term, change):
    package = tmp_path / "edited" / "sweep_kernels"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(sweep_kernels.__file__).parent, package, ignore=ignored)
    physics = package / "physics.py"
    source = physics.read_text(encoding="utf-8")
    physics.write_text(source.replace(term, f"{term} {change}"), encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-m", "sweep", "solve"],
        env=os.environ | {"PYTHONPATH": str(package.parent), "NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert (done.returncode, done.stdout) == (1, "")
    assert f"physics.{function} gives" in done.stderr
    assert "Traceback" not in done.stderr
