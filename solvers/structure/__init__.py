"""Solver-neutral geometry: materials, shapes, ports and lumped parts."""

from solvers.structure.material import AIR, Material
from solvers.structure.metal import COPPER, PERFECT_METAL, Metal
from solvers.structure.motion import AXES, Axis, Point, Span
from solvers.structure.parts import (
    Box,
    Capacitor,
    CoaxialPort,
    Conductor,
    Cylinder,
    Dielectric,
    Ground,
    Inductor,
    Laminate,
    Load,
    MicrostripPort,
    Part,
    Port,
    Resistor,
    Sheet,
    Solid,
    Structure,
)
from solvers.structure.solids import Polyhedron, Prism
from solvers.structure.wire import Wire

__all__ = [
    "AIR",
    "AXES",
    "COPPER",
    "PERFECT_METAL",
    "Axis",
    "Box",
    "Capacitor",
    "CoaxialPort",
    "Conductor",
    "Cylinder",
    "Dielectric",
    "Ground",
    "Inductor",
    "Laminate",
    "Load",
    "Material",
    "Metal",
    "MicrostripPort",
    "Part",
    "Point",
    "Polyhedron",
    "Port",
    "Prism",
    "Resistor",
    "Sheet",
    "Solid",
    "Span",
    "Structure",
    "Wire",
]
