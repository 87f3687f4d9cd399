"""Sampling by NUTS: nutpie, on the density that the graph gives."""
