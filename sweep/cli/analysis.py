"""Commands that draw what a store says."""
