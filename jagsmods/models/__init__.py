"""One module or small package per model."""
