"""Prices keep their currency, and ordinary words are not taken for one."""

import pytest

import sweep
from sweep.readers.spelling.currencies import currency
from tests.readers.samples import breeze, hourly

SPELLINGS = {
    "ILS": ["price (ILS/MWh)", "₪/MWh", "price_ils_mwh", "Prices in ILS", "shekels per MWh"],
    "KRW": ["SMP (KRW/kWh)", "SMP (원/kWh)", "PriceKRW", "price [₩]", "SMP (won/kWh)"],
    "TRY": ["PTF (TL/MWh)", "price_TRY", "price (TRY)", "₺/MWh", "price_try_per_mwh"],
    "PHP": ["LMP (PhP/MWh)", "₱/kWh", "price in Philippine pesos"],
    "THB": ["Currency: THB", "฿/kWh", "price (Baht/kWh)"],
    "INR": ["₹/MWh", "MCP (Rs/MWh)", "Rs./kWh", "paise/kWh"],
    "PLN": ["cena [zł/MWh]", "gr/kWh"],
    "TWD": ["NT$/MWh", "price (NT$)"],
    "AUD": ["A$/MWh", "AU$/MWh", "$AUD/MWh", "Australian dollars per MWh", "AUD $/MWh"],
    "HKD": ["HK$/kWh"],
    "MYR": ["price (RM/MWh)"],
    "ZAR": ["price (R/MWh)"],
    "RUB": ["цена (руб./МВт·ч)", "₽/MWh"],
    "PEN": ["price (PEN/MWh)", "price (PEN)"],
    "ALL": ["price (ALL/MWh)"],
    "EUR": ["SpotPriceEUR", "€/MWh", "Euro/MWh", "ct€/kWh", "price EUR (all zones)"],
    "GBP": ["£/MWh", "p/kWh"],
    "USD": ["$/MWh", "US$/MWh", "LMP$/MWh", "price (2020$/MWh)", "LMP PEN ($/MWh)"],
    "¥": ["price (¥/kWh)"],
    "kr": ["pris (kr/MWh)", "øre/kWh", "pris (kr.)"],
    "pesos": ["precio (pesos/MWh)"],
    "XYZ": ["price (XYZ/MWh)"],
    None: [
        *("price ALL zones", "Price (ALL)", "TOP price", "price_top", "CUP", "LMP_PEN", "MAD"),
        *("first try", "price per MWh", "price (per MWh)", "Price/MWh", "c/kWh", "ALL MWh"),
        *("output (kW/kWp)", "price (DE)", "Prices in all zones", "price (R)", "CO2 (kg/MWh)"),
    ],
}


@pytest.mark.parametrize("meant", SPELLINGS)
def test_a_currency_is_known_however_it_is_written(meant):
    assert {text: currency(text) for text in SPELLINGS[meant]} == dict.fromkeys(
        SPELLINGS[meant], meant
    )


@pytest.mark.parametrize(
    ("header", "cell", "meant"),
    [
        ("time,price (ILS/MWh)", "{}", "ILS"),
        ("time,price", "₹{}", "INR"),
        ("time,price", "{} zł", "PLN"),
        ("time,price,currency", "{},THB", "THB"),
        ("time,price,node", "{},KES", None),
        ("All prices in KRW/MWh\ntime,price", "{}", "KRW"),
    ],
)
def test_a_file_may_state_its_currency_anywhere(read, header, cell, meant):
    prices = read(hourly(header, [cell.format(value) for value in breeze(5)]))
    assert (prices.tolist(), prices.attrs["currency"]) == (breeze(5), meant)


def test_the_option_names_a_currency_and_converts_nothing(read):
    shared_sign = read(text := hourly("time,price (¥/MWh)", breeze(5)))
    assert "--currency" in " ".join(shared_sign.attrs["notes"])
    for source in (text, shared_sign):
        prices = read(source, currency="jpy")
        assert (prices.tolist(), prices.attrs["currency"]) == (breeze(5), "JPY")
    with pytest.warns(sweep.SweepWarning, match=r"EUR.*USD.*--scale"):
        read(hourly("time,price (EUR/MWh)", breeze(5)), currency="USD")
    with pytest.raises(sweep.InputError, match=r"--currency EURR.*ISO 4217"):
        sweep.series("prices", shared_sign, currency="EURR", option_prefix="--")


def test_a_dollar_sign_is_doubted_where_it_means_another_dollar(read):
    text = hourly("time,price ($/MWh)", breeze(5))
    with pytest.warns(sweep.SweepWarning, match="--currency NZD"):
        read(text, timezone="Pacific/Auckland")
    assert read(text, timezone="America/Chicago").attrs["warnings"] == []
