"""Models of a population that is closed while it is sampled."""
