"""Formulas, the slots that they fill, and the strata that they tell apart."""
