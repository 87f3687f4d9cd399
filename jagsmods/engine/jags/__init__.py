"""Running JAGS. Only the worker imports pyjags."""
