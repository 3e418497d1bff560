"""The board: its copper, the waves that its feed delivers, and its own run."""

import numpy as np
from matplotlib.axes import Axes

from sbo.campaign.board import BoardDesign
from sbo.campaign.feed import feed_table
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
from sbo.surrogates.secant import field_of
from sbo.synthesis import trace
from solvers.figures import ElementResponse
from solvers.model import Response
from solvers.results.responses import frequency_index
from solvers.units import ISOTROPIC_VOLTS, power_db


def board(result: CampaignResult, axes: Axes) -> None:
    """All the board's copper, with its holes and parts, as it is written to the Gerber files.

    >>> from matplotlib.figure import Figure
    >>> import sbo
    >>> as_drawn = {"element.tune": [], "board.simulate": False}
    >>> result = sbo.run(sbo.load_project("wideband-monopole", as_drawn))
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
    axes.axvline(result.board_frequency_hz / 1e9, color=GREY, linewidth=0.8)
    goals = result.final_element.goals if result.final_element and not result.design else ()
    matches = [each.goal for each in goals if each.figure == "s11_db" and each.goal.max is not None]
    for number, goal in enumerate(matches):
        ends, label = np.array(goal.span_hz) / 1e9, "" if number else "goal"
        axes.plot(ends, np.full(2, goal.max), "-" if goal.band_hz else "v", color=RED, label=label)
    settings = result.project.settings.board
    if settings and settings.max_input_match_db is not None:
        axes.axhline(settings.max_input_match_db, color=RED, ls="--", linewidth=1, label="limit")
    finish(axes, FREQUENCY, "Input reflection (dB)")


def board_pattern(result: CampaignResult, axes: Axes) -> None:
    """The whole board's pattern beside an ideal feed's, or else its two principal cuts."""
    settings, board = result.project.settings, _board(result)
    run, design = required(board.run, "run of the whole board"), result.design
    if design is None or board.traces[0].kind != "cut":
        _principal_cuts(result, run, axes)
        return
    at = frequency_index(field_of(run).frequencies_hz, settings.frequency)
    cut = board.traces[at]
    ideal = trace(design.model, design.beams[feed_table(settings).beam - 1])
    axes.plot(ideal.axis, ideal.gain_dbi, color=GREY, label="ideal feed")
    axes.plot(cut.axis, cut.gain_dbi, color=BLUE, label="whole board")
    if settings.board and settings.board.max_sll_db is not None:
        limit_dbi = board.tables["board_antenna"].gain_dbi[at] + settings.board.max_sll_db
        axes.axhline(limit_dbi, color=RED, ls="--", linewidth=1, label="side-lobe limit")
    theta_axis(axes)
    axes.set_ylim(*level_range(np.nanmax(ideal.gain_dbi), 45))
    finish(axes, THETA, GAIN)


def _principal_cuts(result: CampaignResult, run: Response, axes: Axes) -> None:
    """Along the beam's φ and across it. An array's run has only the front half of the sphere."""
    field, at_hz = field_of(run), result.board_frequency_hz
    at, size = frequency_index(field.frequencies_hz, at_hz), np.linalg.norm(run.incident_at(at_hz))
    parts = (each[at][None] / size / ISOTROPIC_VOLTS for each in (field.e_theta, field.e_phi))
    known = ElementResponse(
        at_hz, run.reflected, None, None, field.theta_deg, field.phi_deg, *parts
    )
    beam = feed_table(result.project.settings).beam
    aim = result.design.beams[beam - 1].metrics.phi_deg if result.design else 0
    reach = 90 if result.design else 180
    theta, gains = np.arange(-reach, reach + 0.1, 0.5), []
    for phi, colour in ((aim, BLUE), (aim + 90, ORANGE)):
        gains.append(power_db(np.sum(np.abs(known.far_field(theta, phi)) ** 2, axis=0)))
        axes.plot(theta, gains[-1], color=colour, label=f"φ = {phi:g}°")
    axes.set(xticks=np.linspace(-reach, reach, 7), xlim=(-reach, reach))
    axes.set_ylim(*level_range(np.max(gains), 45))
    finish(axes, THETA, GAIN)


def _board(result: CampaignResult) -> BoardDesign:
    return required(result.board, "board")
