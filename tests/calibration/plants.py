"""Plants that between them use every parameter that a replay and its bound must respect."""

PLANTS = {
    "default": {},
    "UD": {"setting": "UD"},
    "no battery": {"setting": "ID-NB"},
    "narrow line": {"line_mw": 40, "power_mw": 100, "storage_mwh": 130, "step_mwh": 20},
    "wear and ends": {"wear_usd_per_mwh": 6, "terminal_usd_per_mwh": 45, "initial_mwh": 37},
    "UD, worn": {"setting": "UD", "wear_usd_per_mwh": 6, "terminal_usd_per_mwh": -5},
    "lopsided": {
        "charge_mw": 20,
        "discharge_mw": 90,
        "charge_efficiency": 0.7,
        "discharge_efficiency": 0.98,
    },
    "four multipliers": {
        "k_surplus": 0.6,
        "k_shortfall": 1.05,
        "k_surplus_negative": 1.7,
        "k_shortfall_negative": 0.3,
    },
    "single price": {"k_surplus": 1, "k_shortfall": 1},
}
