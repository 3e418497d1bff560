"""Slanted and curved solids against theory: three cavities, a dielectric sphere and a horn."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import newton
from scipy.special import hankel2, jn_zeros, jv

from benchmarks.figures import Figure, show
from benchmarks.solid_shapes import MM, ball, hull
from benchmarks.solver_choice import Engine, chosen_engine
from solvers import (
    CoaxialPort,
    Conductor,
    Cylinder,
    Dielectric,
    Material,
    PatternGrid,
    Port,
    Request,
    Structure,
)
from solvers.structure import AIR, Part
from solvers.units import SPEED_OF_LIGHT

LOSSY_AIR, CERAMIC = Material("lossy air", 1.0, 0.02), Material("ceramic", 38.0)
SWEEP = np.linspace(0.85, 1.15, 3001)
# The first zero of the slope of x j1(x), which sets a hollow sphere's lowest mode.
SPHERE_TM11 = 2.743707
# The feeding guide's two sides, the mouth's, and the flare's length.
GUIDE, MOUTH, FLARE, WALL = (22.86 * MM, 10.16 * MM), (60 * MM, 45 * MM), 45 * MM, 1.5 * MM
HORN_HZ = 10e9


@dataclass(frozen=True)
class Resonator:
    """The resistance at its port peaks at `hertz`."""

    hertz: float
    parts: tuple[Part, ...]

    def error(self, engine: Engine, mesh: str = "fine") -> float:
        structure = Structure(self.hertz, self.parts, ring_cycles=60)
        run = engine(mesh).solve(Request("", {}, structure, (1,), tuple(SWEEP * self.hertz)))
        reflection = run.active_reflection()[:, 0]
        return float(SWEEP[((1 + reflection) / (1 - reflection)).real.argmax()] - 1)


def _block(*halves: float) -> Conductor:
    x, y, z = halves
    return Conductor((-x, -y, -z), (x, y, z))


def _mie_size() -> float:
    """k times the radius, at which the ceramic sphere rings as a magnetic dipole."""
    index = CERAMIC.permittivity**0.5

    def mismatch(x: complex) -> complex:
        inside = index * jv(0.5, index * x) / jv(1.5, index * x)
        return complex(inside - hankel2(0.5, x) / hankel2(1.5, x))

    return float(newton(mismatch, 3.08 / index + 0.005j).real)


def resonators(degrees: float = 25) -> dict[str, Resonator]:
    radius, low, high = 20 * MM, -3 * MM, 3 * MM
    per_size = SPEED_OF_LIGHT / (2 * np.pi * radius)
    across = Port((6 * MM, 0, low), (6 * MM, 0, high))
    round_ = Cylinder((0, 0, low), (0, 0, high), radius, LOSSY_AIR)
    square = Dielectric((-radius, -15 * MM, low), (radius, 15 * MM, high), LOSSY_AIR)
    stub = (
        Conductor((0, 0, -radius - MM), (0, 0, MM / 2 - radius)),
        Port((0, 0, MM / 2 - radius), (0, 0, 2 * MM - radius)),
        Conductor((0, 0, 2 * MM - radius), (0, 0, 3.5 * MM - radius)),
    )
    # A short dipole beside the sphere, along the ring of its electric field.
    arms = [Conductor((23 * MM, way * MM, 0), (23 * MM, way * 5 * MM, 0)) for way in (-1, 1)]
    dipole = (*arms, Port((23 * MM, -MM, 0), (23 * MM, MM, 0), "y"))
    flat, cube = _block(29 * MM, 29 * MM, 6 * MM), _block(*[23 * MM] * 3)
    return {
        "a round cavity": Resonator(jn_zeros(0, 1)[0] * per_size, (flat, round_, across)),
        "a turned cavity": Resonator(
            SPEED_OF_LIGHT / (48 * MM), (flat, square.turned(degrees), across)
        ),
        "a hollow sphere": Resonator(
            SPHERE_TM11 * per_size, (cube, ball(radius, LOSSY_AIR), *stub)
        ),
        "a ceramic sphere": Resonator(_mie_size() * per_size, (ball(radius, CERAMIC), *dipole)),
    }


def horn() -> Structure:
    """A pyramid of metal with one of air in it, on a waveguide with a probe. It looks along +z."""

    def flare(wall: float, material: Material | None) -> Part:
        rims = ((np.divide(sides, 2) + wall, z) for sides, z in ((GUIDE, 0), (MOUTH, FLARE)))
        corners = [(*(half * signs), z) for half, z in rims for signs in product((-1, 1), repeat=2)]
        return hull(np.array(corners), material)

    x, y, back = GUIDE[0] / 2, GUIDE[1] / 2, -25 * MM
    parts = (
        Conductor((-x - WALL, -y - WALL, back - WALL), (x + WALL, y + WALL, 0)),
        flare(WALL, None),
        Dielectric((-x, -y, back), (x, y, 0), AIR),
        flare(0, AIR),
        CoaxialPort((0, -y, back + 7 * MM), (0, 6 * MM - y, back + 7 * MM), "y"),
    )
    return Structure(HORN_HZ, parts, ring_cycles=20)


def horn_dbi(engine: Engine, mesh: str = "fine") -> tuple[float, float]:
    """The directivity ahead, and the share of the accepted power that is radiated."""
    ahead = PatternGrid((HORN_HZ,), (0.0, 10.0), (0.0, 90.0))
    run = engine(mesh).solve(Request("horn", {}, horn(), (1,), (HORN_HZ,), ahead))
    assert run.far_field is not None and run.power is not None
    share = float(run.power.radiated[0] / run.power.accepted[0])
    return float(run.far_field.gain_dbi(run.power.radiated[0])[0, 0, 0]), share


def aperture_dbi() -> float:
    """Of the guide's mode across the mouth, lagging by its longer way from each apex."""
    wavelength, gain = SPEED_OF_LIGHT / HORN_HZ, 4 * np.pi * np.prod(MOUTH)
    places = np.linspace(-0.5, 0.5, 2001)
    for guide, mouth, field in zip(GUIDE, MOUTH, (np.cos(np.pi * places), places**0), strict=True):
        apex = FLARE * mouth / (mouth - guide)
        lag = 2 * np.pi * (np.hypot(apex, mouth * places) - apex) / wavelength
        gain *= abs(np.mean(field * np.exp(-1j * lag))) ** 2 / np.mean(field**2)
    return float(10 * np.log10(gain / wavelength**2))


def measure(engine: Engine) -> Iterator[Figure]:
    for name, case in resonators().items():
        medium, fine = (case.error(engine, mesh) for mesh in ("medium", "fine"))
        yield Figure(f"Resonance of {name}", f"{fine:+.2%}", f"medium: {medium:+.2%}")
    medium, fine = (horn_dbi(engine, mesh)[0] for mesh in ("medium", "fine"))
    peers = f"medium: {medium:.2f} dBi, aperture theory: {aperture_dbi():.2f} dBi"
    yield Figure("Directivity of a horn", f"{fine:.2f} dBi", peers)


if __name__ == "__main__":
    show(measure(chosen_engine(__doc__)))
