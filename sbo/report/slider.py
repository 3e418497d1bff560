"""The beams' plots for the page's slider.

matplotlib draws the axes once. Each beam is then a light SVG layer over them, which takes a
hundredth of the time of a figure of its own.
"""

import base64
import io
from dataclasses import dataclass, replace
from html import escape

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.transforms import Bbox
from PIL import Image

from sbo.campaign.beams import BeamDesign
from sbo.report.plots.beam import PatternPanels
from sbo.report.plots.panel import Curve, Panel, Picture, draw_panel
from sbo.report.plots.style import INK
from sbo.report.plots.weights import WeightPanels
from sbo.report.svg import BOTTOM, LEFT, RIGHT, as_svg, report_style
from sbo.synthesis import Beam

MOST_BEAMS = 200
MOST_BYTES = 2_500_000
# Products of a direction and a port, summed over the beams. These take about five seconds.
MOST_WORK = 5e7
WIDTH, COLOUR_BAR, HEADING, LEGEND = 10.8, 0.85, 0.3, 0.3
SHADES = 96
# Paths are written in whole tenths of a point.
FINENESS = 10
LAYER_ID = "beam-layer"


@dataclass(frozen=True)
class Slider:
    """`frame` is the axes' SVG. `layers` hold what goes over it, by the beam's number."""

    frame: str
    layers: dict[int, str]
    beam_count: int

    def svg(self, number: int) -> str:
        head, _, _ = self.frame.rpartition("</svg>")
        return f'{head}<g id="{LAYER_ID}">{self.layers[number]}</g></svg>\n'


def build_slider(design: BeamDesign, note: str = "") -> Slider:
    """Every beam, or as many as the page's size and time allow, evenly spread."""
    patterns, weights = PatternPanels(design), WeightPanels(design)

    def panels(index: int) -> list[Panel]:
        upper = [patterns.map(index)] if patterns.has_map else []
        return [*upper, patterns.cut(index), weights.amplitudes(index), weights.phases(index)]

    def layer(index: int, drawn: list[Panel]) -> str:
        title = escape(describe_beam(index + 1, design.beams[index]) + note)
        font = f"font:600 10px 'DejaVu Sans',Helvetica,Arial,sans-serif;fill:{INK}"
        heading = f'<text x="{LEFT * 72:g}" y="14" style="{font}">{title}</text>'
        return heading + "".join(map(_panel, drawn, boxes))

    first = panels(0)
    frame, boxes = _frame(first)
    layers = {1: layer(0, first)}
    work = _work(design, first, weights.lattice is not None)
    room = min(MOST_BEAMS, MOST_BYTES / (1.3 * len(layers[1])), MOST_WORK / work)
    count = min(len(design.beams), max(1, int(room)))
    for index in np.linspace(0, len(design.beams) - 1, count).round().astype(int).tolist()[1:]:
        layers[index + 1] = layer(index, panels(index))
    # Later beams may be larger than the first.
    while sum(map(len, layers.values())) > MOST_BYTES and len(layers) > 1:
        layers = dict(list(layers.items())[::2])
    return Slider(frame, layers, len(design.beams))


def describe_beam(number: int, beam: Beam) -> str:
    found = beam.metrics
    words = [f"θ = {found.theta_deg:.4g}°", f"φ = {found.phi_deg:.4g}°"]
    words.append(f"gain {found.gain_dbi:.2f} dBi")
    if found.sll_db is not None:
        words.append(f"side lobes {found.sll_db:.2f} dB")
    if found.ripple_db is not None:
        words.append(f"ripple ±{found.ripple_db:.2f} dB")
    missed = ". A limit is missed" if beam.missed else ""
    return f"Beam {number}: {', '.join(words)}{missed}".replace("-", "−")


def _work(design: BeamDesign, panels: list[Panel], on_lattice: bool) -> float:
    """One beam's cost. An ideal array on an even line or lattice has cheap, separable sums."""
    model = design.model
    mapped = panels[0].picture.values.size if panels[0].picture else 0
    cuts = sum(len(curve.x) for curve in panels[-3].curves)
    if model.sampled:
        # A planar array's cuts may lie between the samples, where every port is interpolated.
        return cuts * model.port_count * (15 if mapped else 0.1) + 10 * (mapped + cuts)
    assert model.positions is not None
    steps = np.diff(model.positions, axis=0)
    saving = 200 if on_lattice else 40 if np.allclose(steps, steps[:1]) else 2
    return (mapped + cuts) * (6 + model.port_count / saving)


