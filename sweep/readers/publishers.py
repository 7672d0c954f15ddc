"""What particular publishers' columns mean, where their files do not say.

Most files need no entry here. To add one, name the columns that identify it and state only
what the reader cannot work out.
"""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

from sweep.readers.spelling.vocabulary import key


class Publisher(NamedTuple):
    name: str = ""
    signature: tuple[str, ...] = ()  # columns that every such file has
    kind: str = "prices"  # of the series that the next four fields describe
    value: str | None = None  # the column of values
    pattern: str | None = None  # the part of a cell that is the number
    unit: str | None = None  # "?" if the publisher uses several
    height_m: float | None = None  # of the anemometer
    currency: str | None = None
    dates: str | None = None  # the order of day and month
    stamps: str | None = None  # "start", "middle", "end", or "end under an hour"
    uneven: bool = False  # a long step is a long interval, and not a lost row
    period_minutes: int | None = None
    zone: str | None = None  # the zone that the format itself fixes for its stamps
    standard: bool = False  # stamps keep the site's standard time in summer too
    clock: str | None = None  # the market's local time
    keep: tuple[str, str] | None = None  # a column, and what it holds in the rows that count


_EASTERN = Publisher(dates="month-first", currency="USD", clock="America/New_York")
_CENTRAL = _EASTERN._replace(clock="America/Chicago")
_CAISO = Publisher(value="MW", currency="USD", clock="America/Los_Angeles")
_AEMO = Publisher(value="RRP", currency="AUD", stamps="end", clock="Australia/Brisbane")


def _like(base: Publisher, name: str, *signature: str) -> Publisher:
    return base._replace(name=name, signature=signature)


_wind = partial(Publisher, kind="wind", unit="m/s", zone="UTC")
_station = partial(_wind, height_m=10)  # the standard height of a weather station's mast
_output = partial(Publisher, kind="generation")

