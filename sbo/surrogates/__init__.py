"""Cheap models that stand in for fine simulations."""
