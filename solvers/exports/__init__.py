"""Files of CST, HFSS and measurement ranges, and the hand-off to a solver that we cannot run."""

from solvers.exports.array_set import read_array
from solvers.exports.ask_tell import AskTell
from solvers.exports.command import Command
from solvers.exports.comparison import compare_patterns, read_measured_array
from solvers.exports.excitations import write_cst_macro, write_hfss_sources
from solvers.exports.ffd import write_ffd
from solvers.exports.ffs import write_ffs
from solvers.exports.hand_off import HandOff
from solvers.exports.measured import Columns
from solvers.exports.recognise import read_export, read_network, read_pattern
from solvers.exports.request_files import OutsideModel
from solvers.exports.sweep_files import read_sweep
from solvers.exports.touchstone import write_touchstone

__all__ = [
    "AskTell",
    "Columns",
    "Command",
    "HandOff",
    "OutsideModel",
    "compare_patterns",
    "read_array",
    "read_export",
    "read_measured_array",
    "read_network",
    "read_pattern",
    "read_sweep",
    "write_cst_macro",
    "write_ffd",
    "write_ffs",
    "write_hfss_sources",
    "write_touchstone",
]
