import pytest

from benchmarks.feed import BOARD, TABLE_1
from sbo.feed import design_feed


@pytest.fixture(scope="session")
def board():
    return BOARD


@pytest.fixture(scope="session")
def paper_feed():
    """For the compensated weights of Pirhadi, Rahmani and Mallahzadeh's Table 1."""
    return design_feed(TABLE_1, BOARD, 1.1e9, (0.95e9, 1.25e9))
