"""One step of the wind and price chains, and the best commitment."""

from sweep_kernels.accelerate import inline
from sweep_kernels.lanes import (
    WIDTH,
    fma,
    load,
    load_pair,
    maximum,
    spread,
    spread_pair,
    store,
    where,
)
from sweep_kernels.problem import IMPOSSIBLE_USD, TIE_USD, Floats
from sweep_kernels.team import Share
from sweep_kernels.workspace import Grid


@inline
def own_winds(share: Share, price_states: int) -> tuple[int, int]:
    """The range of wind states in which a thread has cells."""
    return share.first_cell // price_states, (share.end_cell - 1) // price_states + 1


@inline
def own_prices(share: Share, price_states: int, wind: int) -> tuple[int, int]:
    """The range of price states that a thread has in one wind state."""
    offset = wind * price_states
    return max(share.first_cell - offset, 0), min(share.end_cell - offset, price_states)


@inline
def _multiply(matrix: Floats, first: int, end: int, source: Floats, target: Floats) -> None:
    """target[i] = Σ_k matrix[i, k]·source[k] for first ≤ i < end. Shapes (states, Q, WIDTH).

    Three rows by two commitments keep the FMA units busy and still fit AVX2's registers. Every
    sum runs in order of k, so its rounding does not depend on which thread does it.
    """
    for a in range(first, end, 3):
        b, c = min(a + 1, end - 1), min(a + 2, end - 1)
        row_a, row_b, row_c = matrix[a], matrix[b], matrix[c]
        low, high = 0, len(matrix)
        while low < high and row_a[low] + row_b[low] + row_c[low] == 0:
            low += 1
        while low < high and row_a[high - 1] + row_b[high - 1] + row_c[high - 1] == 0:
            high -= 1
        for q in range(0, source.shape[1], 2):
            sum_a = sum_b = sum_c = spread_pair(0.0)
            for k in range(max(low, 0), high):  # max() spares Numba's check for a negative index
                lanes = load_pair(source, k, q)
                sum_a = fma(row_a[k], lanes, sum_a)
                sum_b = fma(row_b[k], lanes, sum_b)
                sum_c = fma(row_c[k], lanes, sum_c)
            store(sum_a, target, a, q)
            store(sum_b, target, b, q)
            store(sum_c, target, c, q)


@inline
def mix(
    wind_matrix: Floats,
    price_matrix: Floats,
    share: Share,
    source: Floats,
    half_mixed: Floats,
    target: Floats,
) -> None:
    """target = (wind_matrix ⊗ price_matrix)·source, in a thread's cells. Shapes (ξ, ρ, Q, WIDTH).

    The chains are independent, so this is two small products instead of one large one.
    """
    price_states = len(price_matrix)
    first_wind, end_wind = own_winds(share, price_states)
    for price in range(price_states):
        _multiply(wind_matrix, first_wind, end_wind, source[:, price], half_mixed[:, price])
    for wind in range(first_wind, end_wind):
        first_price, end_price = own_prices(share, price_states, wind)
        _multiply(price_matrix, first_price, end_price, half_mixed[wind], target[wind])


@inline
def commit(grid: Grid, block: int, expected: Floats, row: Floats, choices: Floats) -> None:
    """G = max over allowed q of E[v], and the lowest q that ties. `expected` is (Q, WIDTH).

    Going down from the highest q, the running maximum is final from the best q on, so the last
    q to come within a tie of it is the lowest that ties with the true maximum.
    """
    best, choice = spread(IMPOSSIBLE_USD), spread(0.0)
    for q in range(grid.ban_usd.shape[1] - 1, -1, -1):
        value = load(expected, q) + load(grid.ban_usd, block, q)
        best = maximum(best, value)
        choice = where(value >= best - TIE_USD, q, choice)
    store(best, row, grid.margin + block * WIDTH)
    store(choice, choices, grid.margin + block * WIDTH)
