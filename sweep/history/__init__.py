"""Run a policy through real hours, and bound what any policy could have earned."""
