"""Files of CST, HFSS and measurement ranges, and the hand-off to a solver that we cannot run."""

from solvers.exports.array_set import read_array
from solvers.exports.ffd import write_ffd
from solvers.exports.recognise import read_export, read_network, read_pattern
from solvers.exports.touchstone import write_touchstone

__all__ = [
    "read_array",
    "read_export",
    "read_network",
    "read_pattern",
    "write_ffd",
    "write_touchstone",
]
