"""Follow a scenario's policy through real hours, and settle them at one price."""

import numpy as np
from sweep_kernels.operation.duties import DUTY
from sweep_kernels.operation.pricing import Pricing, settlement_prices_usd
from sweep_kernels.operation.settlement import Dispatched, settle
from sweep_kernels.operation.stepping import STEP, Outlook, Seen, State, follow_outlook
from sweep_kernels.problem import Floats, Problem


def operate_hours(
    problem: Problem, outlook_usd: Floats, generation_mwh: Floats, price_usd: Floats
) -> dict[str, Floats]:
    """What was done and paid in each hour. `outlook_usd` is that of the states that came about."""
    plant, hours, none_mwh = problem.plant, len(price_usd), np.zeros(len(price_usd))
    prices_usd = settlement_prices_usd(plant, Pricing(False, False), price_usd, price_usd)
    seen = Seen(
        prices_usd=prices_usd,
        generation_mwh=np.array(generation_mwh),
        scheduled_mwh=none_mwh,
        stopped=np.zeros(hours, bool),
        duties=np.zeros(hours, DUTY),
        most_cycled_mwh=np.inf,
    )
    outlook = Outlook(
        problem.levels_mwh, problem.commitments_mwh, np.ascontiguousarray(outlook_usd)
    )
    steps, row_usd = np.empty(hours, STEP), np.empty(len(problem.levels_mwh))
    follow_outlook(plant, seen, outlook, row_usd, State(problem.initial_mwh), steps)
    done = Dispatched(
        committed_mwh=steps["committed_mwh"],
        generation_mwh=generation_mwh,
        discharge_mwh=steps["discharge_mwh"],
        used_mwh=steps["generation_used_mwh"],
        called_up_mwh=none_mwh,
        called_down_mwh=none_mwh,
    )
    paid = settle(plant, prices_usd, done)
    return {
        "committed_mwh": done.committed_mwh,
        "level_mwh": steps["level_mwh"],
        "discharge_mwh": done.discharge_mwh,
        "generation_used_mwh": done.used_mwh,
        "delivered_mwh": paid["delivered_mwh"],
        "payoff_usd": paid["energy_usd"] + paid["credit_usd"] - paid["wear_usd"] - paid["fee_usd"],
        "end_level_mwh": steps["end_level_mwh"],
        "commitment_mwh": steps["commitment_mwh"],
    }
