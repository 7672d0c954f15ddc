"""What particular publishers' columns mean, where their files do not say.

Most files need no entry here. To add one, name the columns that identify it and state only
what the reader cannot work out.
"""

from collections.abc import Iterable
from typing import NamedTuple

from sweep.readers.vocabulary import key


class Source(NamedTuple):
    publisher: str = ""
    signature: tuple[str, ...] = ()  # columns that every such file has
    value: str | None = None  # the column of prices or speeds
    pattern: str | None = None  # the part of a cell that is the number
    unit: str | None = None  # of speed; "?" if the publisher uses several
    currency: str | None = None
    dates: str | None = None  # the order of day and month
    stamps: str | None = None  # "end", or "end under an hour" where hourly files mark the start
    uneven: bool = False  # a long step is a long interval, and not a lost row
    period_minutes: int | None = None
    zone: str | None = None  # the zone that the format itself fixes for its stamps
    standard: bool = False  # stamps keep the site's standard time in summer too
    clock: str | None = None  # the market's local time
    keep: tuple[str, str] | None = None  # a column, and what it holds in the rows that count


_EASTERN = Source(dates="month-first", currency="USD", clock="America/New_York")
_CENTRAL = _EASTERN._replace(clock="America/Chicago")
_CAISO = Source(value="MW", currency="USD", clock="America/Los_Angeles")
_AEMO = Source(value="RRP", currency="AUD", stamps="end", clock="Australia/Brisbane")


def _like(base: Source, publisher: str, *signature: str) -> Source:
    return base._replace(publisher=publisher, signature=signature)


SOURCES = (
    _like(_EASTERN, "NYISO", "Time Stamp", "LBMP")._replace(
        stamps="end under an hour", uneven=True
    ),
    _like(_EASTERN, "PJM", "datetime_beginning_ept")._replace(keep=("row_is_current", "True")),
    _like(_EASTERN, "ISO-NE", "Hour Ending", "Location ID", "Locational Marginal Price"),
    _like(_EASTERN, "MISO", "Node", "Type", "Value", "hourly value")._replace(clock="UTC-05:00"),
    _like(_CENTRAL, "ERCOT", "Delivery Date", "Settlement Point Price"),
    _like(_CENTRAL, "SPP", "GMTIntervalEnd"),
    _like(_CAISO, "CAISO", "INTERVALSTARTTIME_GMT", "LMP_TYPE"),
    Source("IESO", ("Hour", "HOEP"), value="HOEP", currency="CAD", clock="UTC-05:00"),
    Source(
        "AESO",
        ("Date", "30Ravg"),
        value="Price",
        dates="month-first",
        currency="CAD",
        clock="America/Edmonton",
    ),
    _like(_AEMO, "AEMO", "SETTLEMENTDATE", "RRP")._replace(keep=("INTERVENTION", "0")),
    Source("ESIOS", ("geoid", "geoname", "value"), currency="EUR", clock="Europe/Madrid"),
    Source("ENTSO-E", ("MTU",), dates="day-first"),
    Source("SMARD", ("Datum von", "Datum bis"), clock="Europe/Berlin"),
    Source(
        "Elexon",
        ("Settlement Date", "Settlement Period"),
        currency="GBP",
        dates="day-first",
        period_minutes=30,
        zone="Europe/London",
    ),
    Source(
        "EMI",
        ("TradingDate", "TradingPeriod", "PointOfConnection"),
        currency="NZD",
        period_minutes=30,
        zone="Pacific/Auckland",
    ),
    Source("JEPX", ("受渡日", "時刻コード"), currency="JPY", period_minutes=30, zone="Asia/Tokyo"),
    Source(
        "OMIE", ("Period", "Price Portugal", "Price Spain"), currency="EUR", zone="Europe/Madrid"
    ),
    Source("Renewables.ninja", ("time", "local_time", "electricity"), zone="UTC"),
    Source("ERA5", ("valid_time",), unit="m/s", zone="UTC"),
    Source("ERA5", ("u100", "v100"), unit="m/s", zone="UTC"),
    Source("ERA5", ("u10", "v10"), unit="m/s", zone="UTC"),
    Source("Meteostat", ("wdir", "wspd", "wpgt"), value="wspd", unit="km/h"),
    Source("NOAA NDBC", ("WDIR", "WSPD", "GST"), value="WSPD", unit="m/s", zone="UTC"),
    Source("NOAA ISD", ("DATE", "WND"), "WND", r"^\d+,\w,\w,(\d+),", "0.1 m/s", zone="UTC"),
    Source("NOAA GHCNh", ("wind_speed", "wind_speed_Quality_Code"), unit="m/s", zone="UTC"),
    Source(
        "NOAA LCD",
        ("DATE", "HourlyWindSpeed"),
        "HourlyWindSpeed",
        r"^([\d.]+)s?$",
        "?",
        standard=True,
    ),
    Source("NREL TMY3", ("Date", "Time", "ETR", "Wspd"), dates="month-first", standard=True),
    Source("Visual Crossing", ("datetime", "windspeed", "winddir"), unit="?"),
    Source("Iowa Mesonet", ("station", "valid", "sknt"), value="sknt", unit="knots"),
    Source("Iowa Mesonet", ("station", "valid", "sped"), value="sped", unit="mph"),
    Source("DWD", ("MESS_DATUM", "F", "D"), value="F", unit="m/s", zone="UTC"),
    Source("DWD", ("MESS_DATUM", "FF_10"), value="FF_10", unit="m/s", stamps="end", zone="UTC"),
    Source("KNMI", ("STN", "YYYYMMDD", "FH"), value="FH", unit="0.1 m/s", zone="UTC"),
    Source("KNMI", ("STN", "YYYYMMDD", "FF"), value="FF", unit="0.1 m/s", zone="UTC"),
    Source("Météo-France", ("NUM_POSTE", "AAAAMMJJHH"), value="FF", unit="m/s", zone="UTC"),
    Source("Met Éireann", ("date", "ind", "wdsp"), unit="knots", zone="UTC"),
    Source("Met Office MIDAS", ("ob_time", "src_id"), value="wind_speed", unit="knots", zone="UTC"),
)

# Files with no header row, known by their first word.
HEADERS = {"marginalpdbc": ["Year", "Month", "Day", "Period", "Price Portugal", "Price Spain"]}
# Files whose columns are too plain to identify them, known by a word in their title.
_TITLED = {
    word: Source("OMIE", dates="day-first", currency="EUR", zone="Europe/Madrid")
    for word in ("omie", "omel")
}


def identify(names: Iterable[str], title: str) -> Source:
    """The declaration that fits a table, or an empty one."""
    keys = {key(name) for name in names}
    for source in SOURCES:
        if all(key(name) in keys for name in source.signature):
            return source
    return _TITLED.get(key(title)[:4], Source())
