"""The waves that go in are those that were asked for."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.validation import TRIO, WAVES, patch_request
from solvers import FDTD
from solvers.builtin.sources import Pulse
from solvers.fdtd.problem import BAND

shares = st.floats(*BAND)


@pytest.mark.parametrize("band", [(1, 1), (0.9, 1.1), BAND], ids=str)
def test_amplitudes_and_phases_hold_all_over_the_band(band):
    request = patch_request(TRIO, WAVES, tuple(np.unique(10e9 * np.linspace(*band, 13))))
    ratios = FDTD("sketch").solve(replace(request, pattern=None)).incident / WAVES
    assert np.abs(ratios - 1).max() < 0.003


@given(shares, shares, st.floats(-np.pi, np.pi))
def test_the_pulse_has_any_phase_leaves_no_charge_and_does_not_alias(one, other, phase):
    low, high, step = min(one, other), max(one, other), 1 / 200
    pulse = Pulse.over(low, high)
    samples = pulse.samples(step)

    def spectrum(wave, frequencies):
        times = step * np.arange(len(samples))
        return np.exp(-2j * np.pi * np.outer(frequencies, times)) @ (wave * samples).real

    band, wave = np.linspace(low, high, 21), np.exp(1j * phase)
    assert spectrum(wave, band) / spectrum(1, band) == pytest.approx(wave, abs=1e-3)
    weakest = np.abs(spectrum(1, band)).min()
    assert abs(spectrum(wave, [0])[0]) < 1e-6 * weakest
    assert np.abs(spectrum(wave, 2 * pulse.highest_hz - band)).max() < 1e-3 * weakest
