"""Plan a sweep, cut it into batches and run them. No other package imports `distributed` to run work."""
