import numpy as np
import pytest
import skrf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import label

import solvers
from sbo.antennas.laminates import LAMINATES
from sbo.board.assembly import Finish, fed_board
from sbo.board.correction import Corrector, input_request
from sbo.board.fitting import Sizes
from sbo.board.rules import DesignRules
from sbo.board.sections import Section, each_divider, join
from sbo.board.site import own_board
from sbo.board.surrogate import FeedSurrogate
from sbo.feed.circuit import tree_scattering
from sbo.feed.microstrip import Board, Microstrip
from solvers.results.responses import make_network
from tests.sbo.board.sites import laid_out, site_of

WEIGHTS = np.array([0.6, 1, 0.8]) * np.exp(1j * np.radians([0, -50, -130]))


def reflecting_array(frequency_hz):
    rng = np.random.default_rng(3)
    s = 0.12 * np.exp(2j * np.pi * rng.random((3, 3)))
    sweep = frequency_hz * np.array([0.99, 1, 1.01])
    return make_network(sweep, np.tile((s + s.T) / 2, (3, 1, 1)))


def test_joined_sections_are_what_scikit_rf_connects():
    rng = np.random.default_rng(0)
    parent, child = 0.4 * (rng.random((2, 1, 3, 3)) + 1j * rng.random((2, 1, 3, 3)))
    names = [(range(3), range(2), range(2, 3)), (range(2), range(1), range(1, 2))]
    theirs = skrf.network.connect_s(parent, 1, child, 0)
    order = [0, 2, 3, 1]
    assert join([parent, child], names) == pytest.approx(theirs[:, order][:, :, order])


def test_an_uncorrected_surrogate_is_the_circuit_of_the_routed_lines():
    layout = laid_out([1, 1j, -1, 0.7, 0.5], site_of("cable", 5))
    strip, circuits = layout.site.strip, [each.circuit for each in layout.routed]
    surrogate = FeedSurrogate(strip, each_divider(layout))
    assert surrogate.scattering(layout) == pytest.approx(tree_scattering(circuits, strip))


def test_a_correction_reproduces_its_runs_and_stays_reciprocal():
    layout, rng = laid_out([1, 1j, -1], site_of("cable", 3)), np.random.default_rng(1)
    strip = Microstrip(layout.site.board, [2e9], 2e9)
    surrogate = FeedSurrogate(strip, (Section.of(layout, [0, 1]),))
    error = 0.05 * (rng.random((4, 4)) + 1j * rng.random((4, 4)))
    true = surrogate.scattering(layout) + error + error.T
    sent = np.array([[1, 0.03, 0, 0.02j], [0.01, 1, -0.5j, 0.3]])
    runs = [solvers.Response(np.array([2e9]), a[None], true @ a) for a in sent]
    found = surrogate.corrected(layout, [runs]).scattering(layout)
    assert found @ sent.T == pytest.approx(true @ sent.T)
    assert found == pytest.approx(found.mT)
    assert np.abs(found - true).max() > 1e-3


def test_a_correction_moves_with_the_junction_when_the_input_line_grows():
    """A longer matched line only delays what the runs showed, there and back."""
    layout, rng = laid_out([1, 1j], site_of("cable", 2)), np.random.default_rng(2)
    surrogate = FeedSurrogate(layout.site.strip, each_divider(layout))
    error = 0.2 * (rng.random((3, 3)) + 1j * rng.random((3, 3)))
    true = surrogate.scattering(layout) + error + error.T
    runs = [
        solvers.Response(layout.site.strip.frequencies_hz, a[None], true @ a) for a in np.eye(3)
    ]
    sizes = Sizes.of(layout)
    sizes[1] += layout.site.wavelength / 8
    found = surrogate.corrected(layout, [runs]).scattering(Sizes.around(layout).layout(sizes))
    delay = np.exp(-0.25j * np.pi * np.eye(3)[0])
    assert found == pytest.approx(true * np.outer(delay, delay), abs=0.01)


def test_full_wave_rounds_bring_real_copper_to_its_weights(kept_cache):
    """The verdict is from a run of every port, most of which the correction never saw."""
    site = own_board(3, 0.03, Board(LAMINATES["RO4003C"], 1.524e-3), 3e9, DesignRules())
    layout, array = laid_out(WEIGHTS, site), reflecting_array(site.frequency_hz)
    solver = solvers.FDTD("medium", crowded_edges=True)
    model = solvers.CachedModel(solver, solvers.Store(kept_cache), jobs=1)
    sections = each_divider(layout)
    found = Corrector(WEIGHTS, (3e9, 3e9), array, model).correct(layout, sections)
    assert found.converged and found.rounds.phase_error_deg[0] > 2
    assert 0 < found.cut.phase_error_deg[0] < 5 and 0 < found.cut.amplitude_error_db[0] < 0.5
    blocks = []
    for section in sections:
        drives = (input_request(found.feed.layout, section, waves=w + 0j) for w in np.eye(3))
        runs = model.simulate(list(drives))
        sent = np.array([run.incident[0] for run in runs])
        blocks.append(np.linalg.solve(sent, [run.reflected[0] for run in runs]).T[None])
    (s,) = join(blocks, [section.ports for section in sections])
    ratio = np.linalg.solve(np.eye(3) - s[1:, 1:] @ array.s[1], s[1:, 0]) / WEIGHTS
    assert np.abs(20 * np.log10(np.abs(ratio / ratio[1]))).max() < 0.3
    assert np.abs(np.angle(ratio / ratio[1], deg=True)).max() < 2


@settings(max_examples=6)
@given(st.sampled_from(["behind", "pin", "cable"]), st.integers(0, 2**16), st.booleans())
def test_the_staircase_keeps_each_line_whole_and_each_resistor_joined(kind, seed, crowded_edges):
    rng = np.random.default_rng(seed)
    layout = laid_out(rng.uniform(0.7, 1, 3) * np.exp(6j * rng.random(3)), site_of(kind, 3, 0.7))
    structure = fed_board(layout, Finish()).structure
    grid = solvers.OpenEMS("medium", crowded_edges=crowded_edges).grid(structure)
    level = grid.resistors[0].cells[2]
    metal = np.zeros([2 * len(lines) for lines in grid.lines[:2]], dtype=bool)
    for (x0, x1), (y0, y1), _ in (box for box in grid.sheets if box[2] == level):
        metal[2 * x0 : 2 * x1 + 1, 2 * y0 : 2 * y1 + 1] = True
    nets = label(metal)[0]
    ends = [nets[2 * x, 2 * each.cells[1][0]] for each in grid.resistors for x in each.cells[0]]
    for x, y in (terminal.point for terminal in layout.site.terminals):
        column, row = (
            np.abs(lines - at).argmin() for lines, at in zip(grid.lines, (x, y), strict=False)
        )
        ends.append(nets[2 * column, 2 * row])
    assert len(set(ends)) == 1 and ends[0]
