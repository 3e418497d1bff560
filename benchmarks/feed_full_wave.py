"""An unequal divider and a stub section in full-wave runs, against the feed's circuit model."""

import math
from collections.abc import Iterator

import numpy as np

from benchmarks.feed import BOARD
from benchmarks.figures import Figure, show
from benchmarks.solver_choice import Engine, chosen_engine
from sbo.feed.circuit import chain_scattering, divider_scattering
from sbo.feed.layout import chain_structure, divider_structure
from sbo.feed.microstrip import Microstrip
from sbo.feed.parts import Line, Split
from sbo.feed.phasing import stub_section
from sbo.feed.wilkinson import wilkinson
from solvers import FDTD
from solvers.model import Request, Response
from solvers.structure import Structure
from solvers.units import Complexes, amplitude_db

FREQUENCIES = (0.95e9, 1.025e9, 1.1e9, 1.175e9, 1.25e9)
STRIP = Microstrip(BOARD, FREQUENCIES, 1.1e9)


def simulate(
    structure: Structure, driven: int = 0, mesh: str = "fine", engine: Engine = FDTD
) -> Response:
    excitation = tuple(complex(port == driven) for port in range(len(structure.ports)))
    return engine(mesh).solve(Request("feed", {}, structure, excitation, FREQUENCIES))


def both_models(
    structure: Structure, circuit: Complexes, driven: int, mesh: str, engine: Engine
) -> tuple[Complexes, ...]:
    """The waves that leave the ports in a run, and in the circuit for the same waves in."""
    response = simulate(structure, driven, mesh, engine)
    return response.reflected, np.einsum("fmn,fn->fm", circuit, response.incident)


def divider_waves(
    driven: int = 0, mesh: str = "fine", engine: Engine = FDTD
) -> tuple[Complexes, ...]:
    divider = wilkinson(Split(0, 1, 2), 2.0, STRIP, "E24")
    structure = divider_structure(divider, BOARD, 1.1e9)
    return both_models(structure, divider_scattering(divider, STRIP), driven, mesh, engine)


def stub_waves(mesh: str = "fine", engine: Engine = FDTD) -> tuple[Complexes, ...]:
    """Two shorted λ/4 stubs with a λ/8 pair between them: about the steepest section there is."""
    end = Line("delay line", STRIP.width(50), 4e-3)
    lines = (end, *stub_section(math.radians(170), STRIP), end)
    return both_models(
        chain_structure(lines, BOARD, 1.1e9), chain_scattering(lines, STRIP), 0, mesh, engine
    )


def worst_difference(full_wave: Complexes, circuit: Complexes) -> tuple[float, float]:
    """In dB and degrees, over the outputs and the band."""
    ratio = full_wave[:, 1:] / circuit[:, 1:]
    return float(np.abs(amplitude_db(ratio)).max()), float(np.abs(np.angle(ratio, deg=True)).max())


def measure(engine: Engine) -> Iterator[Figure]:
    for name, waves in (("2 : 1 divider", divider_waves), ("Stub section", stub_waves)):
        db, degrees = worst_difference(*waves(engine=engine))
        yield Figure(
            f"{name}, a full-wave run against the circuit, 0.95 to 1.25 GHz",
            f"{db:.2f} dB, {degrees:.1f}°",
            target="0.5 dB, 5°",
            met=db <= 0.5 and degrees <= 5,
        )


if __name__ == "__main__":
    show(measure(chosen_engine(__doc__)))
