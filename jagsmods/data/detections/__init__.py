"""Receiver exports: reading them, screening them, and turning them into model input."""
