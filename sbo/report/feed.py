"""The feed's own files, and the plots of the feed and of the coupling comparison."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sbo.campaign.coupling import COUPLED
from sbo.campaign.result import CampaignResult
from sbo.feed import draw_tree
from sbo.synthesis import Trace
from solvers.exports import write_touchstone

DEPTH_DB = 40


def write_feed(result: CampaignResult, folder: Path) -> None:
    """feed.sNp, whose port 1 is the input, and each plot as SVG."""
    if result.feed is not None:
        write_touchstone(folder / f"feed.s{result.feed.network.nports}p", result.feed.network)
    for name, figure in feed_figures(result).items():
        with rc_context({"svg.hashsalt": name}):
            figure.savefig(folder / f"{name}.svg", metadata={"Date": None})


def feed_figures(result: CampaignResult) -> dict[str, Figure]:
    """The plots that apply, by the stems of their files."""
    figures = {}
    if result.feed is not None:
        feed, traces = result.feed.feed, result.feed.traces
        figures["feed_tree"] = Figure((9, 0.8 + 0.4 * len(feed.weights)), layout="constrained")
        draw_tree(feed, figures["feed_tree"].subplots())
        if traces[0].kind == "cut":
            figure = Figure((8, 0.5 + 2.2 * len(traces)), layout="constrained")
            for axes, cut in zip(figure.subplots(len(traces), squeeze=False), traces, strict=True):
                _draw_cuts(axes[0], {f"{cut.frequency_hz / 1e9:g} GHz, through the feed": cut}, cut)
            figures["feed_patterns"] = figure
    if result.coupling is not None:
        cases = result.coupling.traces
        figures["coupling_patterns"] = Figure((8, 4), layout="constrained")
        _draw_cuts(figures["coupling_patterns"].subplots(), cases, cases[COUPLED])
    return figures


def _draw_cuts(axes: Axes, cuts: Mapping[str, Trace], masked: Trace) -> None:
    for label, cut in cuts.items():
        axes.plot(cut.axis, cut.gain_dbi, label=label)
    axes.plot(masked.axis, masked.ceiling_dbi, "k--", linewidth=0.8, label="mask")
    axes.plot(masked.axis, masked.floor_dbi, "k--", linewidth=0.8)
    top = max(np.nanmax(cut.gain_dbi) for cut in cuts.values()) + 3
    axes.set(xlabel="θ (degrees)", ylabel="Realized gain (dBi)")
    axes.set(xlim=(-90, 90), ylim=(top - DEPTH_DB, top))
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", fontsize=8)
