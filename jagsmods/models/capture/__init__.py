"""Open-population models for live captures: CJS, POPAN, and POPAN with telemetry."""
