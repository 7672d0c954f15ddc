"""Run the policy of a scenario through real hours, beside what its model expects of them."""
