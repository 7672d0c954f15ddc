"""Read the wind and the light at one point of a NetCDF grid, such as ERA5's."""

import io
import re
from typing import Any

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.readers.request import NoSeriesError, Request, listing
from sweep.readers.tables.documents import check_shape

ENGINES = {b"\x89HDF": "h5netcdf", b"CDF\x01": "scipy", b"CDF\x02": "scipy"}
_USEFUL_VARIABLE = re.compile(r"(?i)[uv](\d+m?)?|(ws|si|sfcwind)\d*|wind.?speed.*|ssrd|fdir|t2m")


def read_netcdf(data: bytes, engine: str, label: str, request: Request) -> pd.DataFrame:
    """The wind's and the sun's variables at one point of the grid."""
    import xarray as xr

    try:
        with xr.open_dataset(io.BytesIO(data), engine=engine, decode_timedelta=False) as dataset:
            return _point_series(dataset, label, request)
    except InputError:
        raise
    except ImportError:
        raise InputError(f"{label}: NetCDF needs: pip install 'windsweep[files]'") from None
    except (OSError, ValueError, LookupError, TypeError, OverflowError, RuntimeError) as error:
        raise InputError(f"{label}: cannot be read as NetCDF: {error}") from error


def _point_series(dataset: Any, label: str, request: Request) -> pd.DataFrame:
    times = [name for name, axis in dataset.coords.items() if axis.dtype.kind == "M" and axis.ndim]
    names = [n for n in dataset.data_vars if _USEFUL_VARIABLE.fullmatch(n) or n == request.column]
    if not times or not names:
        raise NoSeriesError(
            f"{label}: has no wind or irradiance over time. Its variables are "
            f"{listing(dataset.data_vars)}. Name one with {request.option('column')}."
        )
    time = dataset["valid_time" if "valid_time" in times else times[0]]
    check_shape(label, time.size, len(names), request)
    point, place = _nearest_point(dataset[names], label, request)
    for axis, size in point.sizes.items():
        if size > 1 and axis not in (*time.dims, "expver"):
            raise InputError(f"{label}: has {size} values of {axis!r}. Download or keep only one.")
    if "expver" in point.dims:  # ERA5's final and its preliminary values, each missing elsewhere
        point = point.mean("expver", keep_attrs=True)
    columns = {"time (UTC)": time.to_numpy().ravel()}
    for name in names:
        unit, values = point[name].attrs.get("units"), point[name].to_numpy().ravel()
        columns[f"{name} ({unit})" if unit else name] = values.astype(float)
    return pd.DataFrame(columns | place)


def _nearest_point(dataset: Any, label: str, request: Request) -> tuple[Any, dict[str, float]]:
    place = {}
    for name, wanted in (("latitude", request.latitude), ("longitude", request.longitude)):
        axis = next((axis for axis in (name, name[:3]) if axis in dataset.coords), None)
        if axis is None or dataset[axis].ndim > 1:
            continue
        degrees = np.atleast_1d(dataset[axis].to_numpy()).astype(float)
        extent = f"its {name}s run from {degrees.min():g} to {degrees.max():g}"
        if wanted is None and len(degrees) > 1:
            raise InputError(
                f"{label}: is a grid, and {extent}. Choose a point with "
                f"{request.option('latitude')} and {request.option('longitude')}."
            )
        apart = np.abs((degrees - (degrees[0] if wanted is None else wanted) + 180) % 360 - 180)
        if apart.min() > max(np.abs(np.diff(degrees[:2])).sum(), 0.5):
            raise InputError(f"{label}: {request.option(name, wanted)} is outside it: {extent}.")
        if dataset[axis].ndim:
            dataset = dataset.isel({dataset[axis].dims[0]: apart.argmin()})
        place[name] = round(float(degrees[apart.argmin()]), 4)
    if len(place) == 2:
        request.note(
            "Read the point at latitude {latitude:g}, longitude {longitude:g}.".format(**place)
        )
    return dataset, place
