"""Plan a sweep, cut it into batches and run them on Dask."""
