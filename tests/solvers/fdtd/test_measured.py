"""A board that was built and measured, at the default settings."""

import pytest

from benchmarks.measured import MEDIAN_ERROR, simulate
from benchmarks.measured_cases import SHEEN
from solvers import CachedModel


def test_a_line_fed_patch_resonates_where_it_was_measured(engine, store):
    ours = simulate(CachedModel(engine(), store), SHEEN)
    assert ours.resonance_ghz == pytest.approx(SHEEN.resonance_ghz, rel=MEDIAN_ERROR)
