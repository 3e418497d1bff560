"""A schematic of a feed's tree."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sbo.feed.design import Feed
from sbo.feed.parts import Line
from sbo.feed.tree import power_ratio

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COPPER = "#b5651d"
STUB = "#1f6fb2"
TEXT = {"fontsize": 7, "va": "center"}


def draw_tree(feed: Feed, axes: Axes) -> None:
    """Draw the dividers, delays and stubs, with the input at the left. It is not a layout.

    It reads well at 0.4 inches of height for each port and 9 inches of width.

    >>> import matplotlib.pyplot as plt
    >>> import sbo
    >>> board = sbo.Board(sbo.LAMINATES["RO4003C"], thickness=0.813e-3)
    >>> sbo.draw_tree(sbo.design_feed([1, 1j], board, 1.1e9), plt.figure(figsize=(9, 2)).gca())
    """
    depths = {feed.dividers[0].split.ports: 0}
    for divider in feed.dividers:
        depths |= dict.fromkeys(divider.split.sides, depths[divider.split.ports] + 1)
    last, count = max(depths.values()), len(feed.weights)
    axes.plot([-0.5, 0], [(count + 1) / 2] * 2, color=COPPER)
    axes.text(-0.55, (count + 1) / 2, "input", TEXT, ha="right")
    for number, divider in enumerate(feed.dividers, start=1):
        x, y = depths[divider.split.ports], _row(divider.split.ports)
        for side, branch in zip(divider.split.sides, divider.branches, strict=True):
            end = last if len(side) == 1 else x + 1
            axes.plot([x, x, end], [y, _row(side), _row(side)], color=COPPER)
            _draw_branch(axes, branch, x, _row(side))
        ratio = power_ratio(np.abs(feed.weights) ** 2, divider.split)
        shares = f"1 : {ratio:.2f}" if ratio > 1 else f"{1 / ratio:.2f} : 1"
        axes.plot(x, y, "o", color=COPPER, markersize=5)
        resistor = f", {divider.resistor_ohms:g} Ω" if np.isfinite(divider.resistor_ohms) else ""
        axes.text(x + 0.05, y, f"D{number}  {shares}{resistor}", TEXT)
    for port, weight in enumerate(feed.weights, start=1):
        label = f"{port}: {abs(weight):.3f} ∠ {np.angle(weight, deg=True):.1f}°"
        axes.text(last + 0.05, port, label, TEXT)
    axes.plot([], [], "s", color=STUB, label="shorted stub")
    axes.plot([], [], "s", color=STUB, markerfacecolor="white", label="open stub")
    axes.plot([], [], color=COPPER, label="delay line; dividers show their power ratio")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, fontsize=7, frameon=False)
    axes.set(xlim=(-1, last + 1), ylim=(count + 0.6, 0.4))
    axes.set_axis_off()


def _row(ports: range) -> float:
    return (ports.start + ports.stop + 1) / 2


def _draw_branch(axes: Axes, branch: tuple[Line, ...], x: float, y: float) -> None:
    delay = sum(line.length for line in branch if line.role in ("delay line", "stub spacer"))
    axes.text(x + 0.07, y - 0.04, f"{delay * 1e3:.0f} mm", TEXT, va="bottom", color=COPPER)
    place = x + 0.6
    for line in branch:
        if line.role == "stub spacer":
            place += 0.12
        elif line.is_stub:
            tip, face = (y + 0.2, STUB) if line.role == "shorted stub" else (y - 0.2, "white")
            axes.plot([place, place], [y, tip], color=STUB, linewidth=1)
            axes.plot(place, tip, "s", color=STUB, markerfacecolor=face, markersize=3)
