"""Pins, vias, dielectric rods, air gaps and lumped parts in an engine, against theory.

Each stands in a flat, closed metal box, whose field does not vary with height. The impedance of
a probe in it then follows exactly from the box's Green's function and from Bessel functions.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import iv, jv, kv, yv

from benchmarks.figures import Figure, show
from benchmarks.solver_choice import Engine, chosen_engine
from solvers import Request, Response
from solvers.structure import (
    AIR,
    Capacitor,
    CoaxialPort,
    Conductor,
    Cylinder,
    Dielectric,
    Inductor,
    Material,
    Part,
    Port,
    Structure,
)
from solvers.units import SPEED_OF_LIGHT, VACUUM_IMPEDANCE, Complexes

CARRIER_HZ = 2e9
SWEEP_HZ = np.array([1.6e9, 2e9, 2.4e9])
SIDE, HEIGHT = 40e-3, 4e-3
FILLING = Material("filling", 2.2, 0.05)
CERAMIC = Material("ceramic", 10.0, 0.01)
VIA_AT = 9e-3
CHIP = ((-0.3e-3, 0.0, 3e-3), (0.3e-3, 0.0, HEIGHT), "z")


def _wavenumber(material: Material) -> Complexes:
    loss = material.loss_tangent * CARRIER_HZ / SWEEP_HZ
    return 2 * np.pi * SWEEP_HZ / SPEED_OF_LIGHT * np.sqrt(material.permittivity * (1 - 1j * loss))


def _green(source_x: float, x: float) -> Complexes:
    """Between two points on the x axis of the filled box, as a sum over the modes along y."""
    order = np.arange(1, 20_000, 2)[:, None]
    decay = np.sqrt((order * np.pi / SIDE) ** 2 - _wavenumber(FILLING) ** 2)
    left, right = min(source_x, x) + SIDE / 2, SIDE / 2 - max(source_x, x)
    ends = np.expm1(-2 * decay * left) * np.expm1(-2 * decay * right)
    terms = np.exp(-decay * abs(x - source_x)) * ends / -np.expm1(-2 * decay * SIDE)
    return np.sum(terms / decay, axis=0) / SIDE


def _regular_part(x: float) -> Complexes:
    """Near a source, the Green's function is −Y0(kρ) / 4 plus this times J0(kρ)."""
    step = 20e-6
    mean = (_green(x, x + step) + _green(x, x - step)) / 2
    return mean + yv(0, _wavenumber(FILLING) * step) / 4


def probe_ohms(
    radius: float, sleeve: tuple[Material, float] | None = None, via_radius: float | None = None
) -> Complexes:
    """Of a 50 Ω coaxial probe: bare, inside a dielectric rod of some radius, or beside a via.

    The aperture carries the line's TEM field, and each mode across the height adds an admittance.
    """
    material, rim = sleeve or (FILLING, radius)
    outer, inner, regular = _wavenumber(FILLING), _wavenumber(material), _regular_part(0.0)
    if via_radius:
        own = _regular_part(VIA_AT) - yv(0, outer * via_radius) / jv(0, outer * via_radius) / 4
        regular = regular - _green(0.0, VIA_AT) ** 2 / own
    value, slope = (regular * jv(n, outer * rim) - yv(n, outer * rim) / 4 for n in (0, 1))
    slope = slope * outer / inner
    # The mix of J and Y inside the rod that has this value and slope at its rim.
    of_j = value * yv(1, inner * rim) - slope * yv(0, inner * rim)
    of_y = slope * jv(0, inner * rim) - value * jv(1, inner * rim)
    radii = np.array([radius, _probe(radius).outer_radius])
    log_ratio = np.log(radii[1] / radii[0])
    j, y = (bessel(0, np.outer(radii, inner)) for bessel in (jv, yv))
    field = of_j * j + of_y * y
    modes = (field[1] / field[0] * np.pi / 2 * (j[0] * y[1] - j[1] * y[0]) - log_ratio) / inner**2
    decay = np.sqrt((np.arange(1, 60)[:, None] * np.pi / HEIGHT) ** 2 - inner**2)
    i, k = (bessel(0, radii[:, None, None] * decay) for bessel in (iv, kv))
    modes += 2 * np.sum((log_ratio - k[1] / k[0] * (i[1] * k[0] - i[0] * k[1])) / decay**2, axis=0)
    admittivity = 1j * inner**2 * SPEED_OF_LIGHT / (2 * np.pi * SWEEP_HZ * VACUUM_IMPEDANCE)
    return HEIGHT * log_ratio**2 / (2 * np.pi * admittivity * modes)


