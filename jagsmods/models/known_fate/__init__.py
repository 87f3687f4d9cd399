"""Survival of animals whose fates are known."""
