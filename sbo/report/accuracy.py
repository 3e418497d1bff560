"""Error bars, checks and efficiency in words, for the terminal and the page alike."""

import math

import numpy as np
import pandas as pd

from sbo.campaign.accuracy.error_bars import NOT_CHECKED
from sbo.campaign.accuracy.physical_checks import BALANCE
from sbo.campaign.accuracy.subjects import FIGURES, ElementSubject
from sbo.campaign.result import CampaignResult
from sbo.report.wording import number
from solvers.capabilities import Bounded
from solvers.densities import mesh_in_words

LOSSES = ("mismatch", "metal", "dielectric", "resistor")


def worded_error_bars(result: CampaignResult) -> pd.DataFrame | None:
    """Of the element, the first and last beam, and any other beam that was checked."""
    table = result.extra_tables.get("error_bars")
    if table is None:
        return None
    beams = table.subject[table.subject.str.startswith("beam")]
    checked = table.subject[table.mesh_error.notna() | table.boundary_error.notna()]
    repeated = table.subject[table.filter(like="_error").notna().any(axis=1)]
    left_out = set(beams) - {*beams[:1], *beams[-1:], *repeated}
    rows = [
        {
            "of": row.subject,
            "figure": _name(result, row.subject, row.figure),
            "value": _value(row.figure, row.value),
            "mesh error": _error(row.figure, row.mesh_error, row.value),
            "boundary error": _error(row.figure, row.boundary_error, row.value),
            **(
                {"solver error": _error(row.figure, row.solver_error, row.value)}
                if "solver_error" in table
                else {}
            ),
            "measured as": "; ".join(
                how for how in (row.mesh_check, row.boundary_check) if how != NOT_CHECKED
            ),
        }
        for row in table[~table.subject.isin(left_out)].itertuples()
    ]
    worded = pd.DataFrame(rows)
    return worded if len(checked) else worded.drop(columns="measured as")


def how_to_check(result: CampaignResult) -> str:
    """The way to the error bars that are missing, or "" where there is none or no need."""
    table, settings = result.extra_tables.get("error_bars"), result.project.settings
    if table is None or not (
        settings.element and isinstance(settings.models.meshed_fine(), Bounded)
    ):
        return ""
    checked = table[table.mesh_error.notna() & table.boundary_error.notna()].subject
    element, beams = checked.str.startswith("element").any(), checked.str.startswith("beam").any()
    if element and (beams or not result.design):
        return ""
    text = "To measure the mesh's and the boundary's error, give the project to `sbo mesh-study "
    text += "--final`, and run it again."
    if result.design and not beams:
        text += ' The beams need mesh_study.subject = "array".'
    return text


def witness_sentences(result: CampaignResult) -> list[str]:
    """Who gave the solver error, if anyone did."""
    if (table := result.extra_tables.get("witness")) is None:
        return []
    witness = result.project.settings.models.witness_settings
    subject = "design" if table.subject.str.startswith("beam").any() else "element"
    return [
        f"The witness, {witness.title} ({mesh_in_words(witness.mesh)}), repeated the final "
        f"{subject}. The solver error is its difference."
    ]


def check_sentences(result: CampaignResult) -> list[str]:
    """One each for the element, the array and the board."""
    table = result.extra_tables.get("checks")
    sentences = []
    for subject, rows in () if table is None else table.groupby("subject", sort=False):
        parts = []
        for row in rows.itertuples():
            value = f"{row.value:.1%}" if row.check == BALANCE else f"{row.value:.3f}"
            parts.append(f"{row.check} {row.outcome}" + f" ({value})" * math.isfinite(row.value))
        sentences.append(f"Checks of the {subject}: {', '.join(parts)}.")
    return sentences


def efficiency_at_design_frequency(result: CampaignResult) -> pd.DataFrame | None:
    table = result.extra_tables.get("efficiency")
    if table is None:
        return None
    is_element = table.subject.str.startswith("element")
    wanted = np.where(is_element, result.element_frequency_hz, result.project.settings.frequency)
    return table[np.isclose(table.frequency_hz, wanted, rtol=1e-6)]


def efficiency_sentences(result: CampaignResult) -> list[str]:
    """One for the element, and one for the array over its beams, or else over its runs."""
    table = efficiency_at_design_frequency(result)
    if table is None:
        return []
    kinds = dict(list(table.groupby(table.subject.str.extract(r"(\w+)")[0])))
    names = {"element": f"Element at {result.element_frequency_hz / 1e9:.4g} GHz", "beam": "Array"}
    if "array" in kinds:
        runs = pd.concat([kinds.pop("array"), kinds.pop("beam", None)])
        kinds["beam"], names["beam"] = runs, f"Array, over its {len(runs)} runs"
    sentences = []
    for kind, name in names.items():
        if (rows := kinds.get(kind)) is not None:
            shown = [loss for loss in LOSSES if rows[f"{loss}_loss"].max() > 0]
            losses = ", ".join(f"{loss} {percent_span(rows[f'{loss}_loss'])}" for loss in shown)
            sentences.append(
                f"{name}: radiation efficiency {percent_span(rows.radiation_efficiency)}. "
                f"Lost of the incident power: {losses or 'nothing'}."
            )
    return sentences


def percent_span(shares: pd.Series) -> str:
    ends = (number(100 * share, ".1f") for share in (shares.min(), shares.max()))
    return " to ".join(dict.fromkeys(ends)) + "%"


def _name(result: CampaignResult, subject: str, figure: str) -> str:
    if subject.startswith("element") and result.final_element:
        if figure == "gain_dbi":
            return f"peak gain at {result.element_frequency_hz / 1e9:.4g} GHz"
        if figure == "match_db":
            at_hz = ElementSubject.final(result).match_hz
            return "worst match" if len(at_hz) > 1 else f"match at {at_hz[0] / 1e9:.4g} GHz"
    return FIGURES[figure]


def _value(figure: str, value: float) -> str:
    if figure == "resonance_hz":
        return f"{value / 1e9:#.5g} GHz"
    return f"{number(value)} {'dBi' if figure == 'gain_dbi' else 'dB'}"


def _error(figure: str, error: float, value: float) -> str:
    if math.isnan(error):
        return NOT_CHECKED
    # Rounded up, so that no bar looks smaller than it is.
    size = math.ceil(100 * (100 * error / value if figure == "resonance_hz" else error)) / 100
    return f"±{size:.2f}{'%' if figure == 'resonance_hz' else ' dB'}"
