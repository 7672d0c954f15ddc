"""Every metric and array that a result holds, declared once."""

from collections.abc import Mapping

from sweep.model.variables import Variable

# One of these is part of every instance's identity, as its `model_version`. Raise it whenever a
# change alters any result of that kind, so that stores solve those instances again.
MODEL_VERSION = 1  # of scenarios
BACKTEST_VERSION = 2
KEEP_LEVELS = ("metrics", "compact", "full")

# fmt: off
# Expected values under the optimal policy.
METRICS: Mapping[str, Variable] = {metric.name: metric for metric in (
    Variable("tcf_usd", "USD", "total cash flow"),
    Variable("wec_mwh", "MWh", "wind energy curtailed"),
    Variable("ni_mwh", "MWh", "negative imbalance"),
    Variable("pi_mwh", "MWh", "positive imbalance"),
    Variable("ed_mwh", "MWh", "total imbalance"),
    Variable("discharged_mwh", "MWh", "energy drawn from the cells"),
    Variable("wear_usd", "USD", "degradation cost"),
    Variable("initial_charge_usd", "USD", "cash flow gained by not starting empty"),
)}
# A backtest has the realised values of those, and these too.
BACKTEST_METRICS: Mapping[str, Variable] = {metric.name: metric for metric in (
    Variable("foresight_usd", "USD", "most that perfect foresight could have earned"),
    Variable("in_sample", "", "1 if the model was fitted on the year itself"),
    Variable("settled_hours", "h", "time in which the plant ran and was paid"),
    Variable("held_periods", "", "periods in which a last value held through a gap"),
    Variable("idle_periods", "", "periods in which the plant stood still for lack of data"),
    Variable("generation_mwh", "MWh", "generation on offer"),
    Variable("sold_mwh", "MWh", "energy sold, less energy bought"),
    Variable("revenue_usd", "USD", "cash from energy and reserves, before costs and credit"),
    Variable("mean_price_usd", "USD/MWh", "mean price"),
    Variable("reserve_usd", "USD", "payments for reserve capacity"),
    Variable("fee_usd", "USD", "network charges on energy bought"),
    Variable("auxiliary_usd", "USD", "cost of the auxiliary load"),
    Variable("unbacked_periods", "", "periods whose reserve awards could not be backed"),
)}
# What is kept of each period of a backtest.
PERIODS: Mapping[str, Variable] = {column.name: column for column in (
    Variable("price_usd", "USD/MWh", "real-time or imbalance price P"),
    Variable("day_ahead_usd", "USD/MWh", "day-ahead price F"),
    Variable("generation_mwh", "MWh", "generation on offer f"),
    Variable("committed_mwh", "MWh", "commitment due Q"),
    Variable("level_mwh", "MWh", "stored energy S at the start"),
    Variable("discharge_mwh", "MWh", "discharge s, negative to charge"),
    Variable("generation_used_mwh", "MWh", "generation used w"),
    Variable("delivered_mwh", "MWh", "energy delivered e"),
    Variable("payoff_usd", "USD", "payoff R, after all costs"),
    Variable("end_level_mwh", "MWh", "stored energy at the end"),
    Variable("reserve_usd", "USD", "payments for reserve capacity"),
)}

STATE_DIMENSIONS = ("committed_mwh", "level_mwh", "wind_state", "price_state", "spike_usd")
# The variables and coordinates of one instance's value function and policy.
ARRAYS: Mapping[str, Variable] = {array.name: array for array in (
    Variable("value_usd", "USD", "value v"),
    Variable("discharge_mwh", "MWh", "discharge s, negative to charge"),
    Variable("wind_used_mwh", "MWh", "wind energy used w"),
    Variable("delivered_mwh", "MWh", "energy delivered e"),
    Variable("payoff_usd", "USD", "payoff R, after all costs"),
    Variable("probability", "", "probability of the state under the optimal policy"),
    Variable("continuation_usd", "USD", "value G of the level landed on"),
    Variable("marginal_value_usd_per_mwh", "USD/MWh", "slope of G up to the next level"),
    Variable("commitment_mwh", "MWh", "next commitment q at the level landed on"),
    Variable("committed_mwh", "MWh", "commitment due Q"),
    Variable("level_mwh", "MWh", "stored energy S"),
    Variable("spike_usd", "USD/MWh", "price spike j"),
    Variable("wind_mwh", "MWh", "wind energy on offer f"),
    Variable("price_usd", "USD/MWh", "price P"),
)}
# fmt: on
