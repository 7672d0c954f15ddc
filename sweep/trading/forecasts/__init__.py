"""Prices, generation and their Markov chains. They hand out no real series."""
