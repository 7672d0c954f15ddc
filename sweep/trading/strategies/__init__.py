"""What the plant decides. A strategy is given what is known, and never the facts."""
