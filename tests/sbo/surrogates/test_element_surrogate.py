"""The element's surrogate where the coarse model misleads, on a resonator with a known answer."""

import numpy as np
import pytest

from sbo.surrogates.element import AnchoredSurrogate, CoarseKriging, Sample, port_scalings

SWEEP = np.linspace(8.2e9, 11.8e9, 181)


def resonator(x, shift, resistance=1.0):
    """A series RLC whose resonance is `shift` above 10 GHz."""
    centre = 10e9 * (1 + shift)
    z = resistance * (1 + 30j * (SWEEP / centre - centre / SWEEP))
    return Sample(np.array([x]), ((z - 1) / (z + 1))[:, None, None])


def test_a_fine_run_far_from_the_match_corrects_false_coarse_slopes():
    def fine(x):
        return resonator(x, 0.03 - 0.6 * x, 1.2 - 4 * x)

    coarse = [resonator(x, 0.03 - 1.2 * x, 1.2) for x in (0, 0.03, 0.06)]
    surrogate = AnchoredSurrogate(
        CoarseKriging(SWEEP, coarse, coarse[0]),
        fine(0).s,
        port_scalings(SWEEP, coarse[0].s, fine(0).s),
    )
    corrected = surrogate.corrected_by([fine(-0.04)])
    match, at_hz = np.array([[0.05]]), np.array([10e9])
    assert abs(surrogate.predict(match, at_hz)) > 0.5
    assert abs(corrected.predict(match, at_hz)) < 0.08
    assert corrected.predict(np.zeros((1, 1)), SWEEP)[0] == pytest.approx(fine(0).s)


def test_smoothing_lessens_the_error_of_extrapolating_from_a_step_in_the_mesh():
    coarse = [resonator(x, -0.1 * x + 0.01 * (x > 0)) for x in (0, 0.027, 0.08)]
    ratios = {
        smooth: CoarseKriging(SWEEP, coarse, coarse[0], smooth).change(np.array([[-0.04]]))[0]
        for smooth in (False, True)
    }
    assert abs(ratios[True] - 1.004) < 0.5 * abs(ratios[False] - 1.004)
