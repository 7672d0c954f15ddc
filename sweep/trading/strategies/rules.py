"""What a strategy gives for the periods of some solves. The simulator then follows it."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from sweep_kernels.general.induction import Recursion
from sweep_kernels.general.memory import Periods
from sweep_kernels.operation.curves import Valuation
from sweep_kernels.problem import Floats, Plant

if TYPE_CHECKING:
    from sweep.trading.revealed import Known


class Plan(NamedTuple):
    """A discharge to keep to in each period, as far as the battery and the line allow."""

    planned_mwh: Floats
    may_displace: bool = False  # or else it takes only the room that generation leaves


class Values(NamedTuple):
    """Maximise the payoff plus the value of the energy left."""

    plant: Plant  # with any shadow price
    slopes: Floats  # (periods, ξ, cells, ρ): of G


class Curves(NamedTuple):
    """Send a curve for each hour, and let the market dispatch the battery."""

    plant: Plant
    valuation: Valuation
    revalue_mwh: float  # once this much is cycled, the next curve needs a new solve


class Recursions(NamedTuple):
    """Maximise as under `Values`, where the plant also chooses or must keep a commitment.

    G is then too large to keep for every state. So each horizon is solved as it is followed, and
    only the states that come about are read from it.
    """

    plant: Plant
    commitments_mwh: Floats  # the choices for the next period; just 0 if there are none
    solvers: Sequence[Recursion]  # one for each thread, or none if no choice is left
    horizons: Sequence[Periods]


class AsRecorded(NamedTuple):
    """Do what the history's [dispatch] says."""


class Ask(NamedTuple):
    """Call a user's function in each period."""

    function: Callable[["Known"], float]


Rule: TypeAlias = Plan | Values | Curves | Recursions | AsRecorded | Ask
