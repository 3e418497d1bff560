"""The openEMS adapter: from a structure to XML, a process, waves and far fields."""

from solvers.openems.solver import OpenEMS

__all__ = ["OpenEMS"]
