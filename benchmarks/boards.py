"""Each kind of board, simulated whole, beside its antenna without the board.

`python -m benchmarks.boards WORD...` runs the kinds whose names have one of those words.
"""

import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import sbo
import solvers
from benchmarks.figures import Figure, show
from sbo.campaign.whole_board import beam_figures, board_figures

SHIPPED, FINER = "patch-array-board", "fine"
LONE = {"array": None, "beams": None}
MEDIUM = {"models.fine.mesh": "medium"}
ONE_BEAM = {"control": "amplitude-phase", "goal": "gain"}
KINDS: dict[str, tuple[str, dict[str, Any]]] = {
    "Inset patch, edge launch": ("inset-patch", LONE),
    "Inset patch, through hole": ("inset-patch", LONE | {"board.connector": "through-hole"}),
    "Probe-fed patch": ("probe-fed-patch", MEDIUM),
    "Circularly polarised patch": ("circularly-polarised-patch", MEDIUM),
    "Wideband monopole": ("wideband-monopole", MEDIUM),
    "Dual-band inverted-F": ("dual-band-inverted-f", MEDIUM),
    "Dielectric resonator": ("dielectric-resonator", MEDIUM),
    "Four inset patches, steered": (
        "inset-patch",
        {"array.count": 4, "beams": {"theta_deg": [20, 0], "max_gain_loss_db": 1.0}},
    ),
    "Four inset patches, a feed beside them": (
        "inset-patch",
        {
            "array": {"count": 4, "spacing": "0.6 wavelengths"},
            "beams": ONE_BEAM | {"theta_deg": [15]},
        },
    ),
    "A plane of four probe-fed patches": (
        "probe-fed-patch",
        {
            **MEDIUM,
            "array": {"count": [2, 2], "spacing": "0.65 wavelengths"},
            "beams": ONE_BEAM | {"theta_deg": [10]},
            "feed.substrate": {"laminate": "RO4003C", "thickness": "60 mil"},
        },
    ),
}


def on_a_finer_mesh() -> Figure:
    """The same copper, with nothing corrected again."""
    result = sbo.run(SHIPPED)
    like = result.array.request("finer", np.ones(1, dtype=complex))
    copper = result.board.artwork.structure
    request = solvers.Request(
        "board", {}, copper, like.excitation, like.frequencies_hz, like.pattern
    )
    solver = solvers.OpenEMS(FINER, crowded_edges=True)
    (run,) = solvers.CachedModel(solver, solvers.Store()).simulate([request])
    _, beam = beam_figures(run, result.array, result.design.beams[0], result.project.settings)
    finer = beam.assign(input_match_db=board_figures(run).input_match_db).iloc[0]
    words = [
        f"{row.input_match_db:.1f} dB, {row.gain_dbi:.1f} dBi, side lobes {row.sll_db:.1f} dB, "
        f"{row.pointing_error_deg:.1f}° off"
        for row in (result.tables["board_antenna"].iloc[0], finer)
    ]
    limits = result.project.settings.board.limits
    met = all(finer[key.removeprefix("max_")] <= limit for key, limit in limits.items())
    return Figure(
        SHIPPED,
        words[0],
        f"on {FINER}: {words[1]}",
        "its limits, on both",
        met and not result.missed,
    )


def measure(words: Sequence[str] = ("",)) -> Iterator[Figure]:
    for kind, (name, overrides) in KINDS.items():
        if not any(word in kind for word in words):
            continue
        result = sbo.run(sbo.load_project(name, {"board": {}} | overrides))
        board, figures = result.board, result.tables["board_antenna"].set_index("frequency_hz")
        row = figures.loc[result.board_frequency_hz]
        ours = f"{board.worst_match_db:.1f} dB, {row.gain_dbi:.1f} dBi"
        if result.design:
            ours += f", side lobes {row.sll_db:.1f} dB"
            bare = f"ideal feed: {row.ideal_gain_dbi:.1f} dBi, side lobes {row.ideal_sll_db:.1f} dB"
        else:
            first = board.tuned.history.s11_db.iloc[0]
            bare = f"alone: {result.tuned.s11_db:.1f} dB; that design on the board: {first:.1f} dB"
        ours += f", power balance {row.power_imbalance:+.1%}"
        yield Figure(kind, ours, bare, "the project's goals", not result.missed)
    if any(word in SHIPPED for word in words):
        yield on_a_finer_mesh()


if __name__ == "__main__":
    show(measure(sys.argv[1:] or ("",)))
