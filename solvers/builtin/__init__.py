"""Our own FDTD engine: its coefficients, its kernel and its stopping rule."""

from solvers.builtin.solver import FDTD

__all__ = ["FDTD"]
