"""Sampling, maximising, checking and exporting a model."""
