"""Dielectrics on the mesh, with their faces at their true place and their loss causal.

An edge sees layers along it in series and layers beside it in parallel. So a film acts without a
cell of its own. A curved face mixes the two means by the square of its normal.
"""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from solvers.builtin.admittance import Admittance
from solvers.builtin.cut.coverage import Pieces
from solvers.builtin.cut.lines import Mesh
from solvers.builtin.cut.scene import spans_of
from solvers.builtin.cut.sides import Sides
from solvers.builtin.media import Media
from solvers.fdtd.problem import BAND
from solvers.structure import AXES, Cylinder, Dielectric
from solvers.structure.motion import across
from solvers.structure.parts import Solid
from solvers.structure.sections import section
from solvers.structure.solids import Prism
from solvers.units import VACUUM_PERMITTIVITY, Floats

# The two relaxations, as multiples of the carrier's ω.
RATES = (0.65, 3.0)
# Where a mesh of triangles is cut, as shares of a slab: Gauss's two points.
SLICES = (0.2113, 0.7887)


def add_dielectrics(mesh: Mesh, media: Media) -> None:
    if not mesh.scene.dielectrics:
        return
    carrier_hz = mesh.scene.structure.frequency_hz
    admittance, offset = relaxation(carrier_hz)
    for axis in range(3):
        box, values = _on_edges(mesh, axis)
        loss = np.maximum(-values.imag, 0)
        # A very lossy material would need light to be too fast at high frequencies.
        relaxes = (loss > 0) & (values.real - offset * loss >= 1)
        media.permittivity[axis][box] = values.real - offset * loss * relaxes
        media.amounts[axis][box] = loss * relaxes
        media.kinds[axis][box] = media.kind_of(admittance) * relaxes
        media.conductivity[axis][box] = (
            2 * math.pi * carrier_hz * VACUUM_PERMITTIVITY * loss * ~relaxes
        )


@lru_cache(maxsize=16)
def relaxation(carrier_hz: float) -> tuple[Admittance, float]:
    """For each unit of ε″: the admittance of the loss, and what it adds to ε′ at the carrier.

    A loss that is even over the band makes ε′ fall by (2/π) ε″ ln f (Djordjevic and others 2001).
    A conductivity and two Debye terms are fitted to that.
    """
    shares, rates = np.geomspace(*BAND, 15), np.array(RATES)
    at = np.append(shares, 1.0)[:, None]
    terms = np.hstack([1 / (1j * at), 1 / (1 + 1j * at / rates)])
    rows = np.vstack([(terms[:-1] - terms[-1]).real, -terms.imag])
    sizes = nnls(rows, np.append(-2 / np.pi * np.log(shares), np.ones(len(at))))[0]
    sizes /= -(terms[-1] @ sizes).imag
    omega = 2 * math.pi * carrier_hz
    conductance = VACUUM_PERMITTIVITY * omega * (sizes[0] + sizes[1:] @ rates)
    one, other = -VACUUM_PERMITTIVITY * sizes[1:] * (omega * rates) ** 2
    admittance = Admittance(
        float(conductance), (float(one), float(other)), (omega * RATES[0], omega * RATES[1])
    )
    return admittance, float((terms[-1] @ sizes).real)


