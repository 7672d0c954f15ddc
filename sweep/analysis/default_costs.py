"""Published costs, for a user who gives none."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

from sweep._util.formatting import format_list
from sweep._util.messages import option
from sweep._util.text import suggest
from sweep.analysis.finance import Costs
from sweep.errors import InputError

# The moderate case, to the nearest dollar per kWh and per kW, as tabulated in NREL's ReEDS model
# (battery_ATB_2024_moderate.csv). Its O&M pays for keeping the capacity whole, so no fade goes
# with it.
_SOURCE = "NREL's 2024 Annual Technology Baseline, for a US battery built in 2025"
CAPITAL_USD = {"usd_per_mwh": 310_000.0, "usd_per_mw": 311_000.0}
UPKEEP_SHARE = 0.025
_UPKEEP = {"upkeep_share", "upkeep_usd_per_mw"}
COST_NAMES = {"usd_per_mwh": "storage", "usd_per_mw": "power", "upkeep_share": "O&M"}

_RATES_SOURCE = "the mean of the European Central Bank's rates for 2025"
# fmt: off
PER_USD = {
    "AUD": 1.55, "BGN": 1.73, "BRL": 5.59, "CAD": 1.40, "CHF": 0.831, "CZK": 21.9, "DKK": 6.62,
    "EUR": 0.887, "GBP": 0.759, "HUF": 353, "INR": 87.2, "JPY": 150, "MXN": 19.2, "NOK": 10.4,
    "NZD": 1.72, "PLN": 3.76, "RON": 4.47, "SEK": 9.82, "SGD": 1.31, "USD": 1, "ZAR": 17.9,
}
# fmt: on


def costs_from(given: Mapping[str, Any], currency: str = "USD") -> tuple[Costs, list[str]]:
    """Costs, and the names of those that are defaults because a capital cost was not given."""
    names = [field.name for field in fields(Costs)]
    for name in given.keys() - names:
        raise InputError(f"unknown cost {name!r}. {suggest(name, names)}")
    defaults: dict[str, Any] = {name: usd for name, usd in CAPITAL_USD.items() if name not in given}
    if defaults and currency not in PER_USD:
        raise InputError(
            f"the default costs are in US dollars, but the prices are in {currency}. Give the "
            f"capital costs in {currency}, with {option('usd_per_mwh')} and "
            f"{option('usd_per_mw')}."
        )
    defaults = {name: round(usd * PER_USD[currency], -3) for name, usd in defaults.items()}
    if defaults and not given.keys() & _UPKEEP:
        defaults["upkeep_share"] = UPKEEP_SHARE
    return Costs(**defaults, **given), list(defaults)


def omits_upkeep(given: Mapping[str, Any]) -> bool:
    """Whether the user gave both capital costs and no O&M, which then has no default."""
    return given.keys() >= CAPITAL_USD.keys() and not given.keys() & _UPKEEP


def cost_caveats(assumed: Sequence[str], currency: str) -> list[str]:
    """Where the costs that the user did not give come from."""
    if not assumed:
        return []
    names = format_list(COST_NAMES[name] for name in assumed)
    source = (
        f"The costs of {names} are defaults, from {_SOURCE}. They are in 2022 dollars, per usable "
        "kWh and kW at the AC meter, for about one cycle a day. The discount rate is real: it "
        "excludes inflation."
    )
    if currency == "USD":
        return [source]
    return [
        source,
        f"The default costs are in US dollars, but the prices are in {currency}. They are "
        f"converted at {PER_USD[currency]:g} {currency} to the dollar, {_RATES_SOURCE}. Local "
        "costs may differ widely, so give your own.",
    ]
