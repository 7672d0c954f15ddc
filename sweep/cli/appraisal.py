"""Commands that weigh risk and payback."""
