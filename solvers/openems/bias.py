"""How far the staircase misses slanted and curved shapes, for the notes of a response."""

from collections.abc import Iterator

import numpy as np
import shapely

from solvers.fdtd.mesh.anchors import edge_cell_of
from solvers.fdtd.mesh.faces import Face, with_faces
from solvers.fdtd.mesh.grid import Grid
from solvers.fdtd.mesh.settings import MeshSettings
from solvers.fdtd.mesh.sides import Sides
from solvers.structure import Polyhedron, Prism, Sheet, Structure
from solvers.structure.coaxial_line import LinePort
from solvers.structure.painting import cutters
from solvers.structure.pieces import foils_of
from solvers.structure.polygons import by_plane
from solvers.units import Floats

# A staircase of metal acts about this many cells further out than its slant. A dielectric's is
# right on average, and errs either way by less.
METAL_CELLS, DIELECTRIC_CELLS = 0.5, 0.1
# The share of a part's size from which the user is told.
NOTED = 0.01
# The most by which the S of an SMA's line missed theory, up to 8 GHz.
LINE_ERROR = 0.08
# Under this share of an outline, slants are chamfers and mitres, which hardly move a resonance.
SLANTED_SHARE = 0.2


def staircase_notes(structure: Structure, settings: MeshSettings, grid: Grid) -> tuple[str, ...]:
    """A sentence on the part that the staircase misses most, if it matters."""
    plain = with_faces(structure, edge_cell_of(structure, settings))
    errors = [*_of_sheets(plain, grid), *_of_solids(structure, set(plain.parts), grid)]
    share, name = max(errors, default=(0.0, ""))
    notes = []
    if share >= NOTED:
        notes.append(
            f"openEMS draws the slanted or curved sides of {name} as a staircase, which changes "
            f"its size by about {share:.0%} on this mesh. Its resonances are off by as much, "
            "and metal resonates too low."
        )
    if any(isinstance(port, LinePort) for port in structure.ports):
        notes.append(
            f"openEMS draws a coaxial line as a staircase, so S may be off by {LINE_ERROR:g}."
        )
    advice = 'Use the built-in engine: solvers.FDTD, or solver = "built-in".'
    return tuple(f"{note} {advice}" for note in notes)


def _cells(lines: Floats, at: Floats) -> Floats:
    return np.diff(lines)[lines.searchsorted(at) - 1]


def _of_sheets(structure: Structure, grid: Grid) -> Iterator[tuple[float, str]]:
    """Half of the area that the staircase adds to each piece, over its own."""
    for sheets in by_plane(structure.sheets).values():
        slants = [side for sheet in sheets for side in _uncorrected_slants(sheet)]
        if not slants:
            continue
        ends = np.array(slants)
        # Only sides that are an edge of the metal count, and not those that other metal covers.
        points = ends[:, :1] + np.diff(ends, axis=1) * np.array([[0.17], [0.5], [0.83]])
        u, v = (_cells(grid.lines[a], points[..., n]) for n, a in enumerate(sheets[0].axes[:2]))
        lengths = np.linalg.norm(np.diff(ends, axis=1), axis=2) / 3
        added = METAL_CELLS * lengths * np.sqrt(u * v)
        for foil in foils_of(sheets):
            on_edge = shapely.dwithin(foil.shape.boundary, shapely.points(points), 1e-7)
            if (lengths * on_edge).sum() < SLANTED_SHARE * foil.shape.length:
                continue
            is_solid = all(isinstance(sheet, Face) for sheet in sheets)
            name = sheets[0].layer if is_solid else foil.name
            yield float(added[on_edge].sum() / foil.shape.area / 2), name


def _uncorrected_slants(sheet: Sheet) -> list[tuple[tuple[float, float], ...]]:
    """The mesh draws a round sheet smaller to make up for its staircase, and fits marked slants."""
    sides, shape = Sides.of(sheet), shapely.Polygon(sheet.outline)
    if sides.is_curve:
        is_round = abs(shape.area / shape.envelope.area - np.pi / 4) < 0.03
        return [] if is_round else list(sides.slanted)
    return [] if sheet.fit_slants else list(sides.slanted)


def _of_solids(structure: Structure, kept: set[object], grid: Grid) -> Iterator[tuple[float, str]]:
    """Twice the mean shift of each solid's surface, over the root of a face's share of its area."""
    cutting = {cut for cuts in cutters(structure).values() for cut in cuts}
    fillings = {port.filling for port in structure.ports if isinstance(port, LinePort)}
    for number, part in enumerate(structure.parts, 1):
        if not isinstance(part, Prism | Polyhedron) or (not part.material and part not in kept):
            continue
        if part in cutting and part.material in fillings:  # A line has a note of its own.
            continue
        surface = part.surface
        areas, middles = np.linalg.norm(surface.areas, axis=1), surface.corners.mean(axis=1)
        cells = np.stack([_cells(own, middles[:, a]) for a, own in enumerate(grid.lines)], axis=1)
        slanted = np.abs(surface.areas).max(axis=1) < (1 - 1e-9) * areas
        shifts = np.linalg.norm(cells * surface.areas, axis=1)[slanted].sum() / areas.sum()
        shifts *= DIELECTRIC_CELLS if part.material and part not in cutting else METAL_CELLS
        yield 2 * shifts / np.sqrt(areas.sum() / 6), f"part {number} ({type(part).__name__})"
