"""The circuit model and the engine's microstrip ports, each the other's check."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import skrf
from skrf.media import MLine

from benchmarks import feed_full_wave as check
from sbo.feed.layout import chain_structure, divider_structure
from sbo.feed.parts import Line
from solvers import FDTD, OpenEMS
from solvers.errors import InputError
from solvers.structure import MicrostripPort

# Coarser than the benchmark's.
MESH = "medium"


def test_a_line_has_scikit_rfs_impedance_and_delay():
    width, length = 1e-3, 0.042
    thin = replace(check.BOARD, copper=0.0)
    structure = chain_structure([Line("delay line", width, length)], thin, 1.1e9)
    response = check.simulate(structure, mesh=MESH)
    even, odd = (
        (response.reflected @ signs) / (response.incident @ signs) for signs in ([1, 1], [1, -1])
    )
    open_half, shorted_half = (50 * (1 + value) / (1 - value) for value in (even, odd))
    sweep = skrf.Frequency.from_f(check.FREQUENCIES, "hz")
    line = MLine(sweep, w=width, h=0.82e-3, ep_r=3.38, tand=0.0027, f_epr_tand=1.1e9)
    assert np.sqrt(open_half * shorted_half) == pytest.approx(line.z0_characteristic, rel=0.05)
    beta = 2 * np.arctan(np.sqrt(-shorted_half / open_half)).real / length
    assert beta == pytest.approx(line.gamma.imag, rel=0.01)


def test_an_unequal_divider_agrees_with_the_circuit():
    full_wave, circuit = check.divider_waves(mesh="draft")
    db, degrees = check.worst_difference(full_wave, circuit)
    assert db <= 0.5 and degrees <= 5
    assert np.abs(full_wave[:, 0]).max() < 0.1


def test_the_resistor_isolates_the_outputs():
    full_wave, circuit = check.divider_waves(driven=1, mesh="fine")
    # Without the resistor, the other output would get about half of the wave.
    assert np.abs(full_wave[:, 2]).max() < 0.12
    assert np.abs(full_wave - circuit).max() < 0.05


@pytest.mark.openems
def test_the_resistor_also_matches_the_driven_output_in_openems():
    # A microstrip's fields stay near the board, so a near and cheap wall will do.
    engine = partial(OpenEMS, air_margin=0.1, boundary="mur")
    full_wave, circuit = check.divider_waves(driven=1, mesh=MESH, engine=engine)
    assert np.abs(full_wave[:, 1:]).max() < 0.12
    assert np.abs(full_wave - circuit).max() < 0.07


def test_a_stub_section_agrees_with_the_circuit():
    full_wave, circuit = check.stub_waves(MESH)
    db, degrees = check.worst_difference(full_wave, circuit)
    assert db <= 0.5 and degrees <= 5
    assert np.abs(full_wave[:, 0]).max() < 10 ** (-15 / 20)


def test_a_port_measured_on_its_own_source_is_refused(board):
    structure = chain_structure([Line("delay line", 2e-3, 0.02)], board, 1.1e9)
    parts = [replace(p, length=0) if isinstance(p, MicrostripPort) else p for p in structure.parts]
    with pytest.raises(InputError, match="measured on its own source"):
        FDTD("coarse").grid(replace(structure, parts=tuple(parts)))


def test_a_divider_with_stubs_is_not_drawn(paper_feed):
    with pytest.raises(InputError, match="no room for stubs"):
        divider_structure(paper_feed.dividers[0], paper_feed.board, 1.1e9)
