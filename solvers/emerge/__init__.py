"""EMerge, a finite-element solver, run as a separate process in an environment of its own."""

from solvers.emerge.solver import EMerge

__all__ = ["EMerge"]
