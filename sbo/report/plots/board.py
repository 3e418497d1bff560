"""The board: its copper, the waves that its feed delivers, and its own run."""

import numpy as np
from matplotlib.axes import Axes

from sbo.campaign.board import BoardDesign
from sbo.campaign.result import CampaignResult
from sbo.report.plots.layers import draw_board
from sbo.report.plots.style import (
    BLUE,
    FREQUENCY,
    GAIN,
    GREY,
    INK,
    ORANGE,
    RED,
    THETA,
    finish,
    level_range,
    required,
    theta_axis,
)
from sbo.synthesis import trace
from solvers.results.responses import frequency_index


def board(result: CampaignResult, axes: Axes) -> None:
    """All the board's copper, with its holes and parts, as it is written to the Gerber files.

    >>> from matplotlib.figure import Figure
    >>> import sbo
    >>> result = sbo.run(sbo.load_project("four-patches", {"board.simulate": False}))
    >>> sbo.plots.board(result, Figure().subplots())
    """
    draw_board(_board(result).artwork, axes)


def board_waves(result: CampaignResult, axes: Axes, unit: str = "db") -> None:
    """The wanted amplitude ("db") or phase ("deg") at each port, beside the delivered one."""
    table = required(_board(result).tables.get("board_waves"), "feed in copper")
    turns = 0.0 if unit == "db" else np.unwrap(table.wanted_deg, period=360) - table.wanted_deg
    styles = (
        ("wanted", "wanted", "o-", {"color": INK, "markerfacecolor": "white", "linewidth": 0.8}),
        ("uncorrected", "before correction", "x", {"color": ORANGE}),
        ("delivered", "delivered", ".", {"color": BLUE}),
    )
    for column, label, marks, style in styles:
        axes.plot(table.port, table[f"{column}_{unit}"] + turns, marks, label=label, **style)
    axes.locator_params(axis="x", integer=True)
    finish(axes, "Port", "Amplitude (dB)" if unit == "db" else "Phase (°)")


def board_match(result: CampaignResult, axes: Axes) -> None:
    """The reflection at the whole board's connectors."""
    table = required(_board(result).tables.get("board_match"), "run of the whole board")
    axes.plot(table.frequency_hz / 1e9, table.input_match_db, color=BLUE, label="whole board")
    axes.axvline(result.project.settings.frequency / 1e9, color=GREY, linewidth=0.8)
    settings = result.project.settings.board
    if settings and settings.max_input_match_db is not None:
        axes.axhline(settings.max_input_match_db, color=RED, ls="--", linewidth=1, label="limit")
    finish(axes, FREQUENCY, "Input reflection (dB)")


def board_pattern(result: CampaignResult, axes: Axes) -> None:
    """The whole board's pattern at the design frequency, beside that of an ideal feed."""
    settings, design = result.project.settings, required(result.design, "beams")
    cuts = required(_board(result).traces or None, "run of the whole board")
    cut = cuts[frequency_index([each.frequency_hz for each in cuts], settings.frequency)]
    required(cut.kind == "cut" or None, "cut through its board's beam")
    ideal = trace(design.model, design.beams[settings.feed.beam - 1 if settings.feed else 0])
    axes.plot(ideal.axis, ideal.gain_dbi, color=GREY, label="ideal feed")
    axes.plot(cut.axis, cut.gain_dbi, color=BLUE, label="whole board")
    theta_axis(axes)
    axes.set_ylim(*level_range(np.nanmax(ideal.gain_dbi), 45))
    finish(axes, THETA, GAIN)


def _board(result: CampaignResult) -> BoardDesign:
    return required(result.board, "board")
