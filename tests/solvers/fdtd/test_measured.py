"""Antennas that were built and measured, at the default settings."""

import pytest

from benchmarks.measured import DIPOLE_DBI, MEDIAN_ERROR, simulate
from benchmarks.measured_boards import yagi_request
from benchmarks.measured_cases import SHEEN, VIEZBICKE
from solvers import CachedModel


def test_a_line_fed_patch_resonates_where_it_was_measured(engine, store):
    ours = simulate(CachedModel(engine(), store), SHEEN)
    assert ours.resonance_ghz == pytest.approx(SHEEN.resonance_ghz, rel=MEDIAN_ERROR)


@pytest.mark.parametrize("case", VIEZBICKE, ids=lambda case: case.name)
def test_a_yagi_whose_rods_differ_by_less_than_a_cell_has_its_gain(engine, case):
    run = engine().solve(yagi_request(case))
    gain_dbi = run.far_field.gain_dbi(run.power.accepted[0])[0, 0, 0]
    assert gain_dbi - DIPOLE_DBI == pytest.approx(case.gain_dbd, abs=0.5)
