"""Wire antennas at any angle, on the built-in engine and by nec2c."""

import re
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from benchmarks.figures import Figure, show
from solvers import FDTD, PatternGrid, Port, Request, Structure, Wire
from solvers.openems.installer.install import install_nec2c
from solvers.units import SPEED_OF_LIGHT, Complexes, Floats

# One wavelength is one metre.
FREQUENCY_HZ = SPEED_OF_LIGHT
SWEEP_HZ = np.linspace(0.8, 1.2, 17) * FREQUENCY_HZ
DIRECTIONS = PatternGrid((FREQUENCY_HZ,), tuple(range(0, 181, 15)), tuple(range(0, 360, 30)))


@dataclass(frozen=True, eq=False)
class Figures:
    """The impedance over SWEEP_HZ, and the gain in DIRECTIONS, with no mismatch."""

    ohms: Complexes
    gain_dbi: Floats

    @property
    def resonance_hz(self) -> float:
        """Where the reactance rises through zero, nearest to the middle of the sweep."""
        reactance = CubicSpline(SWEEP_HZ, self.ohms.imag)
        roots = [hz for hz in reactance.roots(extrapolate=False) if reactance(hz, 1) > 0]
        return float(min(roots, key=lambda hz: abs(hz - FREQUENCY_HZ), default=np.nan))

    def gain_error_db(self, reference: "Figures") -> float:
        """The largest, wherever the reference is within 3 dB of its peak."""
        errors = (self.gain_dbi - reference.gain_dbi)[
            reference.gain_dbi > reference.gain_dbi.max() - 3
        ]
        return float(max(errors, key=abs))


