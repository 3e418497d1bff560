"""What the driver is asked to solve. It names no excitation, since every port is solved."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.emerge.shapes import Flat, Lumped, Prism, Shapes, shapes_of
from solvers.emerge.sizes import Sizes, edge_sizes
from solvers.structure import Capacitor, Inductor, Metal, Port, Structure
from solvers.structure.painting import at_own_frequency
from solvers.structure.upright import with_rods_for_wires
from solvers.units import SPEED_OF_LIGHT, VACUUM_IMPEDANCE, Complexes, Floats

# The layers of the PML, outwards: each one's stretched thickness in wavelengths.
ABSORBER = (0.15 - 0.15j, 0.3 - 0.3j, 0.8 - 0.8j)
# Gmsh's tolerances suit lengths of about 1.
UNITS_PER_WAVELENGTH = 100
# Tetrahedra for each element's length of edge, and for each cube of air, fitted to the gallery.
PER_EDGE_PIECE, PER_CUBE = 135, 27


@dataclass(frozen=True, eq=False)
class Job:
    """`content` is the driver's input, with lengths in `unit` metres. `box` surrounds the antenna.

    `field_frequencies_hz` are those of `frequencies_hz` at which the fields on the box are kept.
    """

    content: dict[str, Any]
    unit: float
    box: Floats
    frequencies_hz: Floats
    field_frequencies_hz: Floats

    @property
    def tetrahedra(self) -> int:
        """A guess without meshing: those along the edges of metal, and those that fill the air."""
        edges, largest = np.array(self.content["edges"]), self.content["largest_size"]
        pieces = np.sum(np.linalg.norm(edges[:, 3:6], axis=1) / edges[:, 6])
        sides = np.ptp(self.content["extent"], axis=1) + 2 * self.content["depths"][0]
        return int(PER_EDGE_PIECE * pieces + PER_CUBE * np.prod(sides / largest + 2))


@lru_cache(maxsize=16)
def make_job(
    structure: Structure,
    density: float,
    air_margin: float,
    sweep_hz: tuple[float, ...],
    fields_hz: tuple[float, ...],
) -> Job:
    structure = at_own_frequency(with_rods_for_wires(structure, "EMerge"))
    frequencies, fields = np.unique([*sweep_hz, *fields_hz]), np.unique(fields_hz)
    wavelength = SPEED_OF_LIGHT / structure.frequency_hz
    unit = wavelength / UNITS_PER_WAVELENGTH
    sizes = Sizes.of(structure, density, structure.frequency_hz)
    shapes = shapes_of(structure, sizes.at_edge)
    extent = np.array([structure.span(axis) for axis in range(3)]).round(8)
    depths = UNITS_PER_WAVELENGTH * np.cumsum([air_margin, *ABSORBER])

    def scaled(metres: Any) -> Any:
        return (np.round(np.round(metres, 8) / unit, 9) + 0.0).tolist()

    content = {
        "wavenumbers": _digits(2 * np.pi * frequencies / SPEED_OF_LIGHT * unit),
        "fields": np.searchsorted(frequencies, fields).tolist(),
        "extent": scaled(extent),
        "depths": _digits(depths.real),
        "stretched_depths": _pairs(depths),
        "solids": [
            {
                "base": [scaled(ring) for ring in prism.base.rings],
                "rise": scaled(prism.rise),
                "permittivity": _pairs(_permittivity(prism)),
            }
            for prism in shapes.prisms
        ],
        "faces": [
            {"group": group, "rings": [scaled(ring) for ring in rings], "rim": scaled(rim)}
            for group, rings, rim in _faces(shapes, wavelength)
        ],
        "wires": [scaled(wire) for wire in shapes.wires],
        "lumped": [
            {
                "is_port": isinstance(each.part, Port),
                "path": scaled(each.path),
                "admittance": _pairs(_admittance(each, frequencies, structure.frequency_hz)),
            }
            for each in shapes.lumped
        ],
        "foil": None if structure.metal.is_perfect else _foil(structure.metal, frequencies),
        "edge_layers": sizes.edge_layers,
        "edges": scaled(edge_sizes(shapes, sizes, structure)),
        "size_boxes": [
            scaled([*_bounds(prism), sizes.within(prism.material.permittivity)])
            for prism in shapes.prisms
            if prism.material
        ],
        "largest_size": scaled(sizes.within(1.0)),
        "growth": _digits(sizes.growth),
    }
    box = extent + np.array([-0.6, 0.6]) * air_margin * wavelength
    return Job(content, unit, box, frequencies, fields)


def _digits(values: ArrayLike) -> Any:
    """To ten digits, so that a cache address does not depend on a machine's last bit."""
    return np.vectorize(lambda value: float(f"{value:.10g}") + 0.0)(values).tolist()


def _pairs(values: ArrayLike) -> Any:
    return _digits(np.stack([np.real(values), np.imag(values)], axis=-1))


def _permittivity(prism: Prism) -> complex:
    """Zero stands for metal."""
    material = prism.material
    return material.permittivity * (1 - 1j * material.loss_tangent) if material else 0j


def _bounds(prism: Prism) -> Floats:
    corners = np.concatenate([prism.base.rings[0], prism.top.rings[0]])
    return np.c_[corners.min(axis=0), corners.max(axis=0)].ravel()


def _faces(shapes: Shapes, wavelength: float) -> list[tuple[str | int, list[Floats], float]]:
    """Each face's kind of metal or the index of its lumped part, its rings, and its rim's width.

    A foil's current keeps to the face that looks at other metal, except in a rim that is as wide
    as the gap between them.
    """

    def rim(flat: Flat) -> float:
        gaps = (abs(f.level - flat.level) for f in shapes.foils if f.normal == flat.normal)
        return min(filter(None, gaps), default=wavelength)

    return [
        *(("foil", flat.rings, rim(flat)) for flat in shapes.foils),
        *(("perfect", flat.rings, 0) for flat in shapes.plates),
        *((index, [face], 0) for index, each in enumerate(shapes.lumped) for face in each.faces),
    ]


def _admittance(lumped: Lumped, frequencies_hz: Floats, carrier_hz: float) -> Complexes:
    part, omega = lumped.part, 2j * np.pi * frequencies_hz
    if isinstance(part, Capacitor | Inductor):
        reactive = omega * part.farads if isinstance(part, Capacitor) else 1 / omega / part.henries
        return np.asarray(VACUUM_IMPEDANCE * (reactive + 1 / part.parallel_ohms(carrier_hz)))
    return np.full(len(omega), VACUUM_IMPEDANCE / part.ohms, complex)


def _foil(metal: Metal, frequencies_hz: Floats) -> Any:
    """The admittance of a square, for a current on one face and on both."""
    half = Metal(metal.conductivity, metal.thickness / 2, metal.roughness)
    admittances = [
        [faces * VACUUM_IMPEDANCE / foil.surface_impedance(hertz) for hertz in frequencies_hz]
        for faces, foil in ((1, metal), (2, half))
    ]
    return _pairs(admittances)
