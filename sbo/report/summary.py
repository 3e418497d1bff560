"""The content of summary.json."""

import math
import platform
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from sbo.arrays.scan_match import ScanMatch
from sbo.board.stack import finished_thickness
from sbo.campaign.result import CampaignResult
from sbo.campaign.verdict import goal_table
from sbo.optimise.tuning import TunedElement
from sbo.report.accuracy import efficiency_at_design_frequency

FORMAT = 1
LIBRARIES = ("antenna-sbo", "numpy", "scipy", "scikit-learn", "scikit-rf")


def versions() -> dict[str, str]:
    return {**{name: version(name) for name in LIBRARIES}, "python": platform.python_version()}


def summarise(result: CampaignResult) -> dict[str, Any]:
    costs, settings = result.costs, result.project.settings
    cached = int(costs.cached.sum())
    beams = _records(result.design.tables["beams"]) if result.design else []
    summary: dict[str, Any] = {
        "format": FORMAT,
        "project": result.project.name,
        "frequency_hz": settings.frequency,
        "source": result.beam_source(),
        "draft_mesh": result.is_draft,
        "met": not result.missed,
        "missed": result.missed,
        "warnings": result.warnings,
        "doubts": result.doubts,
        "simulations": {
            "run": int(costs.fine_runs.sum() + costs.coarse_runs.sum()) - cached,
            "cached": cached,
            "fine_array": result.fine_array_runs,
            "solver_seconds": costs.solver_seconds.sum().round(2),
            "stages": _records(costs),
        },
        "beams": [beam | {"reflected_db": beam.get("reflected_db")} for beam in beams],
    }
    if result.tuned:
        summary["element"] = _element(result.tuned)
        summary["element"] |= {name: _records(t) for name, t in result.tuned.tables.items()}
        if sweep := result.tuned.sweep_model:
            summary["element"]["sweep_cross_validation"] = {
                "runs": sweep.run_count,
                "rms_error": sweep.rms_error,
                "worst_error": sweep.worst_error,
            }
    if centring := result.centring:
        summary["retune"] = _element(centring.tuned) | {
            "fine_runs": centring.fine_runs,
            "coarse_runs": centring.coarse_runs,
            "shift_hz": centring.shift_hz,
            "remaining_shift_hz": centring.remaining_shift_hz,
        }
    if isinstance(centring, ScanMatch):
        summary["retune"] |= {"beams": _records(centring.table), "ideal_db": centring.ideal_db}
    if prediction := result.prediction:
        summary["prediction"] = {
            "small_count": prediction.model.small_lattice.count,
            "confirmed_beams": prediction.confirmed,
            "sizes": _records(prediction.convergence),
            "figures": _records(result.extra_tables["prediction"]),
        }
    if result.feed:
        summary["feed"] = _records(result.feed.tables["feed_antenna"])
    if board := result.board:
        shown = ("board_antenna", "board_goals", "board_runs", "board_rounds", "board_cut")
        summary["board"] = {
            "size_mm": [round(np.ptp(span) * 1e3, 3) for span in board.artwork.outline],
            "thickness_mm": round(finished_thickness(board.artwork.structure) * 1e3, 3),
            "holds_antenna": board.holds_antenna,
        } | {
            n.removeprefix("board_"): _records(board.tables[n]) for n in shown if n in board.tables
        }
    trust = {name: result.extra_tables.get(name) for name in ("error_bars", "checks", "witness")}
    trust["efficiency"] = efficiency_at_design_frequency(result)
    summary |= {name: _records(table) for name, table in trust.items() if table is not None}
    if result.corrections:
        summary["correction"] = result.corrections
    if result.superposition_error_db is not None:
        summary["superposition_error_db"] = result.superposition_error_db
    repeat = {"seed": settings.seed, "solvers": result.solvers, "versions": versions()}
    return _plain(summary | repeat)


def _element(tuned: TunedElement) -> dict[str, Any]:
    return {
        "frequency_hz": tuned.goal.frequency_hz,
        "s11_db": tuned.s11_db,
        "coupling_db": tuned.coupling_db,
        "fine_runs": tuned.fine_runs,
        "coarse_runs": tuned.coarse_runs,
        "dimensions_mm": {
            name: round(value * 1e3, 3)
            for name, value in tuned.element.dimensions.items()
            if tuned.element.quantity(name).symbol == "mm"
        },
        "dimensions": tuned.element.shown(),
        "goals": _records(goal_table(tuned.goals)),
        "diagnosis": tuned.diagnosis,
        "scalings": [vars(scaling) for scaling in tuned.scalings],
    }


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.to_dict("records")


def _plain(value: Any) -> Any:
    """Strict JSON: Python's own types, and null for a figure that does not exist."""
    if isinstance(value, dict):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
