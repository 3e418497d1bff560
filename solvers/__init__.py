"""What a simulation is, and the solvers that answer one. Only these names are public."""

from typing import TYPE_CHECKING

from solvers.lazy import lazy_names

if TYPE_CHECKING:
    from solvers.builtin import FDTD
    from solvers.cache import Store
    from solvers.emerge import EMerge
    from solvers.errors import (
        CacheError,
        DataWarning,
        InputError,
        SboError,
        SimulationError,
        WaitingForFiles,
    )
    from solvers.figures import ElementResponse
    from solvers.formats.array_set.read import read_array
    from solvers.formats.cst.ffs import write_ffs
    from solvers.formats.cst.macro import write_cst_macro
    from solvers.formats.hfss.ffd import write_ffd
    from solvers.formats.hfss.sources import write_hfss_sources
    from solvers.formats.recognise import read_network, read_pattern
    from solvers.formats.sweep_files import read_sweep
    from solvers.formats.touchstone.network import write_touchstone
    from solvers.model import Cost, Model, PatternGrid, Request, Response, Solver
    from solvers.openems import OpenEMS
    from solvers.outside.ask_tell import AskTell
    from solvers.outside.command import Command
    from solvers.outside.hand_off import HandOff
    from solvers.outside.request_files import OutsideModel
    from solvers.results.ideal import IdealArray, grid_positions
    from solvers.results.responses import EmbeddedPatterns, FarField
    from solvers.running.runner import CachedModel
    from solvers.structure import (
        Capacitor,
        CoaxialPort,
        Conductor,
        Cylinder,
        Dielectric,
        Ground,
        Inductor,
        Laminate,
        Material,
        Metal,
        Polyhedron,
        Port,
        Prism,
        Resistor,
        Sheet,
        Structure,
        Wire,
    )
    from solvers.structure.coaxial_line import coaxial_line

__all__ = [
    "FDTD",
    "AskTell",
    "CacheError",
    "CachedModel",
    "Capacitor",
    "CoaxialPort",
    "Command",
    "Conductor",
    "Cost",
    "Cylinder",
    "DataWarning",
    "Dielectric",
    "EMerge",
    "ElementResponse",
    "EmbeddedPatterns",
    "FarField",
    "Ground",
    "HandOff",
    "IdealArray",
    "Inductor",
    "InputError",
    "Laminate",
    "Material",
    "Metal",
    "Model",
    "OpenEMS",
    "OutsideModel",
    "PatternGrid",
    "Polyhedron",
    "Port",
    "Prism",
    "Request",
    "Resistor",
    "Response",
    "SboError",
    "Sheet",
    "SimulationError",
    "Solver",
    "Store",
    "Structure",
    "WaitingForFiles",
    "Wire",
    "coaxial_line",
    "grid_positions",
    "read_array",
    "read_network",
    "read_pattern",
    "read_sweep",
    "write_cst_macro",
    "write_ffd",
    "write_ffs",
    "write_hfss_sources",
    "write_touchstone",
]
__getattr__ = lazy_names(__name__, __all__, __file__)
