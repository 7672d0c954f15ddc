"""The Zarr store, laid out as docs/store.md describes. No other package imports Zarr."""
