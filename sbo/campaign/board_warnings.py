"""What a board's designer should know, though it breaks no stated limit."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from sbo.board.artwork import Artwork
from sbo.campaign.board import BoardDesign

# In metres: the largest panel of most board houses, and the width of an SMA jack's body.
LARGEST_PANEL, JACK_WIDTH = (0.45, 0.6), 9.5e-3
# A board's worst reflection, and the most gain that it may lose against an ideal feed.
POOR_MATCH_DB, POOR_FEED_DB = -10.0, 2.0
# The most that a cut may change, in dB and in degrees.
CUT_LIMITS = (0.3, 2.0)


def board_warnings(board: BoardDesign) -> Iterator[str]:
    yield from _of_the_feed(board)
    yield from _of_the_artwork(board.artwork)
    yield from _of_the_run(board)


def _of_the_feed(board: BoardDesign) -> Iterator[str]:
    found = board.correction
    if found and not found.converged:
        kept = found.rounds[found.rounds.kept].iloc[0]
        seen = " The whole board's figures include that error." if board.run else ""
        more = "Use" if board.has_new_weights else "Raise board.max_rounds, or use"
        yield (
            f"The feed did not settle in {len(found.rounds)} rounds: it is "
            f"{kept.amplitude_error_db:.2f} dB and {kept.phase_error_deg:.1f}° off, and reflects "
            f"{kept.input_match_db:.1f} dB.{seen} {more} a finer board.mesh or a thinner substrate."
        )
    if found and found.cut is not None:
        _, *errors = found.cut.iloc[0]
        if np.greater(errors, CUT_LIMITS).any():
            yield (
                "Two of the feed's sections, simulated as one, differ by {:.2f} dB and {:.1f}° "
                "from their separate runs. Use a finer board.mesh.".format(*errors)
            )


def _of_the_artwork(artwork: Artwork) -> Iterator[str]:
    sides = sorted(high - low for low, high in artwork.outline)
    if np.greater(sides, LARGEST_PANEL).any():
        yield (
            f"The board is {sides[1] * 1e3:.0f} × {sides[0] * 1e3:.0f} mm. Few board houses make "
            "more than 600 × 450 mm, so ask yours first."
        )
    for one, other in combinations(artwork.connectors, 2):
        if (apart := math.dist(one.centre, other.centre)) < JACK_WIDTH:
            yield (
                f"{one.reference} and {other.reference} stand {apart * 1e3:.1f} mm apart, which is "
                "too near for two SMA jacks. Solder thin cables there instead."
            )
            return


def _of_the_run(board: BoardDesign) -> Iterator[str]:
    figures = board.tables.get("board_antenna")
    if figures is not None and "ideal_gain_dbi" in figures:
        lost_db = (figures.ideal_gain_dbi - figures.gain_dbi).min()
        if lost_db > POOR_FEED_DB:
            yield (
                f"The whole board has {lost_db:.1f} dB less gain than with an ideal feed. Long "
                "lines lose power. Wide ones radiate, and detune the elements beside them: use a "
                "thinner substrate, or an element that is fed from behind the ground."
            )
    if board.worst_match_db is not None and board.worst_match_db > POOR_MATCH_DB:
        yield f"With its connectors, the whole board reflects {board.worst_match_db:.1f} dB."
