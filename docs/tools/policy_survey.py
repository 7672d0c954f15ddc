"""Measure the optimal policy on a sample of the paper's grid, for docs/policies.md.

Run `python -m docs.tools.policy_survey [INSTANCES]` from the top folder. It prints a row for each
instance, and then a summary. Each instance takes a few seconds.
"""

import itertools
import random
import sys
import tomllib
from collections import Counter

import numpy as np
import pandas as pd
from sweep_kernels import following
from sweep_kernels.thresholds import is_concave

import sweep
from sweep._util.bundled import bundled_folder
from sweep.model.solution import policy_of

SEED, INSTANCES = 0, 30
# The two things that can dent G, taken away one at a time and then together.
CAUSES_REMOVED = {
    "no_negative_prices": {"negative_spike_factor": 0},
    "no_commitments": {"market": "real-time"},
    "neither": {"negative_spike_factor": 0, "market": "real-time"},
}


def sample(count):
    """Instances of `ID`, the only setting that has a battery and chooses its dispatch."""
    grid = tomllib.loads((bundled_folder("jobs") / "paper.toml").read_text("utf-8"))["grid"][0]
    grid["setting"] = ["ID"]
    rows = random.Random(SEED).sample(list(itertools.product(*grid.values())), count)
    return [dict(zip(grid, row, strict=True)) for row in rows]


def concavity(keys):
    """By hour, wind state and price state."""
    if "market" in keys:
        keys = {name: value for name, value in keys.items() if not name.startswith("k_")}
    problem, tables = policy_of(sweep.solve(**keys, threads=1))
    return is_concave(problem.levels_mwh, tables.continuation_usd)


def commitment_moves(name, landed, commitment_mwh, cause_mwh, axis):
    """How the commitment changes from each state landed in to its neighbour along an axis."""
    weight, change_mwh = np.delete(landed, -1, axis), np.diff(commitment_mwh, axis=axis)
    return {
        f"{name}_steps": weight.sum(),
        f"{name}_falls": (weight * (change_mwh < 0)).sum(),
        f"{name}_commitment_mwh": (weight * change_mwh).sum(),
        f"{name}_cause_mwh": (weight * np.diff(cause_mwh, axis=axis)).sum(),
    }


def dents(landed, optimum, power_mw):
    """Levels above which G's slope rises, weighted by the probability of the wind and the price."""
    rise_usd = np.diff(optimum.marginal_value_usd_per_mwh.data[..., :-1])
    weight = landed.sum(axis=-1, keepdims=True) * (rise_usd > 1e-8)
    commitment_mwh, levels_mwh = optimum.commitment_mwh.data, optimum.level_mwh.data
    return {
        "dents": weight.sum(),
        "dents_at_a_switch": (weight * (commitment_mwh[..., 2:] != commitment_mwh[..., :-2])).sum(),
        "dents_near_empty": (weight * (levels_mwh[1:-1] <= power_mw)).sum(),
        "dents_near_full": (weight * (levels_mwh[1:-1] >= levels_mwh[-1] - power_mw)).sum(),
        "dents_under_a_dollar": (weight * (rise_usd < 1)).sum(),
    }


def survey(keys):
    """Sums over the hours of one instance, weighted by probability, and what the rule loses."""
    solution, sums = sweep.solve(**keys, threads=1), Counter()
    problem = policy_of(solution)[0]
    others = {name: concavity(keys | change) for name, change in CAUSES_REMOVED.items()}

    def rule_that_counts(state):
        hour = int(state.hour)
        optimum, rule = solution.at(hour), solution.thresholds(hour)
        if hour == len(problem.wind_mwh):  # G is 0, and the commitment never falls due
            return rule
        chance, s, w = (optimum[n].data for n in ("probability", "discharge_mwh", "wind_used_mwh"))
        landed = following.follow(problem, hour - 1, chance, s, w).landed
        exogenous, q = landed.sum(axis=-1), optimum.commitment_mwh.data
        sums.update(
            hours=1,
            concave=exogenous[rule.concave.data].sum(),
            **{name: exogenous[concave[hour - 1]].sum() for name, concave in others.items()},
            **dents(landed, optimum, keys["power_mw"]),
            **commitment_moves("level", landed, q, problem.levels_mwh[None, None], 2),
            **commitment_moves("wind", landed, q, optimum.wind_mwh.data[:, None, None], 0),
        )
        return rule

    earned_usd = sweep.evaluate(rule_that_counts, **keys)["tcf_usd"]
    best_usd = solution.metrics["tcf_usd"]
    return {**sums, "loss_usd": best_usd - earned_usd, "best_usd": best_usd}


def shares(sums):
    """The page's figures, from the sums of one instance or of all."""
    by_hour = "concave", *CAUSES_REMOVED
    found = {name: sums[name] / sums["hours"] for name in by_hour}
    for name in (
        "dents_at_a_switch",
        "dents_near_empty",
        "dents_near_full",
        "dents_under_a_dollar",
    ):
        found[name] = sums[name] / sums["dents"]
    for name in ("level", "wind"):
        found[f"{name}_falls"] = sums[f"{name}_falls"] / sums[f"{name}_steps"]
        found[f"{name}_slope"] = sums[f"{name}_commitment_mwh"] / sums[f"{name}_cause_mwh"]
    return found | {"loss_share": sums["loss_usd"] / sums["best_usd"]}


if __name__ == "__main__":
    instances = sample(int(sys.argv[1]) if sys.argv[1:] else INSTANCES)
    sums = pd.DataFrame(map(survey, instances))
    each = pd.DataFrame(shares(sums)).assign(loss_usd=sums["loss_usd"])
    print(pd.DataFrame(instances).join(each).to_csv(index=False, float_format="%.4g"))
    summary = each.agg(["min", "median", "max"]).T.assign(all=pd.Series(shares(sums.sum())))
    print(summary.to_string(float_format="{:.4g}".format))
