"""Running JAGS. Only consoles.py imports pyjags."""
