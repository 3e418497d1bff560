"""The board in words, for the page and for the terminal, and the picture of a refusal."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from sbo.board.rules import LayoutError
from sbo.board.stack import finished_thickness
from sbo.campaign.result import CampaignResult
from sbo.report.plots.layers import draw_fault
from sbo.report.wording import counted, number

REFUSAL = "board_refused.png"


def board_sentences(result: CampaignResult) -> Iterator[str]:
    board = result.board
    if board is None:
        return
    sides = " × ".join(f"{np.ptp(span) * 1e3:.1f}" for span in board.artwork.outline)
    connectors = len(board.artwork.connectors)
    resistors = len(board.artwork.components) - connectors
    parts = counted(connectors, "connector") + f" and {counted(resistors, 'resistor')}" * bool(
        resistors
    )
    thickness = finished_thickness(board.artwork.structure)
    yield f"The board is {sides} mm and {thickness * 1e3:.2f} mm thick, with {parts}."
    first = board.artwork.connectors[0]
    yield f"{first.reference}: {first.value}, {first.package}."
    if not board.holds_antenna:
        yield "It holds the feed alone. Join J2 onwards to ports 1 onwards, by equal cables."
    if board.tuned and result.final_element:
        alone, element = result.final_element.element.dimensions, board.tuned.element
        moved = [
            f"{name} {element.quantity(name).text(value)}"
            for name, value in element.dimensions.items()
            if value != alone[name]
        ]
        if moved:
            yield f"The board detuned the element, so its files have {', '.join(moved)}."
    if board.correction is not None:
        rounds = board.correction.rounds
        first, kept = rounds.iloc[0], rounds[rounds.kept].iloc[0]
        yield (
            f"In full-wave runs its feed is at most {kept.amplitude_error_db:.2f} dB and "
            f"{kept.phase_error_deg:.1f}° off, in round {kept['round']} of {len(rounds)}. Before "
            f"the correction it was {first.amplitude_error_db:.2f} dB and "
            f"{first.phase_error_deg:.1f}°."
        )
        if (cut := board.correction.cut) is not None:
            yield (
                f"The feed was cut into its dividers. Run as one, {cut.sections[0]} differ by "
                f"{cut.amplitude_error_db[0]:.2f} dB and {cut.phase_error_deg[0]:.1f}°."
            )
    if (row := whole_board(result)) is not None:
        figures = [
            f"reflects {number(row['input_match_db'], '.1f')} dB",
            f"has a gain of {number(row['gain_dbi'], '.1f')} dBi",
            f"radiates {row['total_efficiency']:.0%} of the power that it is sent",
        ]
        at = f"at {row['frequency_hz'] / 1e9:.4g} GHz"
        yield f"Simulated whole, {at} it {figures[0]}, {figures[1]}, and {figures[2]}."
        if np.isfinite(row.get("sll_db", np.nan)):
            yield (
                f"Its side lobes are {number(row['sll_db'], '.1f')} dB. An ideal feed gives "
                f"{number(row['ideal_sll_db'], '.1f')} dB and "
                f"{number(row['ideal_gain_dbi'], '.1f')} dBi."
            )
        if board.has_new_weights:
            yield (
                "Its first run missed a limit, so its feed serves new weights: those of "
                "board_waves.csv, and not of weights.csv."
            )
    elif board.holds_antenna:
        yield "It was not simulated whole."


def whole_board(result: CampaignResult) -> dict[str, float] | None:
    """The figures of the board's own run, where the antenna is judged."""
    table = result.board.tables.get("board_antenna") if result.board else None
    if table is None:
        return None
    nearest = (table.frequency_hz - result.board_frequency_hz).abs().argmin()
    return table.iloc[nearest].to_dict()


def write_refusal(error: LayoutError, out: Path) -> Path:
    """Draw the copper that cannot be made, with the place ringed."""
    figure = Figure((10, 6), layout="constrained")
    draw_fault(error, figure.subplots())
    out.mkdir(parents=True, exist_ok=True)
    figure.savefig(out / REFUSAL, dpi=120)
    return out / REFUSAL
