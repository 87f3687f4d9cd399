"""Checks that hold for every model. To cover a new one, describe it in descriptions.py."""
