"""The circuit model of edition 1, whose manifests do not hold the sizes of a feed."""

import skrf
from skrf.media import MLine

from sbo.feed.circuit import Load
from sbo.feed.design import load_matrices
from sbo.feed.microstrip import Board, Microstrip
from sbo.legacy.rules import replaces
from solvers.results.responses import interpolate_frequency
from solvers.units import Complexes, Floats


@replaces(Microstrip.with_foil, until=1)
def with_the_librarys_loss(strip: Microstrip, line: MLine) -> tuple[Complexes, Complexes]:
    return line.z0_characteristic, line.gamma


@replaces(load_matrices, until=1)
def linear_load(load: skrf.Network | None, at_hz: Floats, ports: int, board: Board) -> Load | None:
    return None if load is None else Load(interpolate_frequency(load.f, load.s, at_hz))
