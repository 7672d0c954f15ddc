"""Recognise the currency of prices, by its ISO 4217 code, its sign or its name.

The codes, signs and names are Unicode's CLDR, through Babel. Many codes are also words or nodes,
such as ALL and PEN, so a word counts as a currency only where a currency is expected.
"""

import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache

from sweep.readers.spelling import vocabulary

# The codes that mean nothing else, wherever they stand and in any letter case.
PLAIN_CODES = "eur|usd|gbp|aud|cad|nzd|chf|dkk|nok|sek|pln|czk|huf|ron|bgn|jpy|inr|brl|mxn|sgd|zar"
SIGN = "[$£¤¥฿֏৳៛\u20a0-\u20c0]"
# The hundredth parts of currencies. None stands for those that many currencies share.
HUNDREDTHS = {
    "[c¢]|cts?|cents?|centimes?|c[eé]ntimos?|centesimi": None,
    "p|pence": "GBP",
    "[oöø]re": "kr",
    "snt|c€|ceur|eurocents?": "EUR",
    "rp|rappen": "CHF",
    "centavos?": "peso",
    "pais[ae]": "INR",
    "gr|grosz[ey]?": "PLN",
    "sen": "MYR",
    "satang": "THB",
    "kuru[sş]": "TRY",
    "bani": "RON",
    "kop(eck|ek)?s?": "ruble",
    "fen|分": "CNY",
    r"hal[eé][rř]\w*": "CZK",
    "fill[eé]r": "HUF",
    "stotinki": "BGN",
    "agorot": "ILS",
    "kobo": "NGN",
}
# Where markets write a currency otherwise than CLDR does. A yen sign may also be a yuan's.
_USAGE = {"$": "USD", "dollar": "USD", "mill": "USD", "€": "EUR", "£": "GBP", "pound": "GBP"}
_USAGE |= {"c$": "CAD", "s$": "SGD", "rs": "INR", "tl": "TRY", "nis": "ILS", "lei": "RON"}
_USAGE |= {"rmb": "CNY", "yuan": "CNY", "元": "CNY", "円": "JPY", "yen": "JPY", "¥": "¥"}
_USAGE |= {"won": "KRW", "원": "KRW", "руб": "RUB", "грн": "UAH", "лв": "BGN", "euro": "EUR"}
_USAGE |= {"kr": "kr", "zł": "PLN", "kč": "CZK"}
_WORDS = ("ALL", "TOP")  # these are currencies only in a rate, such as ALL/MWh
_NAMES = ("BOB", "CUP", "GEL", "MAD", "MOP", "PEN", "SOS")  # and these also alone in brackets
_OLDEST_YEAR = 2015  # currencies that were withdrawn before it are only words now

_MONEY = rf"(?:[^\W\d_]|{SIGN}){{1,12}}"
_ENERGY = r"(?:[kmg] ?wh?r?(?![a-z])|(?:kilo|mega)[ -]?watt|[кмг]вт|[千兆]瓦)"
_RATE = re.compile(
    rf"(?i)(?P<opens>[(\[] ?)?(?P<money>{_MONEY})\.?(?:[ _]*(?P<per>/|per|pro)[ _]*|[ _]){_ENERGY}"
)
_NO_MONEY = re.compile(r"(?i)[kmg]?(w[hp]?|j|g)|[th]|per|pro|in|cost|value|rate|unit|energy")
_PLAIN = re.compile(rf"(?<![^\W\d_])({PLAIN_CODES})(?![^\W\d_])")
_FULL_NAME = re.compile(r"(?i)\b(?:[a-z]{2,20} ){1,2}(?:dollar|peso|rupee|kron[ae]|pound|franc)")
_BRACKETED = re.compile(rf"(?i)(?:[(\[] ?|\bcurrency\W+)({_MONEY})\.?(?: ?[)\]]|$)", re.MULTILINE)
_SIGNED = re.compile(
    rf"(?i)(?<![a-z])[a-z]{{1,3}}\$|{SIGN}|zł|kč|円|元|\b(?:euros?|yen|yuan|rmb)\b"
)


@lru_cache(maxsize=65536)
def currency(text: str) -> str | None:
    """The currency that a column's name or a title mentions.

    That is an ISO code if it can be told. A sign that several currencies share, such as "kr", or
    one that is not known, comes back as it is written, so that it is never taken for dollars.

    >>> [currency(name) for name in ("price (ILS/MWh)", "NT$/kWh", "kr/MWh", "ALL zones")]
    ['ILS', 'TWD', 'kr', None]
    """
    text = unicodedata.normalize("NFKC", text[:5000])
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z]{3})", " ", text)  # as in SpotPriceEUR
    rates = [found for rate in _RATE.finditer(text) if (found := _of_rate(rate))]
    clues = (  # the surest first
        [found for found in rates if found != "USD" and is_code(found)],
        map(str.upper, _PLAIN.findall(text.lower())),
        map(_in_brackets, _BRACKETED.findall(text)),
        _after_price(text),
        map(_by_full_name, _FULL_NAME.findall(text)),
        [found for found in rates if found != "USD"],
        (named(sign) or "USD" for sign in _SIGNED.findall(text)),  # "USD" as in LMP$
        rates,
    )
    for clue in clues:
        if mentioned := sorted(set(filter(None, clue))):
            return " or ".join(mentioned)
    return None


