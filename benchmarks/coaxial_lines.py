"""A coaxial line against theory: shorted, open, matched, and as a probe in a box.

The thickest of the measured patches are then fed by one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from benchmarks import parts
from benchmarks.figures import Figure, show
from benchmarks.measured import simulate
from benchmarks.measured_boards import electrical_thickness
from benchmarks.measured_cases import CHANG
from benchmarks.solver_choice import Engine, chosen_engine
from solvers import (
    CachedModel,
    CoaxialPort,
    Conductor,
    Model,
    Request,
    Response,
    Sheet,
    Store,
    Structure,
    coaxial_line,
)
from solvers.fdtd.solver import drawn_structure
from solvers.structure import PERFECT_METAL, Part
from solvers.units import SPEED_OF_LIGHT, VACUUM_PERMITTIVITY, Complexes, Floats

MM = 1e-3
SWEEP_HZ = np.array([4e9, 6e9, 8e9])
ORIGIN, UP, DOWN = (0.0, 0.0, 0.0), (0.0, 0.0, MM), (0.0, 0.0, -MM)
REFERENCE = 12 * MM
# The capacitance of a 50 Ω PTFE line that opens into air, over ε0 times the gap from pin to shield.
# Gajda and Stuchly, IEEE Trans. Microw. Theory Tech. 31(5), 1983.
OPEN_END = 2.4
THICK_WAVELENGTHS = 0.112


@dataclass(frozen=True, eq=False)
class Case:
    """`theory` has the waves that leave each port, as (frequency, port), with the first driven."""

    structure: Structure
    frequencies_hz: Floats
    theory: Complexes

    def error(self, engine: Engine, mesh: str = "fine") -> float:
        """The largest, in complex S."""
        waves = (1, 0)[: len(self.structure.ports)]
        request = Request("line", {}, self.structure, waves, tuple(self.frequencies_hz))
        run = engine(mesh, 0.1, "mur").solve(request)
        expected = self.theory * run.incident[:, :1] + self.theory[:, ::-1] * run.incident[
            :, 1:
        ].sum(axis=1, keepdims=True)
        return float(np.abs(run.reflected - expected).max())


def cases() -> dict[str, Case]:
    def case(theory: Complexes, *own: Part) -> Case:
        structure = Structure(6e9, own, ring_cycles=3, metal=PERFECT_METAL)
        return Case(structure, SWEEP_HZ, np.reshape(theory, (-1, len(SWEEP_HZ))).T)

    delay = np.exp(-2j * np.pi * SWEEP_HZ * REFERENCE * 2.1**0.5 / SPEED_OF_LIGHT)
    lid = Conductor((-3 * MM, -3 * MM, 0), (3 * MM, 3 * MM, 2 * MM))
    *line, port = coaxial_line(ORIGIN, UP, layer=None)
    far = coaxial_line(ORIGIN, UP, reference=REFERENCE, layer=None)
    susceptance = 2j * np.pi * SWEEP_HZ * 50 * OPEN_END * VACUUM_PERMITTIVITY * port.gap
    ohms = parts.probe_ohms(port.radius)
    return {
        "shorted": case(-np.ones(3), *line, port, lid),
        "shorted, 12 mm from its reference plane": case(-(delay**2), *far, lid),
        "open": case((1 - susceptance) / (1 + susceptance), *line, replace(port, end=ORIGIN)),
        "ended in a second line": case(
            np.array([0 * delay, delay]), *far, *coaxial_line(ORIGIN, DOWN, layer=None)
        ),
        "as a probe in a box": Case(
            _in_box(), parts.SWEEP_HZ, ((ohms - 50) / (ohms + 50))[:, None]
        ),
    }


def _in_box() -> Structure:
    """Its floor is a sheet, so that the line can cut a hole in it."""
    box, side = parts.in_box(0.635 * MM), (-parts.SIDE / 2, parts.SIDE / 2)
    kept = (p for p in box.parts if p.span(2) != (0, 0) and not isinstance(p, CoaxialPort))
    line = coaxial_line(ORIGIN, (0.0, 0.0, parts.HEIGHT))
    return replace(
        box, parts=(*kept, Sheet.rectangle("ground", side, side, 0), *line), metal=PERFECT_METAL
    )


@dataclass(frozen=True)
class WithLines:
    """Answers each request with a whole line behind each of its probes."""

    model: Model

    def simulate(self, requests: Sequence[Request]) -> list[Response]:
        return self.model.simulate([replace(each, structure=_lined(each)) for each in requests])


def _lined(request: Request) -> Structure:
    structure = drawn_structure(request)
    own = (
        coaxial_line(p.start, p.end) if isinstance(p, CoaxialPort) else [p] for p in structure.parts
    )
    return replace(structure, parts=tuple(part for each in own for part in each))


def thick_patches(model: Model) -> Iterator[Figure]:
    for case in (each for each in CHANG if electrical_thickness(each) > THICK_WAVELENGTHS):
        lined, plain = (simulate(each, case) for each in (WithLines(model), model))
        yield Figure(
            f"{case.name} with its line, measured at {case.resonance_ghz:g} GHz",
            f"{lined.resonance_ghz:.3f} GHz ({lined.error:+.1%})",
            f"without: {plain.resonance_ghz:.3f} GHz ({plain.error:+.1%})",
        )


def measure(engine: Engine) -> Iterator[Figure]:
    for name, case in cases().items():
        others = (f"{mesh}: {case.error(engine, mesh):.3f}" for mesh in ("medium", "finest"))
        yield Figure(f"Error in S, a line {name}", f"{case.error(engine):.3f}", ", ".join(others))
    yield from thick_patches(CachedModel(engine(), Store()))


if __name__ == "__main__":
    show(measure(chosen_engine(__doc__)))
