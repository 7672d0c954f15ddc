"""Imported by the fork server alone, so that every local worker starts with all of this done."""

import gc

gc.disable()  # imports make no garbage, and looking for it takes a fifth of their time

import distributed.nanny  # noqa: E402, F401
import zarr  # noqa: E402, F401

import sweep.engine.driver  # noqa: E402
import sweep.trading.running  # noqa: E402, F401
from sweep.model.grids import make_instance  # noqa: E402
from sweep.model.solving import kernels_are_cached, solve_instance  # noqa: E402
from sweep.trading.compiling import load_usual_kernels  # noqa: E402

if kernels_are_cached():  # or else the driver is compiling them now
    solve_instance(make_instance({"hours": 2}))
load_usual_kernels()
gc.freeze()  # which keeps these pages shared between the workers
gc.enable()
