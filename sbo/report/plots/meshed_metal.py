"""The flat metal as the fine mesh holds it, a panel for each layer."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, QuadMesh
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from solvers.fdtd.mesh.layers import MetalLayer
from solvers.structure import AXES
from solvers.structure.motion import across
from solvers.units import Floats

MOST_LAYERS = 12
COVER = LinearSegmentedColormap.from_list("cover", ["white", "#d98c4a"])


def layers_figure(layers: Sequence[MetalLayer], lines: Sequence[Floats]) -> Figure:
    shown = layers[:MOST_LAYERS]
    columns = min(len(shown), 2)
    rows = math.ceil(len(shown) / columns)
    figure = Figure((11, 0.6 + 4.6 * rows), layout="constrained")
    panels = [figure.add_subplot(rows, columns, n + 1) for n in range(len(shown))]
    images = [_draw(panel, layer, lines) for panel, layer in zip(panels, shown, strict=True)]
    figure.colorbar(images[0], ax=panels, shrink=0.6 / rows, label="Share of the cell in metal")
    left_out = f" The first {MOST_LAYERS} of {len(layers)} layers." * (len(layers) > len(shown))
    figure.suptitle(f"The flat metal as it is meshed. Dark edges are wholly in metal.{left_out}")
    return figure


def _draw(panel: Axes, layer: MetalLayer, lines: Sequence[Floats]) -> QuadMesh:
    axes = across(layer.normal)
    u, v = (lines[axis] * 1e3 for axis in axes)
    image = panel.pcolormesh(u, v, layer.faces[:-1, :-1].T, cmap=COVER, vmin=0, vmax=1)
    panel.vlines(u, v[0], v[-1], color="0.8", linewidth=0.3)
    panel.hlines(v, u[0], u[-1], color="0.8", linewidth=0.3)
    for along, shares in enumerate(layer.edges):
        i, j = np.nonzero(shares[:-1, :-1] >= 1)
        ends = np.stack([u[i], v[j], u[i + 1 - along], v[j + along]], axis=1).reshape(-1, 2, 2)
        panel.add_collection(LineCollection(list(ends), colors="#5a2d0c", linewidths=0.5))
    covered = np.nonzero(layer.faces + sum(layer.edges) > 1e-6)
    for name, each, held in zip(("xlim", "ylim"), (u, v), covered, strict=True):
        if held.size:
            low, high = max(held.min() - 2, 0), min(held.max() + 3, len(each) - 1)
            panel.set(**{name: (each[low], each[high])})
    panel.set(xlabel=f"{AXES[axes[0]]} (mm)", ylabel=f"{AXES[axes[1]]} (mm)", aspect="equal")
    panel.set_title(f"{AXES[layer.normal]} = {layer.level * 1e3:.4g} mm", loc="left")
    panel.grid(False)
    return image
