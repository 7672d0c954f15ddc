"""The decisions of a backtest for real use: the next bid curves, and tomorrow's offers."""
