"""Surrogate-based design of antenna arrays. Only these names are public."""

from typing import TYPE_CHECKING

from solvers.lazy import lazy_names

if TYPE_CHECKING:
    from sbo import plots
    from sbo.antennas.antenna import Antenna
    from sbo.antennas.catalogue import ANTENNAS
    from sbo.antennas.element import Element
    from sbo.antennas.laminates import LAMINATES
    from sbo.antennas.materials import Substrate
    from sbo.antennas.tolerances import Tolerances
    from sbo.arrays.large import predict_array
    from sbo.arrays.retune import centre_array, frequency_shift
    from sbo.arrays.scan_comparison import compare_scan
    from sbo.arrays.scan_match import match_in_array
    from sbo.arrays.secant import design_by_secant
    from sbo.arrays.simulated import SimulatedArray
    from sbo.arrays.superposition import check_superposition, superpose
    from sbo.arrays.tapers import refine_scan, suppress_side_lobes
    from sbo.campaign.mesh_study.study import study_mesh
    from sbo.campaign.result import CampaignResult
    from sbo.campaign.sweep import sweep
    from sbo.feed import Board, Feed, design_feed, draw_tree, join_array
    from sbo.optimise.board_yield import estimate_yield
    from sbo.optimise.goals import Goal
    from sbo.optimise.match import MatchGoal
    from sbo.optimise.models import Models
    from sbo.optimise.tuning import retune_element, tune_element
    from sbo.project.load import load_project
    from sbo.report.front_door import run
    from sbo.surrogates.sweep import SweepModel
    from sbo.synthesis import (
        Beam,
        Ceiling,
        Limits,
        Method,
        Null,
        PencilBeam,
        ShapedBeam,
        design_scan_table,
        evaluate,
        pattern_model,
        synthesise,
        tolerance,
    )

__all__ = [
    "ANTENNAS",
    "LAMINATES",
    "Antenna",
    "Beam",
    "Board",
    "CampaignResult",
    "Ceiling",
    "Element",
    "Feed",
    "Goal",
    "Limits",
    "MatchGoal",
    "Method",
    "Models",
    "Null",
    "PencilBeam",
    "ShapedBeam",
    "SimulatedArray",
    "Substrate",
    "SweepModel",
    "Tolerances",
    "centre_array",
    "check_superposition",
    "compare_scan",
    "design_by_secant",
    "design_feed",
    "design_scan_table",
    "draw_tree",
    "estimate_yield",
    "evaluate",
    "frequency_shift",
    "join_array",
    "load_project",
    "match_in_array",
    "pattern_model",
    "plots",
    "predict_array",
    "refine_scan",
    "retune_element",
    "run",
    "study_mesh",
    "superpose",
    "suppress_side_lobes",
    "sweep",
    "synthesise",
    "tolerance",
    "tune_element",
]
__getattr__ = lazy_names(__name__, __all__, __file__)
