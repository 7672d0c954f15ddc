"""What a backtest will need, known without its series. Plans and batches are sized by these."""

from sweep._util.formatting import format_bytes
from sweep._util.machine import usable_memory_bytes
from sweep.errors import InputError
from sweep.model.instance import Instance
from sweep.model.plant import Generators
from sweep.model.settings import Market, Setting
from sweep.trading.forecasts import generation, prices

DAYS_PER_THREAD = 16  # solved ahead of the dispatch, which bounds the memory
_SECONDS_PER_DAY, _SECONDS_PER_PERIOD, _SECONDS_PER_MOVE = 2e-4, 1.5e-6, 1e-9
_FEWEST_MOVES = 12  # the breakpoints, and the expectation counted as moves
_BYTES_PER_PERIOD = 350
_ALWAYS_FITS_BYTES = 5e8  # asking the machine would import Dask


def period_count(instance: Instance) -> int:
    """The number of periods, idle ones included."""
    return instance.history.periods_of(instance).count


def cpu_seconds(instance: Instance) -> float:
    """Roughly, on one thread."""
    seconds = _SECONDS_PER_PERIOD
    if instance.setting != Setting.PLAN:
        range_mwh = (instance.charge_mw + instance.discharge_mw) * instance.period_minutes / 60
        moves = _FEWEST_MOVES + min(range_mwh, 2 * instance.storage_mwh) / instance.step_mwh
        seconds += _SECONDS_PER_MOVE * moves * _chain_states(instance) * _own_states(instance)
    days = period_count(instance) * instance.period_minutes / 1440
    return _SECONDS_PER_DAY * days + seconds * period_count(instance)


def memory_bytes(instance: Instance, threads: int = 1) -> float:
    """Beyond what the process holds before it starts."""
    periods_per_day = 1440 / instance.period_minutes
    series_bytes = _BYTES_PER_PERIOD * 366 * periods_per_day * (instance.training_years + 1)
    days_solved = 3 if threads == 1 else DAYS_PER_THREAD + 3
    rows = 3 * _chain_states(instance) + days_solved * periods_per_day
    return 2e7 + series_bytes + 8.0 * threads * rows * _own_states(instance)


def _chain_states(instance: Instance) -> int:
    generates = any(Generators.of(instance).rated_mw.values())
    return prices.MOST_STATES * (generation.MOST_STATES if generates else 1)


def _own_states(instance: Instance) -> float:
    """Levels times commitments."""
    states = instance.storage_mwh / instance.step_mwh + 1
    if instance.market == Market.HOUR_AHEAD:
        range_mw = instance.line_mw + min(instance.charge_mw, instance.import_mw)
        states *= range_mw / instance.step_mwh + 2
    return states


def check_fits(instance: Instance, threads: int = 1) -> None:
    """Refuse an instance that is too large for this machine."""
    needed_bytes = memory_bytes(instance, threads)
    if needed_bytes > _ALWAYS_FITS_BYTES and needed_bytes > usable_memory_bytes():
        raise InputError(
            f"the backtest with step_mwh={instance.step_mwh:g} needs about "
            f"{format_bytes(needed_bytes)} of memory, and there is "
            f"{format_bytes(usable_memory_bytes())}. Raise step_mwh."
        )
