from tests.analysis.stores import alone, backtests, make_store, rising, two_prices  # noqa: F401