def _probe(radius: float) -> CoaxialPort:
    return CoaxialPort((0.0, 0.0, 0.0), (0.0, 0.0, HEIGHT), radius=radius)


def in_box(radius: float, *parts: Part) -> Structure:
    """The filled box, with a coaxial probe at its centre."""
    low, high = (-SIDE / 2, -SIDE / 2, 0.0), (SIDE / 2, SIDE / 2, HEIGHT)
    walls = [
        Conductor(one, tuple(one[a] if a == axis else other[a] for a in range(3)))
        for one, other in ((low, high), (high, low))
        for axis in range(3)
    ]
    filling = Dielectric(low, high, FILLING)
    return Structure(CARRIER_HZ, (filling, *walls, _probe(radius), *parts), ring_cycles=6)


def solve(structure: Structure, engine: Engine, mesh: str = "fine") -> Response:
    request = Request("box", {}, structure, (1,), tuple(SWEEP_HZ))
    # Nothing leaves the box, so the cheapest boundary serves.
    return engine(mesh, 0.1, "mur").solve(request)


def input_ohms(run: Response) -> Complexes:
    reflection = run.active_reflection()[:, 0]
    return 50 * (1 + reflection) / (1 - reflection)


@dataclass(frozen=True, eq=False)
class Case:
    structure: Structure
    theory: Complexes

    def error(self, engine: Engine, mesh: str = "fine") -> float:
        """The largest over the sweep, in the complex reflection coefficient."""
        found = solve(self.structure, engine, mesh).active_reflection()[:, 0]
        return float(np.abs(found - (self.theory - 50) / (self.theory + 50)).max())


def _rod(x: float, radius: float, material: Material | None = None) -> Cylinder:
    return Cylinder((x, 0.0, 0.0), (x, 0.0, HEIGHT), radius, material)


def cases() -> dict[str, Case]:
    pin = 0.635e-3
    # More of the filling changes nothing but the mesh, which gets thin cells at the pin's foot.
    thin = Dielectric((-SIDE / 2, -SIDE / 2, 0.0), (SIDE / 2, SIDE / 2, HEIGHT / 8), FILLING)
    return {
        "thin pin": Case(in_box(0.2e-3), probe_ohms(0.2e-3)),
        "SMA pin": Case(in_box(pin), probe_ohms(pin)),
        "thick pin": Case(in_box(2e-3), probe_ohms(2e-3)),
        "thin layer": Case(in_box(pin, thin), probe_ohms(pin)),
        "via": Case(in_box(pin, _rod(VIA_AT, 0.4e-3)), probe_ohms(pin, via_radius=0.4e-3)),
        "ceramic rod": Case(
            in_box(pin, _rod(0, 5e-3, CERAMIC)), probe_ohms(pin, sleeve=(CERAMIC, 5e-3))
        ),
        "air hole": Case(in_box(pin, _rod(0, 12e-3, AIR)), probe_ohms(pin, sleeve=(AIR, 12e-3))),
    }


def measured_ohms(parts: list[Capacitor | Inductor], engine: Engine) -> list[Complexes]:
    """Each part's own impedance, with its fixture calibrated out by three resistors."""
    standards = np.array([1.0, 50.0, 5e3])
    # A capacitor that is all loss is a resistor, on the same mesh as the parts.
    loads = [Capacitor(*CHIP, 1e-16, ohms * 2 * np.pi * CARRIER_HZ * 1e-16) for ohms in standards]
    seen = np.array([input_ohms(solve(in_fixture(part), engine)) for part in (*loads, *parts)])
    (a, b, c), (p, q, r) = seen[:3], standards
    # A linear two-port keeps the cross-ratio of four impedances.
    ratios = (seen[3:] - a) * (b - c) / ((seen[3:] - c) * (b - a)) * (q - p) / (q - r)
    return list((p - ratios * r) / (1 - ratios))


def in_fixture(part: Capacitor | Inductor) -> Structure:
    """The box with a port, a strip and `part` in series across it."""
    (x0, _, z0), (x1, _, _), _ = CHIP
    feed = (Port((x0, 0, 0), (x1, 0, z0 / 2)), Conductor((x0, 0, z0 / 2), (x1, 0, z0)))
    box = in_box(1e-3)
    return replace(box, parts=(*box.parts[:-1], *feed, part))


def measure(engine: Engine) -> Iterator[Figure]:
    for name, case in cases().items():
        coarser = (f"{mesh}: {case.error(engine, mesh):.3f}" for mesh in ("coarse", "medium"))
        yield Figure(f"Error in S11, {name}", f"{case.error(engine):.3f}", ", ".join(coarser))


if __name__ == "__main__":
    show(measure(chosen_engine(__doc__)))
