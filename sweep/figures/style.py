"""The colours and the words that the figures and the report share."""

import re
from typing import Any

from sweep._util.money import in_currency
from sweep.analysis.context import Context
from sweep.model.instance import PARAMETERS
from sweep.model.metrics import ARRAYS, BACKTEST_METRICS, METRICS
from sweep.model.variables import NONE, Variable

# Of Okabe and Ito's colours for colour-blind readers: blues may deviate, and oranges may not.
SETTING_COLOURS = {
    "ID": "#0072B2",
    "UD": "#D55E00",
    "ID-NB": "#56B4E9",
    "UD-NB": "#E69F00",
    "PLAN": "#CC79A7",
    "GIVEN": "#009E73",
}
PRODUCT_COLOURS = ("#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#F0E442", "#882255", "#999933")
SETTING_WORDS = {
    "ID": "Trades freely (ID)",
    "UD": "Keeps its commitments (UD)",
    "PLAN": "Keeps to a fixed plan (PLAN)",
}

_VARIABLES: dict[str, Variable] = {**PARAMETERS, **METRICS, **BACKTEST_METRICS, **ARRAYS}
# Where a variable's help is too long for an axis.
_SHORT_NAMES = {
    "scenario": "scenario",
    "setting": "setting",
    "power_mw": "battery power",
    "k_surplus": "surplus multiplier",
    "k_shortfall": "shortfall multiplier",
    "k_surplus_negative": "surplus multiplier at negative prices",
    "k_shortfall_negative": "shortfall multiplier at negative prices",
    "hours": "horizon",
    "step_mwh": "grid step",
    "availability": "availability",
    "line_efficiency": "line efficiency",
    "start": "first day",
    "turbine": "turbine",
    "turbines": "turbines",
    "hub_height_m": "hub height",
    "shear_exponent": "shear exponent",
    "history": "history",
    "year": "year",
    "training_years": "training years",
    "market": "market",
    "imbalance": "imbalance prices",
    "period_minutes": "period",
    "price_lag": "price lag",
    "credit_usd_per_mwh": "credit on generation",
    "import_mw": "import limit",
    "duration_h": "duration",
    "generation_mw": "rated generation",
    "solar_mw": "solar power",
    "dc_ac_ratio": "ratio of DC to AC",
    "azimuth_deg": "azimuth",
    "tracking": "mounting",
    "solar_losses": "solar losses",
    "rated_at": "rated at",
    "usable_share": "usable share",
    "import_fee_usd_per_mwh": "import fee",
    "auxiliary_share": "auxiliary load",
    "cycles_per_year": "most cycles a year",
    "reserve_share": "most reserves, as a share of power",
    "bid_minutes": "bids sent ahead",
    "reserve_usd": "income from reserves",
    "unbacked_periods": "periods with unbacked awards",
    "wec_mwh": "wind energy curtailed",
    "foresight_usd": "cash flow with foresight",
    "in_sample": "in sample",
    "settled_hours": "time settled",
    "held_periods": "periods held",
    "idle_periods": "periods idle",
    "generation_mwh": "generation on offer",
    "sold_mwh": "energy sold",
    "revenue_usd": "market revenue",
    "mean_price_usd": "mean price",
    "value_usd": "value",
    "discharge_mwh": "discharge",
    "wind_used_mwh": "wind energy used",
    "delivered_mwh": "energy delivered",
    "payoff_usd": "payoff",
    "continuation_usd": "continuation value",
    "commitment_mwh": "next commitment",
    "committed_mwh": "commitment due",
    "level_mwh": "stored energy",
    "spike_usd": "price spike",
    "wind_mwh": "wind energy on offer",
    "price_usd": "price",
}


def worded(text: str, context: Context | None) -> str:
    """A text of ours in a result's currency, and with "generation" unless the plant is all wind."""
    if context is None:
        return text
    if context.sources != ("wind",):
        text = re.sub(r"\bwind( energy)?\b", "generation", text)
        text = re.sub(r"\bWind( energy)?\b", "Generation", text)
    return in_currency(text, context.currency)


def label(name: str, context: Context | None = None) -> str:
    """The axis label of a parameter, metric or policy array, such as "Battery size (MWh)"."""
    variable = _VARIABLES[name]
    words = _SHORT_NAMES.get(name, variable.help)
    unit = f" ({variable.unit})" if variable.unit else ""
    return worded(words[0].upper() + words[1:] + unit, context)


def number(value: float) -> str:
    """With thousands grouped, a real minus sign, and none of a float's noise."""
    return f"{round(value, 10) + 0.0:,.10g}".replace("-", "−")


def in_words(name: str, value: Any, context: Context | None = None) -> str:
    """A parameter's value for a reader, such as "Battery size: 400 MWh"."""
    if name == "setting" and value in SETTING_WORDS:
        return SETTING_WORDS[value]
    words, _, unit = label(name, context).removesuffix(")").partition(" (")
    if name in PARAMETERS and PARAMETERS[name].shown(value) == NONE:
        return f"{words}: {NONE}"
    shown = value if isinstance(value, str) or name == "year" else number(value)
    return f"{words}: {shown} {unit}".rstrip()
