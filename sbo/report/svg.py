"""Plots as SVG files that look the same whatever the user's matplotlib settings."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sbo.report.plots.style import INK, LEGEND_POINTS, legend_shape

# In inches. Fixed margins take half the time of a layout engine, which draws everything twice.
LEFT, BOTTOM, RIGHT, TOP = 0.68, 0.48, 0.16, 0.1
LEGEND_ROW = 1.45 * LEGEND_POINTS / 72
STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "sbo",
    "font.size": 8.5,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "lines.linewidth": 1.4,
    "axes.linewidth": 0.6,
    "axes.edgecolor": "#7b838d",
    "axes.formatter.useoffset": False,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "xtick.color": "#505861",
    "ytick.color": "#505861",
    "axes.labelcolor": INK,
    "text.color": INK,
}


@contextmanager
def report_style() -> Iterator[None]:
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        # The text stays text, so the reader's browser finds a font for it.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def render(draw: Callable[[Axes], None], size: tuple[float, float]) -> str:
    """One plot, on axes of `size` in inches less the margins. Its legend adds to the height."""
    with report_style():
        width, height = size
        figure = Figure(size, dpi=72)
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set_position(_inside(width, height, height))
        draw(axes)
        whole = height + LEGEND_ROW * max(1, legend_shape(axes)[1])
        figure.set_figheight(whole)
        axes.set_position(_inside(width, height, whole))
        return as_svg(figure)


def as_svg(figure: Figure) -> str:
    stream = io.StringIO()
    blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    figure.savefig(stream, format="svg", metadata=blank)
    text = stream.getvalue().replace("</style>", " text{white-space: pre}</style>", 1)
    return text[text.index("<svg") :]


def _inside(width: float, height: float, whole: float) -> tuple[float, float, float, float]:
    return LEFT / width, BOTTOM / whole, 1 - (LEFT + RIGHT) / width, (height - BOTTOM - TOP) / whole
