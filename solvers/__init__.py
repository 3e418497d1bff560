"""What a simulation is, and the solvers that answer one. Only these names are public."""

from typing import TYPE_CHECKING

from solvers.lazy import lazy_names

if TYPE_CHECKING:
    from solvers.cache import Store
    from solvers.errors import (
        CacheError,
        DataWarning,
        InputError,
        SboError,
        SimulationError,
        WaitingForFiles,
    )
    from solvers.exports import (
        AskTell,
        Command,
        HandOff,
        OutsideModel,
        read_array,
        read_network,
        read_pattern,
        read_sweep,
        write_cst_macro,
        write_ffd,
        write_ffs,
        write_hfss_sources,
        write_touchstone,
    )
    from solvers.ideal import IdealArray, grid_positions
    from solvers.model import Cost, Model, PatternGrid, Request, Response, Solver
    from solvers.openems import OpenEMS
    from solvers.responses import EmbeddedPatterns, FarField
    from solvers.runner import CachedModel
    from solvers.structure import (
        Conductor,
        Dielectric,
        Ground,
        Laminate,
        Material,
        Port,
        Resistor,
        Sheet,
        Structure,
    )

__all__ = [
    "AskTell",
    "CacheError",
    "CachedModel",
    "Command",
    "Conductor",
    "Cost",
    "DataWarning",
    "Dielectric",
    "EmbeddedPatterns",
    "FarField",
    "Ground",
    "HandOff",
    "IdealArray",
    "InputError",
    "Laminate",
    "Material",
    "Model",
    "OpenEMS",
    "OutsideModel",
    "PatternGrid",
    "Port",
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