def by_engine(structure: Structure, mesh: str | float = "fine") -> Figures:
    request = Request("wires", {}, structure, (1,), tuple(SWEEP_HZ), DIRECTIONS)
    response = FDTD(mesh).solve(request)
    assert response.far_field is not None
    reflection = response.reflected[:, 0] / response.incident[:, 0]
    accepted = 1 - abs(reflection[len(SWEEP_HZ) // 2]) ** 2
    ohms = structure.ports[0].ohms * (1 + reflection) / (1 - reflection)
    return Figures(ohms, response.far_field.gain_dbi()[0] - 10 * np.log10(accepted))


def by_nec2c(structure: Structure) -> Figures:
    """Of wires and one port. The port is one segment, and the others are about as long.

    At a sharp bend beside its source, nec2c radiates a few percent more or less than it takes in.
    Its own mean gain over the sphere shows that, and is divided out.
    """
    [port], wires = structure.ports, [part for part in structure.parts if isinstance(part, Wire)]
    gap = np.linalg.norm(np.subtract(port.end, port.start))
    cards = ["CE", _card("GW", 1, 1, *port.start, *port.end, wires[0].radius)]
    for wire in wires:
        for start, end in pairwise(wire.points):
            count = max(1, round(np.linalg.norm(np.subtract(end, start)) / gap))
            cards.append(_card("GW", 2, count, *start, *end, wire.radius))
    first, step = SWEEP_HZ[0] / 1e6, (SWEEP_HZ[1] - SWEEP_HZ[0]) / 1e6
    cards += ["GE 0", "EK 0", "EX 0 1 1 0 1 0", _card("FR", 0, len(SWEEP_HZ), 0, 0, first, step)]
    cards += ["XQ", _card("FR", 0, 1, 0, 0, FREQUENCY_HZ / 1e6, 0), "RP 0 13 12 1000 0 0 15 30"]
    cards.append("RP 0 37 37 1002 0 0 5 10")
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "in.nec").write_text("\n".join([*cards, "EN", ""]))
        subprocess.run([*install_nec2c(), "-iin.nec", "-oout.txt"], cwd=folder, check=True)
        text = (Path(folder) / "out.txt").read_text()
    rows = [row.split() for row in re.findall(r"ANTENNA INPUT PARAMETERS.*\n.*\n.*\n(.*)", text)]
    ohms = np.array([complex(float(row[6]), float(row[7])) for row in rows[: len(SWEEP_HZ)]])
    gains = re.findall(r"(?m)^ +\d+\.00 +\d+\.00 +\S+ +\S+ +(\S+)", text.split("PATTERNS")[1])
    mean = float(re.findall(r"AVERAGE POWER GAIN: *(\S+)", text)[0])
    return Figures(ohms, np.array(gains, dtype=float).reshape(12, 13).T - 10 * np.log10(mean))


def _card(name: str, *values: float) -> str:
    return " ".join([name, *(f"{value:.7g}" for value in values)])


def v_dipole(degrees: float, radius: float, arm: float = 0.235, gap: float = 0.02) -> Structure:
    """With this angle between its arms, which open towards +z."""
    half = np.radians(degrees) / 2
    wire = Wire(((gap / 2, 0, 0), (gap / 2 + arm * np.sin(half), 0, arm * np.cos(half))), radius)
    port = Port((-gap / 2, 0, 0), (gap / 2, 0, 0), "x")
    return Structure(FREQUENCY_HZ, (wire, wire.mirrored("x"), port))


def helical_dipole(diameter: float, pitch: float, turns: float, radius: float) -> Structure:
    """A helix in its normal mode, with one of its middle chords for a port."""
    points = Wire.helix(diameter, pitch, turns, radius).points[::4]
    middle = len(points) // 2
    arms = Wire(points[:middle], radius), Wire(points[middle:], radius)
    return Structure(FREQUENCY_HZ, (*arms, Port(arms[0].end, arms[1].start, "slanted")))


def axial_helix(turns: float, radius: float) -> Structure:
    """A wavelength round, on eight radials and a rim, since nec2c has no finite sheet."""
    coil = Wire.helix(1 / np.pi, 0.22, turns, radius, base=(-0.5 / np.pi, 0, 0.06))
    rim = [(0.45 * np.cos(a), 0.45 * np.sin(a), 0.0) for a in np.arange(9) * np.pi / 4]
    wires = [Wire(((0, 0, 0), end), radius) for end in rim[:-1]] + [Wire(tuple(rim), radius)]
    wires += [Wire(((0, 0, 0), (0, 0, 0.03)), radius), Wire(coil.points[::2], radius)]
    return Structure(FREQUENCY_HZ, (*wires, Port((0, 0, 0.03), (0, 0, 0.06))))


def loop(radius: float) -> Structure:
    """A little over a wavelength round."""
    points = tuple((0.17 * np.cos(a), 0.17 * np.sin(a), 0.0) for a in np.arange(36) * np.pi / 18)
    return Structure(FREQUENCY_HZ, (Wire(points, radius), Port(points[-1], points[0], "slanted")))


def askew(structure: Structure) -> Structure:
    return structure.turned(25, "y").turned(37)


def cases() -> Iterator[tuple[str, Structure]]:
    for degrees, radius in ((180, 1e-3), (120, 1e-4), (120, 4e-3), (90, 1e-3), (60, 2e-3)):
        dipole = v_dipole(degrees, radius)
        yield f"V of {degrees}°, radius {radius:g} λ", dipole
        yield f"V of {degrees}°, radius {radius:g} λ, askew", askew(dipole)
    yield "loop, askew", askew(loop(1e-3))
    yield "helical dipole, 4 turns", helical_dipole(0.042, 0.05, 4, 1e-3)
    yield "helical dipole, 10 turns", helical_dipole(0.0215, 0.02, 10, 5e-4)
    yield "axial helix, 3 turns", axial_helix(3, 1e-3)
    yield "axial helix, 6 turns", axial_helix(6, 2e-3)


def measure() -> Iterator[Figure]:
    for name, structure in cases():
        ours, peer = by_engine(structure), by_nec2c(structure)
        shift, error = ours.resonance_hz / peer.resonance_hz - 1, ours.gain_error_db(peer)
        if np.isfinite(shift):
            found = f"{ours.resonance_hz / 1e6:.1f} MHz, {shift:+.2%}"
            wanted = f"{peer.resonance_hz / 1e6:.1f} MHz"
            yield Figure(f"{name}: resonance", found, wanted, "2%", abs(shift) < 0.02)
        found = f"{ours.gain_dbi.max():.2f} dBi, {error:+.2f} dB at worst"
        wanted = f"{peer.gain_dbi.max():.2f} dBi"
        yield Figure(f"{name}: gain", found, wanted, "0.4 dB", abs(error) < 0.4)


if __name__ == "__main__":
    show(measure())
