"""Small problems for the engine's tests."""

from dataclasses import replace

import numpy as np

from benchmarks.engine_cases import request_for
from solvers import Conductor, Ground, Laminate, Material, Metal, Port, Sheet, Structure
from solvers.fdtd.boundary import WALLS
from solvers.fdtd.mesh.grid import Grid, Lumped
from solvers.fdtd.problem import Problem
from solvers.model import PatternGrid
from solvers.units import SPEED_OF_LIGHT

MM, HZ = 1e-3, 10e9
SWEEP = tuple(HZ * np.linspace(0.8, 1.2, 9))
DIRECTIONS = PatternGrid((0.9 * HZ, HZ), (20.0, 70.0, 130.0), (10.0, 100.0, 200.0, 310.0))
# Lines from a wall to the structure.
RIM = 8


def dipole(length=14 * MM, gap=2 * MM):
    arms = (Conductor((0, 0, side * gap / 2), (0, 0, side * length / 2)) for side in (-1, 1))
    return Structure(HZ, (*arms, Port((0, 0, -gap / 2), (0, 0, gap / 2))), ring_cycles=5)


def patch(height, feed_x, loss_tangent=0.0):
    """Off the middle in y too, so that the port rings the patch both ways."""
    parts = (
        Sheet.rectangle("patch", (-4.9 * MM, 4.9 * MM), (-5.2 * MM, 5.2 * MM), height),
        Port((feed_x, 0.5 * MM, 0), (feed_x, 0.5 * MM, height)),
    )
    layers = Ground(0), Laminate(Material("PTFE", 2.2, loss_tangent), (0, height))
    return Structure(HZ, parts, layers, ((-9 * MM, 9 * MM),) * 2)


def closed_cavity():
    """Hundreds of modes without loss, and a port that takes next to nothing from them."""
    low, high = (0.0, 0.0, 0.0), (97 * MM, 83 * MM, 71 * MM)
    walls = [
        Conductor(one, tuple(one[a] if a == axis else other[a] for a in range(3)))
        for one, other in ((low, high), (high, low))
        for axis in range(3)
    ]
    x, y = 23 * MM, 31 * MM
    probe = Port((x, y, 0), (x, y, 3 * MM)), Conductor((x, y, 3 * MM), (x, y, 6 * MM))
    return request_for(Structure(HZ, (*walls, *probe), ring_cycles=5))


def scattered(seed, counts=(27, 25, 24), mirrors=(0, 0, 0), port_axis=2, is_central=False):
    """Random dielectrics, foil, metal and lumped parts, put straight on a graded grid.

    `mirrors` gives each axis a magnetic plane (1) or an electric one (−1). It lies on a line where
    the count of lines is odd. The port has an image in each plane, or else `is_central`.
    """
    random = np.random.default_rng(seed)
    lines = []
    for count in counts:
        cells = random.uniform(0.5 * MM, MM, count - 1)
        lines.append(np.append(0, np.cumsum(cells + cells[::-1])))

    def box(flat=None):
        spans = [sorted(random.choice(range(RIM, n - RIM), 2, False).tolist()) for n in counts]
        return tuple((low, low if axis == flat else high) for axis, (low, high) in enumerate(spans))

    def image(cells, axis):
        low, high = (counts[axis] - 1 - line for line in cells[axis][::-1])
        return (*cells[:axis], (low, high), *cells[axis + 1 :])

    def with_images(*boxes):
        for axis in np.flatnonzero(mirrors):
            boxes += tuple(image(cells, axis) for cells in boxes)
        return tuple(dict.fromkeys(boxes))

    def chip(axis, start):
        return tuple((start, start + 1 + (own == axis)) for own in range(3))

    if is_central:
        cells = tuple((n // 2 - 1, n - n // 2) for n in counts)
        driven = [(Lumped(cells, port_axis, 50.0, 1, 0.0), 1)]
    else:
        driven = [(Lumped(chip(port_axis, RIM + 1), port_axis, 50.0, 1, 0.0), 1)]
        for axis in np.flatnonzero(mirrors):
            sign = mirrors[axis] * (-1 if axis == port_axis else 1)
            driven += [(replace(p, cells=image(p.cells, axis)), sign * a) for p, a in driven]
    materials = (Material("", random.uniform(1, 4), 0.05) for _ in range(3))
    sheets = sum((with_images(box(flat)) for flat in range(3)), ())
    load = Lumped(chip(0, RIM), 0, 200.0, 1, 0.0, added_farads=2e-14, plasma_hz=20e9)
    ports, waves = zip(*driven, strict=True)
    grid = Grid(
        tuple(lines),
        sheets,
        sheets[:1] if not any(mirrors) else (),
        with_images(tuple((RIM + 1, RIM + 1 + (axis == 1)) for axis in range(3))),
        tuple((each, cells) for each in materials for cells in with_images(box())),
        tuple(replace(load, cells=cells) for cells in with_images(load.cells)),
        ports,
        tuple((RIM, count - 1 - RIM) for count in counts),
        0.9 * MM / SPEED_OF_LIGHT / np.sqrt(3),
    )
    walls = ((WALLS["thin-pml"],) * 2,) * 3
    return Problem(grid, Metal(1e5), walls, HZ, 10, waves, SWEEP, DIRECTIONS.frequencies_hz)


def figures(run):
    """All that a run gives, in groups of one unit."""
    watts = np.array(list(vars(run.power).values())[1:])
    field = np.stack([run.far_field.e_theta, run.far_field.e_phi])
    return np.stack([run.incident, run.reflected]), field, watts
