import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbo import ANTENNAS, LAMINATES, Element, Substrate
from sbo.antennas.dual_mode_patch import disc_radius
from sbo.antennas.layout import array_structure, mirror_ports
from sbo.optimise.match import default_sweep, scattering
from solvers import FDTD, InputError, Material, PatternGrid, Request, grid_positions
from solvers.units import SPEED_OF_LIGHT

PATCH = ANTENNAS["dual-mode-patch"]
PAPER = Substrate(LAMINATES["RT5880"], 1e-3)
START = Element(PATCH, PAPER, 9e9, PATCH.sketch(PAPER, 9e9).dimensions)


def test_the_cavity_model_gives_the_papers_radii():
    assert disc_radius(1, PAPER, 9e9) == pytest.approx(6.1e-3, rel=0.02)
    assert disc_radius(2, PAPER, 9e9) == pytest.approx(10.1e-3, rel=0.02)


@given(st.floats(1e9, 40e9), st.floats(2.0, 10.5), st.floats(0.005, 0.04))
def test_the_sketch_fits_the_papers_spacing_on_any_board(frequency, permittivity, thickness):
    wavelength = SPEED_OF_LIGHT / frequency
    substrate = Substrate(Material("any", permittivity), thickness * wavelength)
    sketch = PATCH.sketch(substrate, frequency)
    assert all(low < sketch.dimensions[name] < high for name, (low, high) in sketch.bounds.items())
    element = PATCH.draw(sketch.dimensions, substrate, frequency)
    pair = array_structure(element, grid_positions((2, 1), (0.7 * wavelength, 0)))
    assert len(FDTD("coarse").grid(pair).ports) == 4


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ({"d1": -1e-3}, "positive"),
        ({"r2": 12e-3}, "half of board"),
        ({"clearance": 0.9e-3}, "shorts probe 1"),
        ({"d1": 5.5e-3}, "under the upper disc"),
        ({"d2": 10e-3}, "under the lower disc"),
        ({"d2": 3e-3}, "beyond d1"),
    ],
)
def test_parts_that_collide_are_refused(change, advice):
    with pytest.raises(InputError, match=advice):
        START.with_dimensions(change).structure()


def test_a_laminate_too_thick_for_a_patch_is_refused():
    with pytest.raises(InputError, match="too thick"):
        PATCH.sketch(PAPER, 60e9)


def test_the_probes_leave_no_mirror_across_the_scan_plane_to_save_runs():
    assert mirror_ports(START.structure(), 0) is None


def test_tm11_peaks_and_tm21_has_its_null_at_broadside():
    theta, sweep = np.arange(-60.0, 61, 2), default_sweep(9e9)
    cut = PatternGrid((9e9,), tuple(theta), (0.0,))
    # The sketch is only a start: its upper disc resonates low, and couples too strongly.
    shares = {"r1": 0.985, "d1": 0.95}
    tuned = START.with_dimensions({name: k * START.dimensions[name] for name, k in shares.items()})
    runs = [
        FDTD("fine").solve(Request("", {}, tuned.structure(), waves, tuple(sweep), cut))
        for waves in ((1, 0), (0, 1))
    ]
    s = scattering(runs)[list(sweep).index(9e9)]
    assert np.abs(np.diag(s)).max() < 10 ** (-15 / 20)
    first, second = (run.far_field.gain_dbi().ravel() for run in runs)
    assert abs(theta[first.argmax()]) <= 6
    assert first.max() == pytest.approx(7, abs=1)
    assert abs(theta[second.argmin()]) <= 4
    assert second[theta == 0] < second.max() - 15
    # TM21 adds to TM11 on one side and takes from it on the other, which moves the element's beam.
    ratio = (runs[1].far_field.e_theta / runs[0].far_field.e_theta).ravel()
    assert abs(np.angle(ratio[theta == 40] / ratio[theta == -40], deg=True)) > 140
