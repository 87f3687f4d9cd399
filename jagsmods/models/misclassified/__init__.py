"""Telemetry survival when live fish can look dead (Stich et al. 2015)."""
