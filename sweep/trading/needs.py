"""What a backtest will need, known without its series. Plans and batches are sized by these."""

from sweep_kernels.operation.pricing import STATES

from sweep._util.machine import require_memory
from sweep.model.instance import Instance
from sweep.model.resources import check_commitments
from sweep.model.settings import Market, Setting
from sweep.model.variables import UNSET
from sweep.trading.forecasts.generation import MOST_STATES
from sweep.trading.strategies.optimal import DAYS_PER_THREAD, RULE_BYTES
from sweep.trading.terms import Terms

# Rough times on one thread. `sweep plan` scales them by a short probe.
_SECONDS_PER_DAY, _SECONDS_PER_PERIOD = 6e-5, 1e-6  # the fit, the settlement and the bound
_SECONDS_PER_PLAN, _SECONDS_PER_SCHEDULE = 1e-4, 3e-4
_SECONDS_PER_SLOPE, _SECONDS_PER_MOVE = 2e-9, 1e-9
_SECONDS_PER_OFFER, _SECONDS_PER_BOUND_PERIOD = 7e-4, 1.2e-5  # for each product
_SEARCH_FACTOR = 8  # a period with awards, against one without
_CYCLE_PRICES = 5  # that the bound tries under a cycle limit
_FEWEST_MOVES = 12  # the breakpoints, and the expectation counted as moves
_BYTES_PER_PERIOD = 350


def period_count(instance: Instance) -> int:
    """The number of periods, those in which the plant stands still included."""
    return instance.history.periods_of(instance).count


def cpu_seconds(instance: Instance) -> float:
    """Roughly, on one thread."""
    terms, periods = Terms.of(instance), period_count(instance)
    days, products = periods * instance.period_minutes / 1440, len(terms.products)
    seconds = _SECONDS_PER_DAY * days + _SECONDS_PER_PERIOD * periods
    if instance.market == Market.DAY_AHEAD:
        seconds += _SECONDS_PER_SCHEDULE * days
    elif instance.setting == Setting.PLAN or instance.cycles_per_year != UNSET:
        seconds += _SECONDS_PER_PLAN * days
    states = periods * _chain_states(terms) * _own_states(instance)
    if instance.market == Market.HOUR_AHEAD:
        range_mwh = (instance.charge_mw + instance.discharge_mw) * instance.period_minutes / 60
        moves = _FEWEST_MOVES + min(range_mwh, 2 * instance.usable_mwh) / instance.step_mwh
        seconds += _SECONDS_PER_MOVE * moves * states
    elif instance.setting == Setting.ID:
        seconds += _SECONDS_PER_SLOPE * states * (_SEARCH_FACTOR if products else 1)
    bounds = 1 if instance.cycles_per_year == UNSET else _CYCLE_PRICES
    return seconds + products * (
        _SECONDS_PER_OFFER * days + bounds * _SECONDS_PER_BOUND_PERIOD * periods
    )


def memory_bytes(instance: Instance, threads: int = 1) -> float:
    """Beyond what the process holds before it starts."""
    periods_per_day = 1440 / instance.period_minutes
    chain_states = _chain_states(Terms.of(instance))
    series_bytes = _BYTES_PER_PERIOD * 366 * periods_per_day * (instance.training_years + 1)
    if instance.market == Market.HOUR_AHEAD:
        days_solved = 3 if threads == 1 else DAYS_PER_THREAD + 3
        rows = threads * (3 * chain_states + days_solved * periods_per_day)
    else:
        rows = 2 * chain_states * (periods_per_day + 3) * (instance.setting == Setting.ID)
    return 2e7 + RULE_BYTES + series_bytes + 8.0 * rows * _own_states(instance)


def _chain_states(terms: Terms) -> int:
    return STATES * (MOST_STATES if terms.most_generation_mw else 1)


def _own_states(instance: Instance) -> float:
    """Levels times commitments."""
    states = instance.usable_mwh / instance.step_mwh + 1
    if instance.market == Market.HOUR_AHEAD:
        range_mw = instance.line_mw + min(instance.charge_mw, instance.import_mw)
        states *= range_mw / instance.step_mwh + 2
    return states


def check_fits(instance: Instance, threads: int = 1) -> None:
    """Refuse an instance that is too large for this machine."""
    check_commitments(instance)
    subject = f"the backtest with step_mwh={instance.step_mwh:g}"
    require_memory(subject, memory_bytes(instance, threads), "Raise step_mwh.")
