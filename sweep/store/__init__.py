"""The Zarr store, laid out as docs/reference/format.md says. Only this room imports Zarr."""
