"""The command that reads market and wind files."""
