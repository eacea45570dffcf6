"""Generation adequacy, exact and sampled."""
