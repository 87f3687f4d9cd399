"""Absolute abundance from reef surveys (Powers et al. 2023)."""
