"""Numbers as they are printed."""

import numpy as np


def short(number: float) -> str:
    """Four significant digits, or all of the whole ones."""
    if np.isnan(number):
        return ""
    return f"{number:,.0f}" if 1e3 <= abs(number) < 1e9 else f"{number:.4g}"
