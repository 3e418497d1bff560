"""The report's plots. Each takes a campaign's result and the matplotlib axes to draw on.

A plot of a stage that the result lacks raises InputError. `convergence` takes a mesh study.

>>> from matplotlib.figure import Figure
>>> import sbo
>>> result = sbo.run("four-patches")
>>> figure = Figure((9, 3.5), layout="constrained")
>>> left, right = figure.subplots(1, 2)
>>> sbo.plots.s11(result, left)
>>> sbo.plots.pattern(result, right, beam=2)
>>> figure.savefig("beam.svg")
"""

from sbo.report.plots.beam import pattern, uv_map
from sbo.report.plots.board import board, board_match, board_pattern, board_waves
from sbo.report.plots.comparisons import coupling, measurement
from sbo.report.plots.convergence import convergence
from sbo.report.plots.correction import array_factor, broadside_taper
from sbo.report.plots.element import active_reflections, s11
from sbo.report.plots.feed import feed_pattern, feed_response, feed_tree
from sbo.report.plots.geometry import geometry, layout
from sbo.report.plots.goals import element_goal, front, search_path, tuning_history
from sbo.report.plots.radiation import (
    axial_ratio,
    efficiency,
    element_gain,
    element_pattern,
    pattern_3d,
)
from sbo.report.plots.scan import scan, tolerance
from sbo.report.plots.smith import smith
from sbo.report.plots.weights import amplitudes, phases

__all__ = [
    "active_reflections",
    "amplitudes",
    "array_factor",
    "axial_ratio",
    "board",
    "board_match",
    "board_pattern",
    "board_waves",
    "broadside_taper",
    "convergence",
    "coupling",
    "efficiency",
    "element_gain",
    "element_goal",
    "element_pattern",
    "feed_pattern",
    "feed_response",
    "feed_tree",
    "front",
    "geometry",
    "layout",
    "measurement",
    "pattern",
    "pattern_3d",
    "phases",
    "s11",
    "scan",
    "search_path",
    "smith",
    "tolerance",
    "tuning_history",
    "uv_map",
]
