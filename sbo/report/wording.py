"""Column names, limits' keys and numbers as the page shows them."""

import math
from numbers import Integral, Real

import numpy as np
import pandas as pd

from sbo.arrays.scan_match import ScanMatch
from sbo.campaign.verdict import unit_of

# By a column's ending: its unit, the factor to that unit, and the format.
UNITS = {
    "_dbi": ("dBi", 1.0, ".2f"),
    "_db": ("dB", 1.0, ".2f"),
    "_deg": ("°", 1.0, ".2f"),
    "_mm": ("mm", 1.0, ".3f"),
    "_hz": ("GHz", 1e-9, ".4f"),
    "_seconds": ("s", 1.0, ",.1f"),
    "_percent": ("%", 1.0, ".2f"),
    "share_met": ("%", 100.0, ".1f"),
    "_yield": ("%", 100.0, ".1f"),
    "efficiency": ("%", 100.0, ".1f"),
    "imbalance": ("%", 100.0, ".1f"),
    "loss": ("%", 100.0, ".1f"),
}
WORDS = {
    "theta": "θ",
    "phi": "φ",
    "sll": "side lobes",
    "s11": "|S11|",
    "conventional": "uniform",
    "hemisphere": "hemisphere's",
    "wall": "elapsed",
    "p5": "5 %",
    "p50": "median",
    "p95": "95 %",
    "std": "deviation of",
    "dir": "DIR",
    "optimal": "proven optimal",
}
GOALS = {
    "max_s11_db": "Reflection |S11|",
    "max_coupling_db": "Coupling between ports",
    "max_sll_db": "Side-lobe level",
    "max_gain_loss_db": "Gain loss",
    "max_reflected_db": "Total reflected power",
    "max_active_reflection_db": "Active reflection",
    "max_mode_ratio": "Mode ratio",
    "max_neighbour_ratio_db": "Amplitude step",
    "max_phase_step_deg": "Phase step",
    "max_ripple_db": "Ripple",
    "max_amplitude_error_db": "Amplitude error",
    "max_phase_error_deg": "Phase error",
    "max_input_match_db": "Input reflection",
    "max_pointing_error_deg": "Pointing error",
    "amplitude_range_db": "Amplitude range",
    "control": "Spread of the elements' power",
    "phase_bits": "Distance from the shifters' steps",
    "failed_elements": "Drive of failed elements",
    "ripple_db": "Ripple",
    "overshoot": "Level beside the shape",
    "limits": "Level in sector",
    "nulls": "Level in null",
}
FIGURES = {
    "s11_db": "Reflection |S11|",
    "coupling_db": "Coupling between ports",
    "bandwidth_percent": "Bandwidth",
    "gain_dbi": "Realized gain",
    "efficiency": "Radiation efficiency",
    "axial_ratio_db": "Axial ratio",
    "cross_polar_db": "Cross-polar level",
    "front_to_back_db": "Front-to-back ratio",
    "beamwidth_deg": "Beamwidth",
    "area_mm2": "Area",
}


def figure_name(figure: str) -> tuple[str, str]:
    """An element's figure in words, and its unit. A user's own keeps its name."""
    return FIGURES.get(figure, figure), unit_of(figure).replace("deg", "°")


def goal_name(key: str) -> str:
    if key in FIGURES:
        return figure_name(key)[0]
    stem, _, index = key.rpartition(".")[2].removesuffix("]").partition("[")
    return (
        f"{GOALS[stem]} {index}".rstrip()
        if stem in GOALS
        else key
        if "_" in key
        else key[:1].upper() + key[1:]
    )


def heading(column: str) -> tuple[str, str]:
    """A column's name in words, and its unit. A dimension's name is the user's, and stays."""
    ending = _ending(column)
    stem = column.removesuffix(ending) if ending.startswith("_") else column
    if ending != "_mm":
        stem = " ".join(WORDS.get(word, word) for word in stem.split("_"))
    return stem, UNITS[ending][0] if ending else ""


def cell(column: str, value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or value is pd.NA:
        return "–"
    if not isinstance(value, Real):
        return str(value)
    if ending := _ending(column):
        return number(in_unit(column, float(value)), UNITS[ending][2])
    return f"{value:,}" if isinstance(value, Integral) else number(float(value), ".4g")


def in_unit(column: str, value: float) -> float:
    """A file's value in the unit that `heading` gives."""
    return value * UNITS.get(_ending(column), ("", 1.0, ""))[1]


def number(value: float, form: str = ".2f") -> str:
    return "–" if math.isnan(value) else format(value, f"z{form}").replace("-", "−")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def _ending(column: str) -> str:
    return next((ending for ending in UNITS if column.endswith(ending)), "")


def yield_sentence(table: pd.DataFrame) -> str:
    first, *centred = table.predicted_yield
    moved = f", and {centred[0]:.0%} after centring" if centred else ""
    return f"Predicted yield: {first:.0%} of boards meet every limit{moved}."


def scan_match_sentence(match: ScanMatch) -> str:
    before = number(match.table.predicted_before_db.max(), ".1f")
    outcome = "No retune helped." if match.fine_runs else "That needs no retune."
    if match.worst_db < match.table.predicted_before_db.max():
        outcome = f"Retuned for the scan, it is {number(match.worst_db, '.1f')} dB."
    return (
        f"The worst beam's reflected power, as predicted from a {match.small}, is {before} dB. "
        f"{outcome} An ideal matching section would give {number(match.ideal_db, '.1f')} dB."
    )
