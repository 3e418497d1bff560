"""Wires and slanted lumped parts as a circuit: what is joined to what, and where."""

from solvers.structure.wiring.circuit import Branch, Circuit, Wiring, wiring_of

__all__ = ["Branch", "Circuit", "Wiring", "wiring_of"]
