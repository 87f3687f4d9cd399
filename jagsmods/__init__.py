"""Fish abundance, survival and movement from tagging, telemetry and survey data, with JAGS."""

import lazy_loader

# __init__.pyi lists the public names. Each is imported on first use, so that the command line
# and the JAGS worker processes start without pandas or ArviZ.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
