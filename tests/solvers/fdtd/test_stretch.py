"""A strip keeps its width and its length where other edges have taken its lines."""

import numpy as np
import pytest

from solvers.fdtd.mesh import grid
from solvers.fdtd.mesh.stretch import Stretch, shortest_lines
from solvers.model import Request
from solvers.openems import OpenEMS
from solvers.structure import Ground, Laminate, Material, MicrostripPort, Sheet, Structure
from solvers.structure.material import AIR

MM, HZ = 1e-3, 10e9
HEIGHT, HALF_WIDTH = 0.76 * MM, 0.6 * MM
BOARD = Material("board", 3.5, 0.002)
SOLVER = OpenEMS("medium", 0.3, "mur", crowded_edges=True)


def strip(*earlier):
    """Parts that are drawn `earlier` get their lines first."""
    across = (-HALF_WIDTH, HALF_WIDTH)
    ports = (
        MicrostripPort((x, across[0], 0), (x, across[1], HEIGHT), "z", 50.0, "x", inside)
        for x, inside in ((-12 * MM, 5 * MM), (12 * MM, -5 * MM))
    )
    parts = (*earlier, Sheet.rectangle("top", (-12 * MM, 12 * MM), across, HEIGHT), *ports)
    layers = Ground(0.0), Laminate(BOARD, (0.0, HEIGHT))
    return Structure(HZ, parts, layers, ((-16 * MM, 21 * MM), (-6 * MM, 6 * MM)), 3)


def line_ohms(structure):
    grid.discretise.cache_clear()
    run = SOLVER.solve(Request("strip", {}, structure, (1, 0), (HZ,)))
    volts, amps = (run.incident[0] + sign * run.reflected[0] for sign in (1, -1))
    return 50 * np.sqrt(np.diff(volts**2) / np.diff(amps**2))[0].real


def acting_length(found, first, last):
    """Along the strip's middle, between two lines."""
    cells, middle = np.diff(found.lines[0]), np.abs(found.lines[1]).argmin()
    for each in found.stretches:
        if each.cells[1][0] <= middle < each.cells[1][1]:
            cells[slice(*each.cells[0])] *= each.factors[0]
    return cells[first:last].sum()


@pytest.mark.openems
def test_a_strip_on_the_lines_of_a_wider_pad_has_its_own_impedance(monkeypatch):
    wider = HALF_WIDTH + 0.1 * MM
    crowded = strip(Sheet.rectangle("top", (17 * MM, 18.5 * MM), (-wider, wider), HEIGHT))
    alone = line_ohms(strip())
    assert line_ohms(crowded) == pytest.approx(alone, rel=0.01)
    monkeypatch.setattr(grid, "stretches", lambda *_: ())
    assert line_ohms(crowded) < 0.93 * alone
    grid.discretise.cache_clear()


def test_a_reference_plane_that_shares_a_line_keeps_its_strips_length():
    beside = MicrostripPort(
        (-12 * MM, 3 * MM, 0), (-12 * MM, 4 * MM, HEIGHT), "z", 50.0, "x", 4.9e-3
    )
    other = Sheet.rectangle("top", (-12 * MM, -3 * MM), (3 * MM, 4 * MM), HEIGHT)
    found = SOLVER.grid(strip(other, beside))
    (_, shared), (_, first), (_, last) = (port.plane for port in found.ports)
    assert first == shared
    assert acting_length(found, first, last) == pytest.approx(14 * MM, abs=0.01 * MM)


def test_a_branch_on_the_lines_of_a_pad_joins_its_strip_at_its_own_place():
    def to_the_branch(*earlier):
        branch = Sheet.rectangle("top", (1 * MM, 2.2 * MM), (0, 4 * MM), HEIGHT)
        found = SOLVER.grid(strip(*earlier, branch))
        corner = np.abs(found.lines[0] - 1.2 * MM).argmin()
        return found.lines[0][corner], acting_length(found, found.ports[0].plane[1], corner)

    pad = Sheet.rectangle("top", (1.1 * MM, 2.3 * MM), (-5 * MM, -3.5 * MM), HEIGHT)
    (line, alone), (shared, crowded) = to_the_branch(), to_the_branch(pad)
    assert shared - line > 0.08 * MM
    assert crowded == pytest.approx(alone, abs=0.02 * MM)


def test_a_stretch_is_made_of_whatever_it_passes_through():
    blocks = [(BOARD, ((0, 9), (0, 9), (0, 2)))]
    found = Stretch(((3, 4), (7, 11), (1, 3)), (1.2, 1.0, 1.0)).fillings(blocks)
    assert set(found) == {
        (BOARD, ((3, 4), (7, 9), (1, 2))),
        (AIR, ((3, 4), (9, 11), (1, 2))),
        (AIR, ((3, 4), (7, 11), (2, 3))),
    }


def test_only_a_shrunken_cell_shortens_the_time_step():
    among = [Stretch(((n, n + 1),) * 3, (factor, 1.0, 1.0)) for n, factor in ((0, 2.0), (1, 0.5))]
    assert np.diff(shortest_lines([np.arange(4.0)] * 3, among)[0]).tolist() == [1, 0.5, 1]
