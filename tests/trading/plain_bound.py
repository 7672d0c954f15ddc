"""Perfect foresight with reserves and a cycle limit, as one linear programme for the whole span."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from tests.trading.audit import Audit, block_numbers, powers_at_meter_mw


def plain_bound_usd(result, products=None, prices=None):
    """All columns but the awards are energies. A period may be shared, as foresight's may."""
    facts = Audit(result, products, prices)
    keys, periods, hours, into, out = facts.keys, facts.periods, facts.hours, facts.into, facts.out
    count, runs, line = len(periods), ~facts.stopped.to_numpy(), keys["line_efficiency"]
    blocks = {
        name: block_numbers(terms, periods.index, result.timezone)
        for name, terms in facts.products.items()
    }
    blocks = {name: np.unique(each, return_inverse=True)[1] for name, each in blocks.items()}
    ends = np.cumsum([5 * count + count + 1, *(each.max() + 1 for each in blocks.values())])
    columns = sparse.eye_array(ends[-1], format="csr")
    drawn, stored, used, sold, bought, start = (columns[n * count :][:count] for n in range(6))
    end, while_running = columns[5 * count + 1 :][:count], sparse.diags_array(1.0 * runs)
    awards = {
        name: columns[first + blocks[name]] for name, first in zip(blocks, ends, strict=False)
    }

    def total(way, weight=None):
        terms = facts.products
        selling = [name for name in terms if terms[name]["direction"] in (way, "both")]
        weighted = ((terms[name][weight] if weight else 1) * awards[name] for name in selling)
        return while_running @ sum(weighted, 0 * used)

    up, down = (hours * total(way, "deployed_share") for way in ("up", "down"))
    room_up, room_down = (hours * total(way, "headroom") for way in ("up", "down"))
    output, (output_mw, intake_mw) = out * drawn - stored / into, powers_at_meter_mw(keys)
    usable_mwh, cycled = keys["usable_share"] * keys["storage_mwh"], drawn + up / out
    limits = [
        (out * drawn / output_mw + stored / into / intake_mw, hours * runs),
        (output + room_up, hours * output_mw),
        (room_down - output, hours * intake_mw),
        (output + used + room_up, hours * keys["line_mw"]),
        (room_down - output - used, hours * line * keys["import_mw"]),
        (used, periods.generation_mwh.to_numpy()),
        (total("up"), keys["reserve_share"] * output_mw),
        (total("down"), keys["reserve_share"] * intake_mw),
    ]
    for level in (start, end):
        limits.append((total("up", "backing_h") / out - level, 0))
        limits.append((into * total("down", "backing_h") + level, usable_mwh))
    if keys["cycles_per_year"] != "none":
        year_h = 24 * (365 + periods.index[count // 2].is_leap_year)
        allowed_mwh = keys["cycles_per_year"] * keys["storage_mwh"] * count * hours / year_h
        limits.append((sparse.csr_array(cycled.sum(axis=0)[None]), allowed_mwh))
    equations = [
        (end - start + cycled - stored - into * down, 0),
        (output + used + up - down - sold / line + line * bought, 0),
        (start[:1], keys["initial_mwh"]),
    ]

    real_usd = runs * periods.price_usd.fillna(0).to_numpy()
    day_ahead_usd = runs * periods.day_ahead_usd.fillna(0).to_numpy()
    price_usd = day_ahead_usd if keys["imbalance"] == "dual" else real_usd
    gains = price_usd @ (sold - bought) + keys["terminal_usd_per_mwh"] * end[-1:].sum(axis=0)
    gains += (
        keys["credit_usd_per_mwh"] * used
        - keys["wear_usd_per_mwh"] * cycled
        - keys["import_fee_usd_per_mwh"] * bought
    ).sum(axis=0)
    highest = np.full(ends[-1], np.inf)
    for (name, terms), first in zip(facts.products.items(), ends, strict=False):
        gains += hours * (runs * np.nan_to_num(facts.prices[name])) @ awards[name]
        highest[first + blocks[name]] = terms["most_mw"]
        highest[first + blocks[name][facts.unsold[name]]] = 0

    bounds = np.column_stack([np.zeros(len(highest)), highest])
    best = linprog(-gains, *_stacked(limits), *_stacked(equations), bounds)
    assert best.success
    fixed_usd = -keys["auxiliary_share"] * keys["discharge_mw"] * hours * real_usd.sum()
    if keys["market"] == "day-ahead":
        fixed_usd += (day_ahead_usd - price_usd) @ periods.committed_mwh
    return fixed_usd - best.fun


def _stacked(rows):
    sides = [np.broadcast_to(side, matrix.shape[0]) for matrix, side in rows]
    return sparse.vstack([matrix for matrix, _ in rows]), np.concatenate(sides)
