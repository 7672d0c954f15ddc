"""The blocks in which a reserve product is sold."""

import numpy as np
from sweep_kernels.problem import Integers

from sweep.model.histories.products import Product
from sweep.model.histories.timeline import DAY_S, HOUR_S
from sweep.trading.days import Days


class Blocks:
    """One product's blocks on the periods of `days`. A clock change makes one longer or shorter.

    Attributes:
        number: The block that each period starts in, counted from 0.
        day: The day that each period's block belongs to, which is the one in which it ends.
    """

    def __init__(self, product: Product, days: Days) -> None:
        length_s, offset_s = round(product.block_h * HOUR_S), product.block_start_hour * HOUR_S
        end_s = days.clock_s + length_s - (days.clock_s - offset_s) % length_s
        self.number: Integers = np.cumsum(np.diff(end_s, prepend=end_s[0]) > 0)
        self.day: Integers = (end_s - 1 - days.midnights_s[0]) // DAY_S
