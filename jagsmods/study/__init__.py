"""Many simulated fits, on any executor."""
