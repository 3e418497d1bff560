"""The element and the array, drawn to scale."""

from contextlib import suppress
from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from sbo.antennas.layout import array_structure
from sbo.campaign.result import CampaignResult
from sbo.report.plots.structure import draw_parts, draw_structure
from sbo.report.plots.style import BLUE, finish, frame, required
from solvers.capabilities import Gridded
from solvers.errors import InputError, SimulationError
from solvers.structure import Structure
from solvers.units import Floats

MOST_NUMBERED, MOST_NUMBERED_IN_A_ROW = 100, 40


def geometry(
    result: CampaignResult,
    axes: Axes,
    along: Literal["x", "y", "z"] | None = None,
    mesh: bool = True,
) -> None:
    """The final element seen `along` an axis, by default face on, with the fine model's mesh.

    Lengths are in millimetres.

    >>> from matplotlib.figure import Figure
    >>> import sbo
    >>> sbo.plots.geometry(sbo.run("four-patches"), Figure().subplots(), along="y")
    """
    structure = required(element_structure(result), "element that can be drawn")
    draw_structure(axes, structure, along, mesh_lines(result) if mesh else None)


def layout(result: CampaignResult, axes: Axes) -> None:
    """The array from above, with its elements' numbers.

    >>> from matplotlib.figure import Figure
    >>> import sbo
    >>> sbo.plots.layout(sbo.run("four-patches"), Figure().subplots())
    """
    positions = required(element_positions(result), "element positions")
    lone, places = element_structure(result), positions[:, :2] * 1e3
    if lone is None:
        size = np.clip(40 / np.sqrt(len(places)), 1.5, 6)
        axes.plot(*places.T, "o", color=BLUE, markersize=size)
        spans, rim = (
            np.array([places.min(axis=0), places.max(axis=0)]).T,
            0.06 if np.ptp(places[:, 1]) else 0.03,
        )
    else:
        structure = array_structure(lone, positions)
        draw_parts(axes, structure, (0, 1))
        spans, rim = np.array([structure.span(0), structure.span(1)]) * 1e3, 0.02
    room = len(places) <= MOST_NUMBERED and len(np.unique(places[:, 0])) <= MOST_NUMBERED_IN_A_ROW
    numbered = range(len(places)) if room else (0, len(places) - 1)
    above = 0.0 if lone is None else max(part.span(1)[1] for part in lone.parts) * 1e3
    for index in numbered:
        x, y = places[index]
        place: dict = {"xytext": (0, 4), "textcoords": "offset points", "ha": "center"}
        axes.annotate(str(index + 1), (x, y + above), fontsize=7, zorder=6, **place)
    frame(axes, spans, rim * max(np.ptp(spans, axis=1).max(), 1))
    finish(axes, "x (mm)", "y (mm)", grid=False)


def element_structure(result: CampaignResult) -> Structure | None:
    return result.final_element.element.structure() if result.final_element else None


def element_positions(result: CampaignResult) -> Floats | None:
    array = result.project.settings.array
    known = result.design.model.positions if result.design else None
    return array.centres if known is None and array else known


def mesh_lines(result: CampaignResult) -> tuple[Floats, ...] | None:
    """The lines of the lone final element's fine mesh, where its solver can show them."""
    fine, structure = result.project.settings.models.meshed_fine(), element_structure(result)
    if structure is None or not isinstance(fine, Gridded):
        return None
    with suppress(InputError, SimulationError):  # An offline rerun's design had an earlier mesher.
        return fine.grid(structure).lines
    return None
