"""What a board's designer should know, though it breaks no stated limit."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from sbo.antennas.bonding import bare_joints
from sbo.antennas.laminates import BOND_PLIES, STOCK_THICKNESSES
from sbo.board.artwork import Artwork
from sbo.campaign.board import BoardDesign
from sbo.project.board import BoardSettings
from solvers.structure import Laminate

# In metres: the largest panel of most board houses, and the width of an SMA jack's body.
LARGEST_PANEL, JACK_WIDTH = (0.45, 0.6), 9.5e-3
# A board's worst reflection, and the most gain that it may lose against an ideal feed.
POOR_MATCH_DB, POOR_FEED_DB = -10.0, 2.0
# The most that a cut may change, in dB and in degrees.
CUT_LIMITS = (0.3, 2.0)
# A stock core in mils may be written in rounded millimetres.
SAME_THICKNESS = 0.02


def board_warnings(board: BoardDesign, table: BoardSettings) -> Iterator[str]:
    yield from _of_the_feed(board)
    yield from _of_the_artwork(board.artwork)
    yield from _of_the_stack(board.artwork)
    yield from _of_idle_keys(board.artwork, table)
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


def _of_the_stack(artwork: Artwork) -> Iterator[str]:
    laminates = [layer for layer in artwork.structure.layers if isinstance(layer, Laminate)]
    for name, size in sorted({(s.material.name, round(np.ptp(s.z), 7)) for s in laminates}):
        stock = np.array(STOCK_THICKNESSES.get(name, [size]))
        nearest = stock[np.abs(stock - size).argmin()]
        if abs(nearest / size - 1) > SAME_THICKNESS:
            yield (
                f"{name} is not stocked at {size * 1e3:.4g} mm, as far as we know. The nearest "
                f"core is {nearest * 1e3:.3f} mm. Design on that, or ask the board house first."
            )
    if bare_joints(artwork.structure):
        yield (
            "The board's cores were simulated with no bond ply between them, and a real one will "
            "detune it. Leave out board.bond_ply, and run it without --offline."
        )
    if artwork.surface_finish == "ENIG":
        yield "The nickel under an ENIG finish adds loss that was not simulated."


def _of_idle_keys(artwork: Artwork, table: BoardSettings) -> Iterator[str]:
    antenna, whole = artwork.antenna, artwork.structure
    if table.connector and antenna and antenna.ports == whole.ports:
        yield (
            "board.connector changed nothing: this antenna needs no line, so its own ports set "
            f"the kind ({artwork.connectors[0].package})."
        )
    ply = BOND_PLIES.get(table.bond_ply or "")
    if ply and all(block.material != ply.material for block in whole.dielectrics):
        yield "board.bond_ply changed nothing: this board has no two cores to bond."
    if table.resistor_package and len(artwork.components) == len(artwork.connectors):
        yield "board.resistor_package changed nothing: this board has no Wilkinson divider."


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
