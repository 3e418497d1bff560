"""What all plots share: colours, legends, and the handling of users' text."""

import math
from typing import TypeVar

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from solvers.errors import InputError
from solvers.units import Floats

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, RED, GREEN = "#0072b2", "#d55e00", "#009e73"
ORANGE, PURPLE, SKY = "#e69f00", "#cc79a7", "#56b4e9"
GREY, INK = "#9aa1a9", "#22272e"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED)
MARKERS = "os^Dv<>"
LEGEND_POINTS = 8
THETA, GAIN, FREQUENCY = "θ (°)", "Realized gain (dBi)", "Frequency (GHz)"
PATTERN_RANGE_DB = 50

Stage = TypeVar("Stage")


def required(stage: Stage | None, what: str) -> Stage:
    if stage is None:
        raise InputError(f"this result has no {what}, so there is nothing to plot.")
    return stage


def check_port(port: int, count: int) -> None:
    if not 1 <= port <= count:
        raise InputError(f"port is {port}, but the element's ports are 1 to {count}.")


def plain(text: str) -> str:
    """A user's name that matplotlib neither reads as mathematics nor drops from a legend."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    text = text if len(text) <= 40 else text[:39] + "…"
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def gigahertz(frequency_hz: float) -> str:
    return f"{frequency_hz / 1e9:.5g} GHz"


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def level_range(highest_db: ArrayLike, depth_db: float = PATTERN_RANGE_DB) -> tuple[float, float]:
    """Limits on multiples of 5 dB, with some room above the highest level."""
    top = 5 * math.ceil((np.nanmax(highest_db) + 1) / 5)
    return top - 5 * math.ceil(depth_db / 5), top


def theta_axis(axes: Axes) -> None:
    axes.set_xticks(range(-90, 91, 30))
    axes.set_xlim(-90, 90)


def frame(axes: Axes, spans: Floats, rim: float) -> None:
    """Show `spans` to scale, widened to fill the axes."""
    box = axes.get_position(original=True).transformed(axes.figure.transSubfigure)
    # A wire that is seen end on has no size.
    halves = np.maximum(np.ptp(spans, axis=1) / 2 + rim, 1e-3)
    halves = np.array([box.width, box.height]) * max(halves / [box.width, box.height])
    low, high = spans.mean(axis=1) - halves, spans.mean(axis=1) + halves
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")


def finish(axes: Axes, xlabel: str, ylabel: str, grid: bool = True) -> None:
    """Label the axes, and put the legend above them, where it hides no data."""
    axes.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    if grid:
        axes.grid(color="#e4e7eb", linewidth=0.6)
    columns, rows = legend_shape(axes)
    if rows:
        axes.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=columns,
            fontsize=LEGEND_POINTS,
            frameon=False,
            borderaxespad=0.1,
            columnspacing=1.2,
            handlelength=1.8,
            handletextpad=0.5,
            labelspacing=0.3,
        )


def legend_shape(axes: Axes) -> tuple[int, int]:
    """The columns and rows of the flattest legend that fits over the axes."""
    lengths = [len(label) for label in axes.get_legend_handles_labels()[1]]
    inches = axes.get_position(original=True).width * axes.figure.bbox.width / axes.figure.dpi
    for columns in range(len(lengths), 0, -1):
        ems = sum(0.53 * column.max() + 3.4 for column in np.array_split(lengths, columns))
        if ems * LEGEND_POINTS / 72 <= inches + 0.15 or columns == 1:
            return columns, math.ceil(len(lengths) / columns)
    return 0, 0
