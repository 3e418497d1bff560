"""The built-in engine on shapes that do not follow its mesh, and how its resonances converge.

`python -m benchmarks.cut_cells PART...` runs any of `turned`, `films`, `gallery` and `cost`.
"""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from benchmarks.engine_cases import catalogue
from benchmarks.figures import Figure, show
from sbo.antennas.catalogue import GALLERY
from solvers import (
    FDTD,
    CoaxialPort,
    Ground,
    Laminate,
    Material,
    OpenEMS,
    Request,
    Sheet,
    Solver,
    Structure,
)
from solvers.structure import Part
from solvers.units import Complexes, Floats

MM, HERTZ, HEIGHT = 1e-3, 5.8e9, 1.524e-3
LAMINATE, MASK = Material("laminate", 3.55, 0.003), Material("mask", 3.8)
# The reference is extrapolated from these densities, as an error of second order.
FINER = (40, 56)
LIMITS = {"medium": 0.008, "fine": 0.003}


def printed(*parts: Part, mask: float = 0.0) -> Structure:
    layers = [Ground(0.0), Laminate(LAMINATE, (0.0, HEIGHT))]
    layers += [Laminate(MASK, (HEIGHT, HEIGHT + mask))] if mask else []
    return Structure(HERTZ, parts, tuple(layers), ((-20 * MM, 20 * MM),) * 2, ring_cycles=36)


def probe(x: float, y: float) -> CoaxialPort:
    return CoaxialPort((x, y, 0.0), (x, y, HEIGHT))


def sheet(shape: shapely.Polygon) -> Sheet:
    return Sheet("top", tuple(shape.exterior.coords[:-1]), HEIGHT)


def patch(degrees: float = 0, length: float = 13 * MM, mask: float = 0.0) -> Structure:
    plate = sheet(shapely.box(-8 * MM, -length / 2, 8 * MM, length / 2))
    return printed(plate, probe(0.0, 0.2 * length), mask=mask).turned(degrees)


def disc() -> Structure:
    return printed(Sheet.disc("top", (0.0, 0.0), 7.8 * MM, HEIGHT), probe(0.0, 2.5 * MM))


def reflection(solver: Solver, structure: Structure, hertz: Floats) -> tuple[Complexes, float]:
    """At port 1, and the run's processor seconds."""
    waves = (1,) + (0,) * (len(structure.ports) - 1)
    run = solver.solve(Request("", {}, structure, waves, tuple(hertz)))
    return run.active_reflection()[:, 0], run.cost.seconds


def resonance(solver: Solver, structure: Structure, near: float = 0.0) -> tuple[float, float]:
    """Where the resistance peaks, and the run's processor seconds.

    That is the highest peak within 20% of the design frequency, or the nearest one to `near`.
    """
    hertz = (near or structure.frequency_hz) * (
        1 + np.linspace(-1, 1, 801) * (0.05 if near else 0.2)
    )
    gamma, seconds = reflection(solver, structure, hertz)
    ohms = ((1 + gamma) / (1 - gamma)).real
    peaks = 1 + np.flatnonzero((ohms[1:-1] > ohms[:-2]) & (ohms[1:-1] >= ohms[2:]))
    if not len(peaks):
        return np.nan, seconds
    top = peaks[np.abs(hertz[peaks] - near).argmin() if near else ohms[peaks].argmax()]
    a, b, c = ohms[top - 1 : top + 2]
    return float(hertz[top] + (hertz[1] - hertz[0]) * (a - c) / (a - 2 * b + c) / 2), seconds


def converged(structure: Structure) -> float:
    rough = resonance(FDTD(), structure)[0]
    one, other = (resonance(FDTD(each), structure, rough)[0] for each in FINER)
    return other + (other - one) / ((FINER[1] / FINER[0]) ** 2 - 1)


def roughness(solver: Solver, lengths: Floats) -> float:
    """How far the resonance strays from a parabola, as a patch's length is swept."""
    hertz = np.array([resonance(solver, patch(length=each))[0] for each in lengths.round(6)])
    return float(np.abs(hertz / np.polyval(np.polyfit(lengths, hertz, 2), lengths) - 1).max())


def turned() -> Iterator[Figure]:
    square = resonance(FDTD(), patch())[0]
    errors = [resonance(FDTD(), patch(each))[0] / square - 1 for each in (1, 7, 15, 22, 30, 38, 45)]
    worst = max(errors, key=abs)
    peer = f"openEMS at 30°: {resonance(OpenEMS(), patch(30))[0] / square - 1:+.1%}"
    yield Figure(
        "A turned patch, at its worst angle", f"{worst:+.2%}", peer, "0.5%", abs(worst) <= 0.005
    )
    stray = roughness(FDTD(), np.linspace(12 * MM, 14.4 * MM, 25))
    yield Figure("A length swept over three cells", f"{stray:.3%}", "", "0.05%", stray <= 5e-4)


def films() -> Iterator[Figure]:
    """The peer has cells as thin as the mask, and so must the mask be thick for it to finish."""
    for thickness, density in ((100e-6, 90),):
        masked, bare = patch(mask=thickness), patch()
        small = [replace(each, board=((-11 * MM, 11 * MM),) * 2) for each in (masked, bare)]
        ours, resolved = (
            resonance(solver, small[0])[0] / resonance(solver, small[1])[0] - 1
            for solver in (FDTD(), FDTD(density))
        )
        work = f"The shift by a mask of {thickness * 1e6:.0f} µm"
        yield Figure(
            work,
            f"{ours:+.2%}",
            f"resolved: {resolved:+.2%}",
            "a fifth",
            abs(ours / resolved - 1) <= 0.2,
        )


def gallery() -> Iterator[Figure]:
    for antenna in GALLERY:
        structure = catalogue(antenna.name)
        truth = converged(structure)
        for mesh, limit in LIMITS.items():
            error = resonance(FDTD(mesh), structure, truth)[0] / truth - 1
            work = f"{antenna.name} on {mesh}"
            yield Figure(
                work, f"{error:+.2%}", f"{truth / 1e9:.4f} GHz", f"{limit:.1%}", abs(error) <= limit
            )


def _seconds_to_reach(
    engine: type[FDTD | OpenEMS], structure: Structure, truth: float
) -> tuple[float, str]:
    for mesh in ("medium", "draft", "fine", "finest"):
        hertz, seconds = resonance(engine(mesh, threads=1), structure, truth)
        if abs(hertz / truth - 1) <= 0.005:
            return seconds, f"{seconds:.2f} s on {mesh}"
    return seconds, f"not reached in {seconds:.0f} s on finest"


def cost() -> Iterator[Figure]:
    FDTD("sketch").solve(Request("", {}, patch(), (1,), (HERTZ,)))
    for name in ("probe-fed-patch", "dual-band-inverted-f", "a disc"):
        structure = disc() if name == "a disc" else catalogue(name)
        truth = converged(structure)
        ours, theirs = (_seconds_to_reach(each, structure, truth) for each in (FDTD, OpenEMS))
        met = "not" not in ours[1] and 30 * ours[0] <= theirs[0]
        yield Figure(f"Time to 0.5%, {name}", ours[1], f"openEMS: {theirs[1]}", "a thirtieth", met)


PARTS = {each.__name__: each for each in (turned, films, gallery, cost)}


def measure(names: Sequence[str] = ()) -> Iterator[Figure]:
    for name in names or PARTS:
        yield from PARTS[name]()


if __name__ == "__main__":
    show(measure(sys.argv[1:]))
