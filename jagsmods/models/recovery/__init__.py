"""Movement and mortality from dead recoveries (Liljestrand et al. 2019)."""
