"""Measurements of speed and memory. `make bench` runs them, and docs/performance.md shows them."""
