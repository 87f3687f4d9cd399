"""Encounter histories: the container, and its readers."""