def _frame(panels: list[Panel]) -> tuple[str, list[Bbox]]:
    """The empty axes with their legends and colour bars, and where each lies, in points."""
    upper, lower = (3.7 if len(panels) == 4 else 3.1), (2.7 if panels[-1].picture else 1.65)
    floor = 2 * BOTTOM + lower + LEGEND - 0.1
    height, half = floor + upper + LEGEND + HEADING, WIDTH / 2
    cut_left = LEFT + (upper + COLOUR_BAR + LEFT if len(panels) == 4 else 0)
    places = [(LEFT, floor, upper, upper)] if len(panels) == 4 else []
    places.append((cut_left, floor, WIDTH - RIGHT - cut_left, upper))
    inner = half - LEFT - (COLOUR_BAR if panels[-1].picture else RIGHT)
    places += [(left + LEFT, BOTTOM, inner, lower) for left in (0, half)]
    with report_style():
        figure, boxes = Figure((WIDTH, height), dpi=72), []
        for panel, place in zip(panels, places, strict=True):
            axes = figure.add_axes(tuple(np.divide(place, (WIDTH, height) * 2)))
            draw_panel(panel, axes)
            for artist in (*axes.lines, *axes.images):
                artist.set_visible(False)
            axes.apply_aspect()
            left, bottom, across, up = axes.bbox.bounds
            boxes.append(Bbox.from_bounds(left, height * 72 - bottom - up, across, up))
        return as_svg(figure), boxes


def _panel(panel: Panel, box: Bbox) -> str:
    """An inner svg element, which clips what it holds."""
    size = np.array([box.width, box.height]) * FINENESS
    parts = [_picture(panel.picture, size)] if panel.picture else []
    for curve in panel.curves:
        x = (curve.x - panel.xlim[0]) / np.ptp(panel.xlim) * size[0]
        y = (panel.ylim[1] - curve.y) / np.ptp(panel.ylim) * size[1]
        parts.append(_curve(replace(curve, x=x, y=np.clip(y, -size[1], 2 * size[1]))))
    place = f'x="{box.x0:.2f}" y="{box.y0:.2f}" width="{box.width:.2f}" height="{box.height:.2f}"'
    view = f"0 0 {size[0]:.1f} {size[1]:.1f}"
    return f'<svg {place} viewBox="{view}" fill="none">{"".join(parts)}</svg>'


def _curve(curve: Curve) -> str:
    points = np.column_stack([curve.x, curve.y])
    known = np.isfinite(points).all(axis=1)
    if not known.any():
        return ""
    # A piece of one point, such as a null's limit, is drawn as a dot.
    joined = np.append(known[1:], False) | np.append(False, known[:-1])
    lone = known if curve.dots else known & ~joined
    width = curve.width * FINENESS
    style = f"stroke:{curve.colour};stroke-width:"
    paths = ""
    if lone.any():
        dots = "".join(f"M{x} {y}h0" for x, y in points[lone].round().astype(int).tolist())
        size = width if curve.dots else 4 * width
        paths = f'<path d="{dots}" style="{style}{size:.0f};stroke-linecap:round"/>'
    if (known & ~lone).any():
        dashes = ",".join(f"{dash * width:.0f}" for dash in curve.dashes) or "none"
        paths += f'<path d="{_line(points)}" style="{style}{width:.0f};stroke-dasharray:{dashes}"/>'
    return paths


def _line(points: np.ndarray) -> str:
    """Relative steps. Points that would not show are dropped, as matplotlib drops them."""
    path = Path(points)
    path.should_simplify, path.simplify_threshold = True, 0.1 * FINENESS
    kept = path.cleaned(remove_nans=True, simplify=True)
    places = np.asarray(kept.vertices)[:-1].round().astype(int)
    steps = np.diff(places, axis=0, prepend=0).tolist()
    moves = (np.asarray(kept.codes)[:-1] == Path.MOVETO).tolist()
    words = (f"{'m' if move else ' '}{x} {y}" for move, (x, y) in zip(moves, steps, strict=True))
    return "".join(words).replace(" -", "-")


def _picture(picture: Picture, size: np.ndarray) -> str:
    low, high = picture.levels
    shades = np.clip((picture.values[::-1] - low) / (high - low), 0, 1) * (SHADES - 1)
    image = Image.fromarray(np.nan_to_num(shades.round(), nan=SHADES).astype(np.uint8))
    colours = matplotlib.colormaps[picture.colours](np.linspace(0, 1, SHADES), bytes=True)
    image.putpalette(colours[:, :3].tobytes() + b"\xff\xff\xff")
    stream = io.BytesIO()
    image.save(stream, "png", transparency=SHADES)
    data = base64.b64encode(stream.getvalue()).decode()
    blocks = ' style="image-rendering:pixelated"' if picture.values.size < 10_000 else ""
    return (
        f'<image width="{size[0]:.1f}" height="{size[1]:.1f}" preserveAspectRatio="none"{blocks} '
        f'href="data:image/png;base64,{data}"/>'
    )
