"""Read market and wind files into hourly series."""
