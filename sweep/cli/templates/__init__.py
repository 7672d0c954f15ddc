"""The files that `sweep init` writes."""
