"""Requests that try an engine, and how far apart two answers to one are."""

from dataclasses import dataclass, replace

import numpy as np

import sbo
from benchmarks.feed import BOARD
from benchmarks.feed_full_wave import FREQUENCIES, STRIP
from sbo.antennas.layout import array_structure
from sbo.campaign.board import BoardLayouts
from sbo.feed.layout import divider_structure
from sbo.feed.parts import Split
from sbo.feed.wilkinson import wilkinson
from solvers import Cost, PatternGrid, Request, Response, Structure, grid_positions
from solvers.fdtd.post.response import respond
from solvers.fdtd.problem import Problem
from solvers.fdtd.solver import GridSolver

SPHERE = tuple(np.arange(0, 181, 10.0)), tuple(np.arange(0, 360, 15.0))
# The shipped project that has each antenna's laminate and frequency, where its name is another.
PROJECTS = {
    "slot-fed-patch": "patch-array-quick",
    "dual-mode-patch": "dual-mode-array",
    "isolated-dual-mode-patch": "dual-mode-array",
    "printed-dipole": "cosecant-dipole-array",
}


def request_for(structure: Structure, driven: int = 0, field_count: int = 1) -> Request:
    """The waves over ±15%, and a sphere at the design frequency or at several over ±10%."""
    hertz = structure.frequency_hz
    at = hertz * np.linspace(0.9, 1.1, field_count) if field_count > 1 else [hertz]
    waves = tuple(complex(port == driven) for port in range(len(structure.ports)))
    sweep = tuple(hertz * np.linspace(0.85, 1.15, 61))
    return Request("", {}, structure, waves, sweep, PatternGrid(tuple(at), *SPHERE))


def catalogue(name: str) -> Structure:
    element = sbo.load_project(PROJECTS.get(name, name)).starting_element()
    if element.antenna.name != name:
        antenna = sbo.ANTENNAS[name]
        sketch = antenna.sketch(element.substrate, element.frequency_hz)
        element = sbo.Element(antenna, element.substrate, element.frequency_hz, sketch.dimensions)
    return element.structure()


def patches(count: int | tuple[int, int]) -> Structure:
    """The demo's slot-fed patches, half a wavelength apart."""
    return array_structure(catalogue("slot-fed-patch"), grid_positions(count, 15e-3))


def divider() -> Structure:
    return divider_structure(wilkinson(Split(0, 1, 2), 2.0, STRIP, "E24"), BOARD, 1.1e9)


def divider_request() -> Request:
    return Request("", {}, divider(), (1, 0, 0), FREQUENCIES)


def board(count: int = 4) -> Structure:
    """`patch-array-board` as it is first laid out, with its feed and its connector."""
    project = sbo.load_project("patch-array-board", {"array.count": count})
    element = project.starting_element().structure()
    layouts = BoardLayouts(project, element, project.settings.array.centres)
    return layouts.with_tree(layouts.layout(np.ones(count, complex))).structure


def answer(engine: GridSolver, problem: Problem, pattern: PatternGrid | None) -> Response:
    """The engine's own mesh plays no part."""
    records = engine.run(problem)
    return respond(problem, records, pattern, Cost(records.seconds, problem.grid.cell_count))


@dataclass(frozen=True)
class Difference:
    """The largest in any port's wave, in each frequency's peak gain, and in the efficiency.

    `field` is the largest in the complex far field, as a share of its peak.
    """

    s: float
    gain_db: float = 0.0
    efficiency: float = 0.0
    field: float = 0.0

    @classmethod
    def of(cls, one: Response, other: Response) -> "Difference":
        waves = cls(float(np.abs(one.reflected - other.reflected).max()))
        if not (one.far_field and other.far_field and one.power and other.power):
            return waves
        peaks = [run.far_field.gain_dbi().max(axis=(1, 2)) for run in (one, other)]
        fields = [np.hstack([run.far_field.e_theta, run.far_field.e_phi]) for run in (one, other)]
        errors, sizes = (np.abs(e).max(axis=(1, 2)) for e in (fields[0] - fields[1], fields[1]))
        efficiencies = one.power.radiation_efficiency - other.power.radiation_efficiency
        return replace(
            waves,
            gain_db=float(np.abs(peaks[0] - peaks[1]).max()),
            efficiency=float(np.abs(efficiencies).max()),
            field=float((errors / sizes).max()),
        )

    def is_within(self, limits: "Difference") -> bool:
        return all(vars(self)[name] <= limit for name, limit in vars(limits).items())


# Between two engines on one problem.
AGREEMENT = Difference(s=0.01, gain_db=0.05, efficiency=0.005, field=0.02)
