"""Render, sample and optimise. The only place that imports pyjags."""
