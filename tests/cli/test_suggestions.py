import pytest

from sweep._util.text import suggest
from sweep.model.instance import PARAMETERS


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("auxiliary_mw", "auxiliary_share"),
        ("power_kw", "power_mw"),
        ("Line MW", "line_mw"),
        ("fee_usd_per_mwh", "import_fee_usd_per_mwh"),
        ("cycles", "cycles_per_year"),
        ("roundtrip", "round_trip"),
    ],
)
def test_a_close_key_is_suggested(typed, meant):
    assert suggest(typed, PARAMETERS) == f"Did you mean {meant!r}?"


@pytest.mark.parametrize("typed", ["wind_mw", "export_mw", "tax_usd_per_mwh", "load_mwh", "mw", ""])
def test_a_unit_in_common_is_not_close(typed):
    assert suggest(typed, PARAMETERS).startswith("Choose from")
