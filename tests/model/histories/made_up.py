"""Series of random numbers, and histories of them."""

from pathlib import Path

import numpy as np
import pandas as pd

from sweep.model.grids import make_instance
from sweep.model.histories.history_file import load_history


def values(start="2022", periods=48, freq="h", tz="UTC", name=None, seed=0):
    index = pd.date_range(start, periods=periods, freq=freq, tz=tz, name="time")
    return pd.Series(np.random.default_rng(seed).uniform(3, 20, periods).round(2), index, name=name)


def load(**document):
    return load_history(document, Path())


def caveats(history, **keys):
    """The last of each kind."""
    return {each.kind: each for each in make_instance({"history": history, **keys}).caveats}
