import pytest

from benchmarks.solver_choice import StaircaseFDTD
from solvers import FDTD


@pytest.fixture(scope="module", params=[FDTD, StaircaseFDTD])
def engine(request):
    """The second stands in for openEMS, which tests/solvers/builtin shows to agree with it."""
    return request.param
