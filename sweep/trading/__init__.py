"""Backtests and bids: what is known, what a strategy decides, and what the market pays."""
