"""HTML pages and the shared look of figures."""
