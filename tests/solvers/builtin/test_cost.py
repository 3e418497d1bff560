import sys

import pytest

from benchmarks.engine_cases import patches, request_for
from benchmarks.engine_meters import peak_bytes
from solvers import FDTD


@pytest.mark.skipif(sys.platform != "linux", reason="reads the process's high-water mark")
def test_a_run_with_many_far_fields_stays_within_its_estimate():
    engine, request = FDTD("medium"), request_for(patches(4), field_count=25)
    assert 0.3 < peak_bytes(engine, request) / engine.estimate(request).memory_bytes < 1
