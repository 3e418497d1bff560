import numpy as np
import pytest

from sbo.synthesis import (
    Ceiling,
    Limits,
    Method,
    PencilBeam,
    ShapedBeam,
    design_scan_table,
    synthesise,
    tolerance,
)
from solvers.errors import InputError


def test_a_dual_mode_table_keeps_its_limits_between_the_knots(arrays):
    model = arrays.coupled(6, 0.7, ports_per_element=2)
    limits = Limits(max_mode_ratio=1, max_gain_loss_db=1)
    table = design_scan_table(model, [PencilBeam(34), PencilBeam(30)], limits)
    beams = table.beams()
    assert [beam.metrics.theta_deg for beam in beams] == [30, 31, 32, 33, 34]
    assert all(beam.met for beam in beams)
    alone = synthesise(model, PencilBeam(34), limits, method=Method(starts=16))
    assert max(beam.metrics.sll_db for beam in beams) < alone.metrics.sll_db + 1
    power = np.sum(np.abs(table.weights_at(31.7).reshape(6, 2)) ** 2, axis=1)
    np.testing.assert_allclose(power, power[0])
    with pytest.raises(InputError, match="from 30° to 34°"):
        table.weights_at(35)


def test_a_table_can_scan_round_a_cone_on_shifter_steps(arrays):
    goals = [PencilBeam(40, phi, region="cone") for phi in (0, 3)]
    table = design_scan_table(arrays.ideal((4, 3)), goals, Limits(phase_bits=6))
    assert table.beam_at(1.5).metrics.phi_deg == 1.5
    np.testing.assert_allclose(table.weights_at(1.5) ** 64, 1, atol=1e-9)


def test_a_table_needs_one_scan(arrays):
    with pytest.raises(InputError, match="along one scan"):
        design_scan_table(arrays.ideal((4, 3)), [PencilBeam(10, 0), PencilBeam(20, 30)], Limits())


def test_phase_errors_cost_the_gain_that_ruze_predicts(arrays):
    model = arrays.ideal(32)
    beam = synthesise(model, PencilBeam(0), method=Method("conventional"))
    spread = tolerance(model, beam, amplitude_db=0, phase_deg=20, trials=2000)
    coherent = np.exp(-(np.radians(20) ** 2))
    assert np.mean(10 ** (spread.gain_dbi / 10)) == pytest.approx(31 * coherent + 1, rel=0.003)
    assert spread.share_met == np.mean(spread.sll_db <= beam.metrics.sll_db + 1)
    assert 0.1 < spread.share_met < 0.9
    again = tolerance(model, beam, amplitude_db=0, phase_deg=20, trials=2000)
    assert np.array_equal(spread.sll_db, again.sll_db)


def test_a_tight_mask_survives_no_errors_and_fails_large_ones(arrays):
    model = arrays.coupled()
    goal = ShapedBeam("flat-top", (-15, 15), 0.5, ceilings=(Ceiling((35, 90), -20),))
    beam = synthesise(model, goal, Limits("amplitude-phase"), method=Method(starts=8))
    exact = tolerance(model, beam, amplitude_db=0, phase_deg=0, trials=3)
    assert exact.share_met == 1
    np.testing.assert_allclose(exact.sll_db, beam.metrics.sll_db)
    assert tolerance(model, beam, amplitude_db=2, phase_deg=15, trials=100).share_met < 0.05