@lru_cache(maxsize=4096)
def named(word: str) -> str | None:
    """The currency that one word stands for, if it is a code, a sign or a name."""
    spelled = unicodedata.normalize("NFKC", word).casefold().rstrip(".")
    singular = spelled.removesuffix("s")
    if usual := _USAGE.get(spelled) or _USAGE.get(singular):
        return usual
    letters = spelled.strip("$").upper()
    for code in (letters, f"{letters}D" * ("$" in spelled)):  # AU$ and $US are dollars
        if is_code(code):
            return code
    fitting = _english().get(spelled) or _english().get(singular) or _local_signs().get(spelled)
    if not fitting:
        return word if re.fullmatch(SIGN, word) else None
    return min(fitting) if len(fitting) == 1 else word.rstrip(".")


def is_code(text: str) -> bool:
    return len(text) == 3 and (text.lower() in PLAIN_CODES.split("|") or text in _countries())


def local_dollar(zone: str) -> str | None:
    """The currency that is written "$" in a time zone's country, unless that is the US dollar."""
    from babel import Locale, UnknownLocaleError
    from babel.core import get_global
    from babel.numbers import get_territory_currencies

    country = get_global("zone_territories").get(zone, "US")
    with suppress(UnknownLocaleError):
        for code in get_territory_currencies(country):
            if code != "USD" and Locale.parse(f"und_{country}").currency_symbols.get(code) == "$":
                return code
    return None


def _of_rate(rate: re.Match[str]) -> str | None:
    """The money of "ILS/MWh". In "price per MWh" there is none."""
    money = rate["money"]
    for pattern, code in HUNDREDTHS.items() if rate["per"] else ():
        if re.fullmatch(pattern, money.lower()):
            return code
    if _NO_MONEY.fullmatch(money) or vocabulary.says(vocabulary.PRICE, money):
        return None
    if rate["per"] and rate["opens"]:  # whatever else stands in "(…/MWh)" is money
        return named(money) or (None if re.search(SIGN, money) else money)
    if rate["per"] == "/":
        return named(money)
    is_name = rate["per"] and len(money) > 3 and money.lower().removesuffix("s") in _english()
    is_word = not rate["per"] and money.upper() in (*_WORDS, *_NAMES)
    return named(money) if is_name or (_is_usual(money) and not is_word) else None


def _is_usual(word: str) -> bool:
    """Whether a word is a currency's code or usual sign. A local one, as "R", may be a zone."""
    return is_code(word.upper()) or word.lower() in _USAGE


def _in_brackets(word: str) -> str | None:
    return named(word) if word.upper() not in ("$", *_WORDS) and _is_usual(word) else None


def _after_price(text: str) -> Iterator[str | None]:
    """The currencies of "price_KRW" and "prices in THB"."""
    for before, word in itertools.pairwise(vocabulary.words(text).upper().split()):
        is_placed = vocabulary.says(vocabulary.PRICE, before) or (before == "IN" and word in text)
        if is_placed and len(word) in (2, 3) and word not in (*_WORDS, *_NAMES) and _is_usual(word):
            yield named(word)


def _by_full_name(name: str) -> str | None:
    """The currency of a phrase that ends in "New Zealand dollar", say."""
    said = vocabulary.words(name).split()
    endings = (" ".join(said[first:]) for first in range(len(said) - 1))
    return next((min(_english()[each]) for each in endings if each in _english()), None)


@cache
def _countries() -> dict[str, list[str]]:
    """The countries that use each currency today, by its code."""
    from babel.core import get_global

    countries = defaultdict(list)
    for country, currencies in get_global("territory_currencies").items():
        for code, _, ended, is_tender in currencies:
            if is_tender and not (ended and ended[0] < _OLDEST_YEAR):
                countries[code].append(country)
    return dict(countries)


@cache
def _english() -> dict[str, set[str]]:
    """The codes for each international sign, English name, and last word of a name."""
    from babel import Locale

    english, codes = Locale("en"), defaultdict(set)
    for code in _countries():
        name = vocabulary.words(vocabulary.without_brackets(english.currencies.get(code, code)))
        sign = english.currency_symbols.get(code, code).casefold()
        for spelling in (name, name.rpartition(" ")[2], sign):
            codes[spelling].add(code)
    return dict(codes)


@cache
def _local_signs() -> dict[str, set[str]]:
    """The codes for each sign that a country writes at home. Loading them takes half a second."""
    from babel import Locale, UnknownLocaleError

    codes = defaultdict(set)
    for code, countries in _countries().items():
        with suppress(UnknownLocaleError):
            sign = Locale.parse(f"und_{countries[0]}").currency_symbols.get(code, code)
            codes[unicodedata.normalize("NFKC", sign).casefold().rstrip(".")].add(code)
    return dict(codes)