def _on_edges(mesh: Mesh, component: int) -> tuple[tuple[slice, ...], NDArray[np.complex64]]:
    """The complex ε of the edges in a box, from a finer grid that also has every flat face."""
    scene, carrier_hz = mesh.scene, mesh.scene.structure.frequency_hz
    box, stops, fine = [], [], []
    faces = np.array([spans_of(solid) for solid in scene.dielectrics])
    for axis, lines in enumerate(mesh.lines):
        bounds = lines if axis == component else (lines[:-1] + lines[1:]) / 2
        first = int(np.searchsorted(bounds, faces[:, axis].min())) - 1
        last = int(np.searchsorted(bounds, faces[:, axis].max(), "right"))
        box.append(slice(first + (axis != component), last + (axis != component)))
        stops.append(bounds[first : last + 1])
        fine.append(np.union1d(stops[-1], faces[:, axis]))
    values = np.ones([len(each) - 1 for each in fine], np.complex64)
    for solid, spans in zip(scene.dielectrics, faces, strict=True):
        assert solid.material is not None
        material = solid.material.at(carrier_hz)
        own = material.permittivity * (1 - 1j * material.loss_tangent)
        ends = [np.searchsorted(each, span) for each, span in zip(fine, spans, strict=True)]
        window = values[*(slice(*each) for each in ends)]
        if isinstance(solid, Dielectric):
            window[...] = own
        else:
            share, normal = _coverage(
                solid, [each[a : b + 1] for each, (a, b) in zip(fine, ends, strict=True)], component
            )
            parallel, series = (
                share * own + (1 - share) * window,
                share / own + (1 - share) / window,
            )
            window[...] = np.where(share > 0, normal / series + (1 - normal) * parallel, window)
    for axis in (*across(component), component):
        values = _merged(1 / values if axis == component else values, fine[axis], stops[axis], axis)
    return tuple(box), 1 / values


def _merged(
    values: NDArray[np.complex64], fine: Floats, stops: Floats, axis: int
) -> NDArray[np.complex64]:
    """The mean from each stop to the next. Equal values stay exact, for the kernel to share."""
    firsts = np.searchsorted(fine, stops[:-1])
    owners = np.searchsorted(stops, fine[:-1], "right") - 1
    rows = np.moveaxis(values, axis, -1)
    shares = (np.diff(fine) / np.diff(stops)[owners]).astype(np.float32)
    means = rows[..., firsts]
    for part in np.flatnonzero(np.arange(len(owners)) != firsts[owners]):
        means[..., owners[part]] += (rows[..., part] - rows[..., firsts[owners[part]]]) * shares[
            part
        ]
    return np.moveaxis(means, -1, axis)


def _coverage(solid: Solid, lines: list[Floats], component: int) -> tuple[Floats, Floats]:
    """The share of each cell that a solid fills, and the square of its normal along `component`."""
    is_straight = isinstance(solid, Prism | Cylinder)
    axis = AXES.index(solid.axis) if isinstance(solid, Prism | Cylinder) else 2
    u, v = (lines[each] for each in across(axis))

    def sliced(level: float) -> tuple[Floats, Floats, Floats]:
        pieces = Pieces(Sides.of(section(solid, axis, level)), (u, v))
        squares = pieces.spans[:, ::-1] ** 2 / np.maximum(pieces.lengths, 1e-30)[:, None]
        one, other = (pieces.per_cell(each)[:-1, :-1] for each in squares.T)
        return pieces.covered_cells()[:-1, :-1], one, other

    levels = lines[axis]
    if is_straight:
        layers = np.array([sliced(levels.mean())] * (len(levels) - 1))
        along = np.zeros_like(layers[:, 0])
    else:
        samples = np.array(
            [
                [sliced(low + share * (high - low)) for share in SLICES]
                for low, high in pairwise(levels)
            ]
        )
        layers = samples.mean(axis=1)
        # A face across the slices shows as a change of the covered area from one to the next.
        areas = np.pad(
            samples[:, :, 0].reshape(-1, len(u) - 1, len(v) - 1), ((1, 1), (0, 0), (0, 0)), "edge"
        )
        steps = np.abs(np.diff(areas, axis=0))
        changes = steps[1::2] + (steps[:-1:2] + steps[2::2]) / 2
        flat = changes * np.outer(np.diff(u), np.diff(v)) / np.diff(levels)[:, None, None]
        upright = layers[:, 1] + layers[:, 2]
        along = flat**2 / np.maximum(upright, 1e-9 * flat + 1e-30)
    weights = {axis: along, across(axis)[0]: layers[:, 1], across(axis)[1]: layers[:, 2]}
    normal = weights[component] / np.maximum(sum(weights.values()), 1e-30)
    return np.moveaxis(layers[:, 0], 0, axis), np.moveaxis(normal, 0, axis)
