"""Abundance from telemetry and conventional tags (Shertzer et al. 2020)."""
