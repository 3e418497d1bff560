"""The best excitations that the hardware allows: a pattern model, a goal and limits go in.

    model = pattern_model(patterns, 10e9)          # EmbeddedPatterns or IdealArray
    goal = PencilBeam(theta_deg=20, half_width_u=0.14)
    limits = Limits(control="phase", symmetric=True, max_gain_loss_db=1.0)

    beam = synthesise(model, goal, limits, seed=0)
    beam.weights, beam.metrics.sll_db, beam.optimal, beam.missed

    # Follow one branch through a scan: move the taper to the next angle, and only refine it.
    following = PencilBeam(theta_deg=25, half_width_u=0.14)
    start = steer(model, taper_of(model, beam.weights, goal), following)
    beam = synthesise(model, following, limits, start=start, method=Method(starts=0))

    uniform = evaluate(model, goal, limits, conventional_weights(model, goal))
    plot = trace(model, beam)                      # the pattern with its mask

Weights are each port's whole incident wave, steering included, the largest being 1.
"""

from sbo.synthesis.beam import Beam, Check, Metrics
from sbo.synthesis.engine import synthesise
from sbo.synthesis.evaluation import evaluate
from sbo.synthesis.goals import Ceiling, Goal, Null, PencilBeam, ShapedBeam
from sbo.synthesis.limits import Limits, Method
from sbo.synthesis.patterns import PatternModel, pattern_model
from sbo.synthesis.scan import ScanTable, design_scan_table
from sbo.synthesis.steering import conventional_weights, steer, taper_of
from sbo.synthesis.tolerance import Spread, tolerance
from sbo.synthesis.traces import Trace, trace

__all__ = [
    "Beam",
    "Ceiling",
    "Check",
    "Goal",
    "Limits",
    "Method",
    "Metrics",
    "Null",
    "PatternModel",
    "PencilBeam",
    "ScanTable",
    "ShapedBeam",
    "Spread",
    "Trace",
    "conventional_weights",
    "design_scan_table",
    "evaluate",
    "pattern_model",
    "steer",
    "synthesise",
    "taper_of",
    "tolerance",
    "trace",
]
