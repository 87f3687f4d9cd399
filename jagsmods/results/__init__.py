"""Summaries, diagnostics, comparison and storage."""
