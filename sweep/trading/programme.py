"""The linear programme for energy and reserves together, solved by HiGHS.

Its limits are those of `sweep_kernels.operation.duties`. Its columns, for each step of one or more
periods, are the discharge and the charge at the cells, the generation used and the purchase, all
as power. Then come the levels between the steps, and the award in each block of each product.
Power is in units of the battery's, so that HiGHS's tolerances mean the same for every size.
"""

from typing import Any

import highspy
import numpy as np
from scipy import sparse
from sweep_kernels.problem import Floats, Integers

from sweep.errors import SweepError
from sweep.trading.markets import duty_per_mw
from sweep.trading.terms import Terms

_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,  # or every worker would start a thread for each second core
    "presolve": "off",  # it takes longer than it saves
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,  # Devex
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}


class Programme:
    """One model, which is built once and then solved for many prices, bounds and levels.

    Args:
        terms: The plant and its products.
        hours: (steps,): the length of each step, or 0 where the plant is stopped.
        blocks: (products, steps): the number of each step's award among all.
        is_bound: A step may then be shared between charging and discharging, and the awards may
            rest on generation even where the grid can charge the battery.
        capped: (steps,): weights for one more row, which holds the energy drawn from the cells.

    Attributes:
        discharge, charge, used, level, award: The columns of each kind.
        step: The step that each column belongs to. That of an award is its block's first.
        drawn_mwh: (steps, columns): the energy drawn from the cells.
    """

    def __init__(
        self,
        terms: Terms,
        hours: Floats,
        blocks: Integers,
        *,
        is_bound: bool,
        capped: Floats | None = None,
    ) -> None:
        plant, steps = terms.plant, len(hours)
        # No move can use more power than the line and the generation can take or give.
        reach_mw = (plant.line_mw + terms.most_generation_mw) / plant.discharge_efficiency
        self._moves_mw = min(plant.discharge_mw, reach_mw), min(plant.charge_mw, reach_mw)
        self.unit_mw = max(self._moves_mw)
        self._terms, self._hours, self._blocks = terms, hours, blocks
        has_purchases = plant.line_efficiency < 1 or plant.import_fee_usd_per_mwh > 0
        counts = [steps, steps, steps * (terms.most_generation_mw > 0), steps * has_purchases]
        ends = np.cumsum([0, *counts, steps + 1, blocks.max() + 1])
        self.discharge, self.charge, self.used, self._bought, self.level, self.award = map(
            np.arange, ends[:-1], ends[1:]
        )
        self._columns = np.arange(ends[-1], dtype=np.int32)
        firsts = np.unique(blocks, return_index=True)[1] % steps
        self.step = np.concatenate([*map(np.arange, counts), np.arange(steps + 1), firsts])
        # Within a block, the level at a step's start is held by the row of the step before.
        changes = np.diff(np.vstack([blocks, hours > 0]), prepend=-1)
        self._begins = np.flatnonzero(changes.any(axis=0))
        self._set_bounds()

        rows = self._rows(is_bound)
        self._row_step = np.concatenate(
            [np.arange(steps) if each.shape[0] == steps else self._begins for each, _ in rows]
        )
        if capped is not None:
            rows.append((sparse.csr_array(capped[None]) @ self.drawn_mwh, np.inf))
        matrix = sparse.csr_array(sparse.vstack([each for each, _ in rows]))
        matrix.eliminate_zeros()
        self._by_column = matrix.tocsc()
        highest = np.concatenate([np.broadcast_to(limit, each.shape[0]) for each, limit in rows])
        lowest = np.where(np.arange(len(highest)) < steps, 0.0, -np.inf)  # the levels' equations
        self._highs: Any = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(len(self._columns), self.lowest, self.highest)
        self._highs.addRows(
            len(highest), lowest, highest, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )

    def _set_bounds(self) -> None:
        plant, runs = self._terms.plant, self._hours > 0
        self.lowest, self.highest = np.zeros((2, len(self._columns)))
        self.highest[self.discharge] = runs * self._moves_mw[0] / self.unit_mw
        self.highest[self.charge] = runs * self._moves_mw[1] / self.unit_mw
        self.highest[self._bought] = np.inf
        self.highest[self.level] = plant.storage_mwh / self.unit_mw
        for product, blocks in zip(self._terms.products, self._blocks, strict=True):
            self.highest[self.award[blocks]] = product.most_mw / self.unit_mw

    def _each_step(self, columns: Integers) -> Any:
        """(steps, columns): a kind of column that has one for each step, or none at all."""
        shape = len(self._hours), len(self._columns)
        return sparse.csr_array((np.ones(len(columns)), (np.arange(len(columns)), columns)), shape)

    def _awards(self, weights: Floats) -> Any:
        """(steps, columns): a weighted sum over the products of each step's awards."""
        products, steps = np.nonzero(np.broadcast_to(self._hours, self._blocks.shape))
        cells = steps, self.award[self._blocks[products, steps]]
        return sparse.csr_array((weights[products], cells), (len(self._hours), len(self._columns)))

    def _rows(self, is_bound: bool) -> list[tuple[Any, Any]]:
        """Blocks of rows with their upper limits. The first holds the levels' equations."""
        plant, unit_mw = self._terms.plant, self.unit_mw
        into, out, line = plant.charge_efficiency, plant.discharge_efficiency, plant.line_efficiency
        hourly = duty_per_mw(plant._replace(period_h=1.0), self._terms.products)
        up, down = (self._awards(hourly[f"headroom_{way}_mwh"]) for way in ("up", "down"))
        called_up, called_down = (
            self._awards(hourly[f"called_{way}_mwh"]) for way in ("up", "down")
        )
        discharge, charge, used, bought, start, end = map(
            self._each_step,
            (self.discharge, self.charge, self.used, self._bought, self.level[:-1], self.level[1:]),
        )
        hours, output = sparse.diags_array(self._hours), out * discharge - charge / into
        self.drawn_mwh = hours @ (discharge + called_up / out)
        flow = output + used + called_up - called_down
        self._sold_mwh = (hours @ (line * flow - (1 / line - line) * bought)).T.tocsr()
        self._all_drawn_mwh = self.drawn_mwh.sum(axis=0)
        costs_usd = plant.import_fee_usd_per_mwh / line * bought - plant.credit_usd_per_mwh * used
        self._costs_usd = (hours @ costs_usd).sum(axis=0)
        rows = [(end - start + self.drawn_mwh - hours @ (charge + into * called_down), 0.0)]

        most_output = out * plant.discharge_mw / unit_mw
        most_intake = plant.charge_mw / into / unit_mw
        export = plant.line_mw / unit_mw
        most_import = line * min(plant.import_mw, plant.line_mw) / unit_mw
        rows.append((output + up, min(most_output, export)))
        if len(self.used):
            rows.append((output + used + up, export))
        if len(self.used) and (is_bound or self._terms.needs_generation):
            rows += [(down - output, most_intake), (down - output - used, most_import)]
        else:
            rows.append((down - output, min(most_intake, most_import)))
        if is_bound and all(self._moves_mw):
            shares = discharge / self._moves_mw[0] + charge / self._moves_mw[1]
            rows.append((unit_mw * shares, 1.0))
        if len(self._bought):
            rows.append((-flow - bought, 0.0))
            # At a negative price, losses on the line pay. This holds them to a shared step's.
            most_sold = min(export, most_output + self._terms.most_generation_mw / unit_mw)
            most_bought = min(most_intake, most_import)
            rows.append(
                ((most_sold + most_bought) * bought + most_bought * flow, most_bought * most_sold)
            )
        return rows + self._backing_rows(hourly, start, end, (most_output, most_intake))

    def _backing_rows(
        self, hourly: Any, start: Any, end: Any, powers: tuple[float, float]
    ) -> list[tuple[Any, Any]]:
        begins, rows, top = self._begins, [], self._terms.plant.storage_mwh / self.unit_mw
        for way, sign, limit, power in zip(
            ("up", "down"), (-1, 1), (0.0, top), powers, strict=True
        ):
            if (sold := hourly[f"headroom_{way}_mwh"] > 0).any():
                backing = self._awards(hourly[f"backing_{way}_mwh"])
                rows += [(backing + sign * end, limit), ((backing + sign * start)[begins], limit)]
                rows.append((self._awards(1.0 * sold)[begins], self._terms.reserve_share * power))
        return rows

    def gains_usd(
        self, price_usd: Floats, reserve_prices_usd: Floats, wear_usd_per_mwh: float
    ) -> Floats:
        """What each column earns, from prices of shape (steps,) and (products, steps)."""
        gains_usd = (
            self._sold_mwh @ price_usd - self._costs_usd - wear_usd_per_mwh * self._all_drawn_mwh
        )
        paid_usd = reserve_prices_usd * self._hours
        gains_usd[self.award] += np.bincount(self._blocks.ravel(), paid_usd.ravel())
        return gains_usd

    def cap_drawn(self, most_mwh: float) -> None:
        self._highs.changeRowBounds(self._highs.getNumRow() - 1, -np.inf, most_mwh / self.unit_mw)

    def maximise(self, gains: Floats, lowest: Floats, highest: Floats) -> Floats:
        """The best columns. The gains should be of about the size of 1."""
        self._highs.changeColsCost(len(gains), self._columns, -gains)
        self._highs.changeColsBounds(len(gains), self._columns, lowest, highest)
        return self._run()

    def without(self, columns: Integers) -> Floats:
        """Fix some columns at zero, and solve again."""
        zeros = np.zeros(len(columns))
        self._highs.changeColsBounds(len(columns), self._columns[columns], zeros, zeros)
        return self._run()

    def _run(self) -> Floats:
        for _ in range(2):
            self._highs.run()
            if (status := self._highs.getModelStatus()) == highspy.HighsModelStatus.kOptimal:
                self._solution = self._highs.getSolution()
                return np.array(self._solution.col_value)
            # The last basis may have been a poor start, or the user's own models have more threads.
            self._highs.clearSolver()
            self._highs.setOptionValue("threads", 0)
        raise SweepError(f"HiGHS found no optimum: {self._highs.modelStatusToString(status)}")

    def level_price(self, step: int) -> float:
        """What one more unit in store at a step's start would gain from then on, as last solved."""
        entries = slice(*self._by_column.indptr[self.level[step] :][:2])
        rows, weights = self._by_column.indices[entries], self._by_column.data[entries]
        duals = np.array(self._solution.row_dual)[rows]
        return float((duals * weights)[self._row_step[rows] >= step].sum())


def number_blocks(numbers: Integers) -> Integers:
    """From each product's own block numbers, (products, steps), to numbers among all, from 0."""
    is_new = np.diff(numbers, prepend=numbers[:, :1] - 1) != 0
    return np.cumsum(is_new).reshape(numbers.shape) - 1
