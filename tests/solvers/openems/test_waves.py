"""What openEMS's own sources, probes and field dumps must get right, on any mesh."""

import numpy as np
import pytest

from benchmarks import validation as check
from solvers.openems import OpenEMS, xml_input

pytestmark = pytest.mark.openems
SKETCH = OpenEMS("sketch")


@pytest.fixture(scope="module")
def trio():
    return check.Trio.simulate(SKETCH)


def test_an_all_port_run_sends_in_the_requested_waves(trio):
    ratio = trio.together.incident_at(check.PATCH_HZ) / check.WAVES
    time_step = SKETCH.grid(check.patch_request(check.TRIO).structure).time_step
    assert np.abs(ratio) == pytest.approx(1, abs=0.005)
    assert np.ptp(np.angle(ratio)) < 2 * np.pi * check.PATCH_HZ * time_step


def test_idle_ports_are_matched_loads(trio):
    incident = np.stack([run.incident for run in trio.alone], axis=1)
    assert np.abs(incident - np.eye(3)).max() < 0.003


def test_an_all_port_run_equals_the_superposed_runs(trio):
    assert trio.superposition_db < -40


def test_a_far_field_at_the_top_of_the_pulses_band_does_not_alias(monkeypatch):
    request, solver = check.patch_request(frequencies_hz=(15e9,)), OpenEMS("coarse", boundary="mur")
    found = solver.solve(request).far_field.e_theta
    monkeypatch.setattr(xml_input, "dump_frequencies", lambda wanted, _: (*wanted, 80e9))
    oversampled = solver.solve(request).far_field.e_theta
    assert np.abs(found - oversampled).max() < 0.01 * np.abs(oversampled).max()


def test_the_far_field_equals_nf2ffs(tmp_path):
    assert check.transform_error_db(tmp_path) < -80
