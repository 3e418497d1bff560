"""A plot as plain data, so that both matplotlib and the page's slider can draw it."""

from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, MultipleLocator

from sbo.report.plots.style import finish
from solvers.units import Floats

Span = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Curve:
    """A line that NaN breaks, or `dots`. `width` is a line's or a dot's, in points."""

    x: Floats
    y: Floats
    colour: str
    label: str = ""
    width: float = 1.4
    dashes: tuple[float, ...] = ()
    dots: bool = False


@dataclass(frozen=True, eq=False)
class Picture:
    """`values` are (y, x), from the bottom left, and fill the panel. NaN is left blank."""

    values: Floats
    label: str
    levels: Span
    colours: str = "viridis"


@dataclass(frozen=True, eq=False)
class Panel:
    """`steps` are the distances between the ticks in x and y. "whole" asks for whole numbers."""

    xlabel: str
    ylabel: str
    xlim: Span
    ylim: Span
    curves: tuple[Curve, ...] = ()
    picture: Picture | None = None
    steps: tuple[float | str | None, float | None] = (None, None)


def draw_panel(panel: Panel, axes: Axes) -> None:
    if picture := panel.picture:
        image = axes.imshow(
            picture.values,
            picture.colours,
            origin="lower",
            extent=(*panel.xlim, *panel.ylim),
            interpolation="none",
        )
        image.set_clim(*picture.levels)
        axes.figure.colorbar(image, axes.inset_axes((1.04, 0, 0.045, 1)), label=picture.label)
    for curve in panel.curves:
        (line,) = axes.plot(curve.x, curve.y, color=curve.colour, label=curve.label or None)
        if curve.dots:
            line.set(linestyle="", marker="o", markersize=curve.width, markeredgewidth=0)
        else:
            line.set(linewidth=curve.width, linestyle=(0, curve.dashes) if curve.dashes else "-")
    for axis, step in zip((axes.xaxis, axes.yaxis), panel.steps, strict=True):
        if isinstance(step, str):
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        elif step:
            axis.set_major_locator(MultipleLocator(step))
    axes.set(xlim=panel.xlim, ylim=panel.ylim)
    finish(axes, panel.xlabel, panel.ylabel, grid=picture is None)
