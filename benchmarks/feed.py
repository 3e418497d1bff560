"""The feed for Pirhadi, Rahmani and Mallahzadeh's Table 1, and for larger arrays."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.figures import Figure, show
from sbo.feed import Board, Feed, design_feed
from solvers.structure import Material
from solvers.units import Complexes

AMPLITUDES = np.array([0.3, 0.24, 0.35, 1, 1, 0.33, 0.12, 0.16, 0.16, 0.16, 0.16])
PHASES_DEG = [274.5, 211.2, 246.5, 186.9, 132.7, 87.25, 102.2, 120.9, 118.9, 53.33, 59.44]
TABLE_1 = AMPLITUDES * np.exp(1j * np.radians(PHASES_DEG))
BOARD = Board(Material("RO4003", 3.38, 0.0027), 0.82e-3)


def timed_design(weights: Complexes) -> tuple[Feed, float]:
    start = time.process_time()
    feed = design_feed(weights, BOARD, 1.1e9, (0.95e9, 1.25e9))
    return feed, time.process_time() - start


def measure() -> Iterator[Figure]:
    feed, seconds = timed_design(TABLE_1)
    yield Figure("Feed for Table 1: design", f"{seconds:.1f} s", "", "30 s", seconds <= 30)
    accuracy = feed.accuracy()
    for row, where, paper, max_deg, max_db in (
        ("centre", "at 1.1 GHz", "paper, full-wave: 7.3°, 2.5 dB", 2, 0.3),
        ("band", "from 0.95 to 1.25 GHz", "", 6, 0.7),
    ):
        db, degrees, _ = accuracy.loc[row]
        yield Figure(
            f"Its worst output {where}, circuit model",
            f"{degrees:.2f}°, {db:.2f} dB",
            paper,
            f"{max_deg}°, {max_db} dB",
            bool(degrees <= max_deg and db <= max_db),
        )
    match = accuracy.loc["band", "input_match_db"]
    yield Figure("Its input match over the band", f"{match:.1f} dB", "", "−15 dB", match <= -15)
    random = np.random.default_rng(0)
    for count in (32, 128):
        weights = random.uniform(0.5, 1, count) * np.exp(2j * np.pi * random.random(count))
        feed, seconds = timed_design(weights)
        db, degrees, _ = feed.accuracy().loc["band"]
        ours = f"{seconds:.1f} s; {degrees:.2f}°, {db:.2f} dB over the band"
        yield Figure(f"Feed for {count} random weights", ours)


if __name__ == "__main__":
    show(measure())
