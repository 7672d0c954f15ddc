"""Compile all kernels ahead. This is the lowest room that knows every one."""

import multiprocessing
from pathlib import Path

from sweep_kernels.runtime import accelerate

from sweep._util.machine import usable_cpus
from sweep.analysis.sampling import compile_simulator
from sweep.errors import SweepError
from sweep.model.solving import compile_kernels
from sweep.trading.compiling import compile_backtest_kernels


def compile_everything() -> Path:
    """Fill the cache, and give its folder."""
    if accelerate.CACHE_IS_TEMPORARY:
        raise SweepError(
            "there is nowhere to keep compiled kernels: neither the install nor ~/.cache can be "
            "written. Set NUMBA_CACHE_DIR to a folder that can."
        )
    if usable_cpus() > 1:  # these two share no kernel
        other = multiprocessing.get_context("spawn").Process(
            target=compile_backtest_kernels, daemon=True
        )
        other.start()
        compile_simulator()
        other.join()
    compile_kernels()
    compile_simulator()
    compile_backtest_kernels()
    return accelerate.CACHE
