"""Parametric elements, materials and array layouts."""