PUBLISHERS = (
    _like(_EASTERN, "NYISO", "Time Stamp", "LBMP")._replace(
        stamps="end under an hour", uneven=True
    ),
    _like(_EASTERN, "PJM", "datetime_beginning_ept")._replace(keep=("row_is_current", "True")),
    _like(_EASTERN, "ISO-NE", "Hour Ending", "Location ID", "Locational Marginal Price"),
    _like(_EASTERN, "MISO", "Node", "Type", "Value", "hourly value")._replace(clock="UTC-05:00"),
    Publisher(
        "MISO", ("INTERVAL", "CPNODE", "LMP"), currency="USD", stamps="end", clock="UTC-05:00"
    ),
    _like(_CENTRAL, "ERCOT", "Delivery Date", "Settlement Point Price"),
    _like(_CENTRAL, "SPP", "GMTIntervalEnd"),
    _like(_CAISO, "CAISO", "INTERVALSTARTTIME_GMT", "LMP_TYPE"),
    Publisher("IESO", ("Hour", "HOEP"), value="HOEP", currency="CAD", clock="UTC-05:00"),
    Publisher(
        "AESO",
        ("Date", "30Ravg"),
        value="Price",
        dates="month-first",
        currency="CAD",
        clock="America/Edmonton",
    ),
    _like(_AEMO, "AEMO", "SETTLEMENTDATE", "RRP")._replace(keep=("INTERVENTION", "0")),
    Publisher("ESIOS", ("geoid", "geoname", "value"), currency="EUR", clock="Europe/Madrid"),
    Publisher("ENTSO-E", ("MTU",), dates="day-first"),
    Publisher("SMARD", ("Datum von", "Datum bis"), clock="Europe/Berlin"),
    Publisher(
        "Elexon",
        ("Settlement Date", "Settlement Period"),
        currency="GBP",
        dates="day-first",
        period_minutes=30,
        zone="Europe/London",
    ),
    Publisher(
        "EMI",
        ("TradingDate", "TradingPeriod", "PointOfConnection"),
        currency="NZD",
        period_minutes=30,
        zone="Pacific/Auckland",
    ),
    Publisher(
        "JEPX", ("受渡日", "時刻コード"), currency="JPY", period_minutes=30, zone="Asia/Tokyo"
    ),
    Publisher(
        "OMIE", ("Period", "Price Portugal", "Price Spain"), currency="EUR", zone="Europe/Madrid"
    ),
    _wind("Renewables.ninja", ("time", "local_time", "electricity")),
    _wind("ERA5", ("valid_time",)),
    _wind("ERA5", ("u100", "v100")),
    _wind("ERA5", ("u10", "v10")),
    _wind("NOAA NDBC", ("WDIR", "WSPD", "GST"), value="WSPD"),
    _wind("NREL NSRDB", ("Minute", "GHI", "DNI", "Wind Speed"), height_m=2, zone=None),
    _station("Meteostat", ("wdir", "wspd", "wpgt"), value="wspd", unit="km/h", zone=None),
    _station(
        "NOAA ISD", ("DATE", "WND"), value="WND", pattern=r"^\d+,\w,\w,(\d+),", unit="0.1 m/s"
    ),
    _station("NOAA GHCNh", ("wind_speed", "wind_speed_Quality_Code")),
    _station(
        "NOAA LCD",
        ("DATE", "HourlyWindSpeed"),
        value="HourlyWindSpeed",
        pattern=r"^([\d.]+)s?$",
        unit="?",
        zone=None,
        standard=True,
    ),
    _station(
        "NREL TMY3",
        ("Date", "Time", "ETR", "Wspd"),
        dates="month-first",
        stamps="end",
        zone=None,
        standard=True,
    ),
    _station("Visual Crossing", ("datetime", "windspeed", "winddir"), unit="?", zone=None),
    _station("Iowa Mesonet", ("station", "valid", "sknt"), value="sknt", unit="knots", zone=None),
    _station("Iowa Mesonet", ("station", "valid", "sped"), value="sped", unit="mph", zone=None),
    _station("ECCC", ("Wind Spd", "Wind Spd Flag"), unit="km/h", zone=None),
    _station("DWD", ("MESS_DATUM", "F", "D"), value="F"),
    _station("DWD", ("MESS_DATUM", "FF_10"), value="FF_10", stamps="end"),
    _station("KNMI", ("STN", "YYYYMMDD", "FH"), value="FH", unit="0.1 m/s"),
    _station("KNMI", ("STN", "YYYYMMDD", "FF"), value="FF", unit="0.1 m/s"),
    _station("SMHI", ("Datum", "Tid", "Vindhastighet")),
    _station("Météo-France", ("NUM_POSTE", "AAAAMMJJHH"), value="FF"),
    _station("Met Éireann", ("date", "ind", "wdsp"), unit="knots"),
    _station("Met Office MIDAS", ("ob_time", "src_id"), value="wind_speed", unit="knots"),
    _output(
        "Renewables.ninja",
        ("time", "local_time", "electricity"),
        value="electricity",
        unit="kW",
        zone="UTC",
    ),
    _output("PVGIS", ("time", "P", "H_sun"), value="P", unit="W", zone="UTC"),
    _output(
        "NREL PVWatts",
        ("Hour", "AC System Output"),
        value="AC System Output",
        stamps="start",
        standard=True,
    ),
    _output("NREL SAM", ("System power generated",), value="System power generated", standard=True),
    _output(
        "EMI",
        ("Gen_Code", "Trading_Date", "hourly value"),
        value="hourly value",
        unit="kWh",
        zone="Pacific/Auckland",
    ),
    _output(
        "AEMO",
        ("SETTLEMENTDATE", "DUID", "SCADAVALUE"),
        value="SCADAVALUE",
        unit="MW",
        stamps="end",
        clock="Australia/Brisbane",
    ),
    *(
        _AEMO._replace(name="AEMO", signature=(time, place), kind=kind, value=None)
        for time in ("SETTLEMENTDATE", "INTERVAL_DATETIME")
        for place in ("REGIONID", "DUID")
        for kind in ("prices", "generation")
    ),
)

# Files with no header row, known by their first word.
HEADERS = {"marginalpdbc": ["Year", "Month", "Day", "Period", "Price Portugal", "Price Spain"]}
# Files whose columns are too plain to identify them, known by a word in their title.
_TITLED = {
    word: Publisher("OMIE", dates="day-first", currency="EUR", zone="Europe/Madrid")
    for word in ("omie", "omel")
}


def identify(names: Iterable[str], title: str, kind: str) -> Publisher:
    """The declaration that fits a table, or an empty one. One for this kind of series is best."""
    keys = {key(name) for name in names}
    fitting = [each for each in PUBLISHERS if all(key(name) in keys for name in each.signature)]
    untitled = Publisher(kind=kind)
    best = max(fitting, key=lambda each: each.kind == kind, default=None)
    return best or _TITLED.get(key(title[:100])[:4], untitled)
