"""The work before and after a run: checking and meshing a drawing, and its far field."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np

import sbo
from benchmarks.figures import Figure, show
from sbo.antennas.layout import array_structure
from solvers import (
    FDTD,
    Cylinder,
    Ground,
    Laminate,
    Material,
    OpenEMS,
    PatternGrid,
    Port,
    SboError,
    Sheet,
    Structure,
    grid_positions,
)
from solvers.fdtd.mesh.grid import Grid
from solvers.near_to_far import Currents, radiated_power, transform

TOP, FREQUENCY_COUNT = 1.5e-3, 21
SPHERE = tuple(np.arange(0, 181, 2.5)), tuple(np.arange(0, 360, 5.0))


def scattered(count: int, pitch: float, jitter: float = 0.0, vias: bool = False) -> Structure:
    """Square sheets on half the sites of a lattice, each moved by up to `jitter` sites."""
    random, side = np.random.default_rng(0), int(np.sqrt(2 * count))
    sites = np.column_stack(divmod(random.choice(side**2, count, replace=False), side))
    corners = pitch * (sites + random.uniform(0, jitter, sites.shape))
    parts: list = [Sheet.rectangle("top", (x, x + pitch), (y, y + pitch), TOP) for x, y in corners]
    first, *others = (corners + pitch / 2).tolist()
    parts += [Cylinder((*at, 0), (*at, TOP), 0.2e-3) for at in others if vias]
    parts.append(Port((*first, 0), (*first, TOP)))
    layers = Ground(0), Laminate(Material("PTFE", 2.2), (0, TOP))
    return Structure(5.8e9, tuple(parts), layers, ((-pitch, (side + 2) * pitch),) * 2)


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _far_field_seconds(grid: Grid, frequency_hz: float) -> float:
    """From currents on a box of lines around the structure. Their values cost nothing."""
    box = grid.within(tuple((low - 2, high + 2) for low, high in grid.extent))
    surface = []
    for normal, side, turn, magnetic in np.ndindex(3, 2, 2, 2):
        places = tuple(each[[-side]] if axis == normal else each for axis, each in enumerate(box))
        moments = np.ones((FREQUENCY_COUNT, *map(len, places)), complex)
        surface.append(Currents(bool(magnetic), (normal + 1 + turn) % 3, normal, places, moments))
    hertz = tuple(frequency_hz * np.linspace(0.9, 1.1, FREQUENCY_COUNT))
    pattern = PatternGrid(hertz, *SPHERE)
    return _seconds(lambda: (transform(surface, pattern), radiated_power(surface, hertz)))


def measure() -> Iterator[Figure]:
    element, fine = sbo.load_project("patch-array-quick").starting_element(), FDTD("fine")
    line = array_structure(element.structure(), grid_positions(16, 15e-3))
    for name, structure in (("A slot-fed patch", element.structure()), ("A line of 16", line)):
        meshing = _seconds(partial(fine.grid, structure))
        yield Figure(f"{name}: checked and meshed on `fine`", f"{meshing:.3f} s")
        seconds = _far_field_seconds(fine.grid(structure), structure.frequency_hz)
        yield Figure(f"{name}: a sphere at {FREQUENCY_COUNT} frequencies", f"{seconds:.2f} s")
    drawings = {
        "on a lattice": partial(scattered, pitch=0.5e-3),
        "that overlap at random": partial(scattered, pitch=3e-3, jitter=0.5),
        "with a via each": partial(scattered, pitch=3e-3, vias=True),
    }
    for (name, draw), engine in product(drawings.items(), (OpenEMS, FDTD)):
        work = f"{engine.__name__}: 5,000 sheets {name}"
        try:
            few, many = (_seconds(partial(engine("sketch").grid, draw(n))) for n in (500, 5000))
        except SboError as error:
            yield Figure(work, f"refused: {error}")
            continue
        ours, peer = f"{many:.1f} s, {many / few:.1f} times", f"500 sheets: {few:.2f} s"
        yield Figure(work, ours, peer, "about 10 times", many < 13 * few)


if __name__ == "__main__":
    show(measure())
