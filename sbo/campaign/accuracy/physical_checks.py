"""What any sound result obeys: power balance, passivity and reciprocity."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from sbo.campaign.accuracy.efficiency import beam_powers
from sbo.campaign.result import CampaignResult
from solvers.errors import DataWarning
from solvers.model import Response
from solvers.results.responses import frequency_index
from solvers.units import Complexes, Floats, power_db

BALANCE, PASSIVITY, RECIPROCITY = "power balance", "passivity", "reciprocity"
LIMITS = {BALANCE: 0.02, PASSIVITY: 1.005, RECIPROCITY: 0.01}
FAILURES = {
    BALANCE: "the radiated and the lost power differ from the accepted power by {value:.1%}",
    PASSIVITY: "the largest singular value of S is {value:.4f}",
    RECIPROCITY: "S differs from its transpose by {value:.3f}",
}
COLUMNS = ["subject", "check", "value", "limit", "frequency_hz", "outcome"]
# A check's name, its value, and the frequency of that value.
Reading = tuple[str, float, float]


def physical_check_table(result: CampaignResult, array_runs: Sequence[Response]) -> pd.DataFrame:
    """A row for each check of the element, the array and the board. A failure warns."""
    centre, readings = result.project.settings.frequency, {}
    port_counts = {}
    if tuned := result.final_element:
        port_counts["element"] = tuned.fine_s.shape[1]
        readings["element"] = [
            *_of_runs(result.element_runs, result.element_frequency_hz),
            *_of_network(tuned.frequencies_hz, tuned.fine_s),
        ]
    if result.design:
        port_counts["array"] = result.design.model.port_count
        readings["array"] = [*_of_runs(array_runs, centre), *_of_given_patterns(result)]
        if result.network is not None:
            readings["array"] += _of_network(result.network.f, result.network.s)
    if result.board and result.board.run:
        # One run gives no S-matrix, so it shows no reciprocity.
        port_counts["board"] = 1
        readings["board"] = list(_of_runs([result.board.run], result.board_frequency_hz))
    rows = []
    for subject, found in readings.items():
        for check, limit in LIMITS.items():
            if check == RECIPROCITY and port_counts[subject] == 1:
                continue
            own = [(value, at_hz) for name, value, at_hz in found if name == check]
            value, at_hz = max(own, default=(np.nan, np.nan))
            outcome = "not checked" if not own else "passed" if value <= limit else "failed"
            rows.append((subject, check, value, limit, at_hz, outcome))
            if outcome == "failed":
                _warn(result, subject, check, value, at_hz)
    return pd.DataFrame(rows, columns=COLUMNS)


def _of_runs(runs: Iterable[Response], frequency_hz: float) -> Iterator[Reading]:
    """Without a whole S-matrix, each run's reflected share bounds the singular value from below."""
    for run in runs:
        yield _worst(PASSIVITY, np.sqrt(run.reflected_share()), run.frequencies_hz)
        if run.power is not None:
            at = frequency_index(run.power.frequencies_hz, frequency_hz)
            yield BALANCE, abs(float(run.power.imbalance[at])), frequency_hz


def _of_network(frequencies_hz: Floats, s: Complexes) -> Iterator[Reading]:
    yield _worst(PASSIVITY, np.linalg.norm(s, 2, axis=(1, 2)), frequencies_hz)
    if s.shape[1] > 1:
        yield _worst(RECIPROCITY, np.abs(s - s.swapaxes(1, 2)).max(axis=(1, 2)), frequencies_hz)


def _of_given_patterns(result: CampaignResult) -> Iterator[Reading]:
    """A file does not give its heat, so only a beam that radiates too much can be seen."""
    for radiated, accepted in beam_powers(result).values():
        yield BALANCE, max(0.0, radiated / accepted - 1), result.project.settings.frequency


def _worst(check: str, values: Floats, frequencies_hz: Floats) -> Reading:
    return check, float(values.max()), float(frequencies_hz[np.argmax(values)])


def _warn(result: CampaignResult, subject: str, check: str, value: float, at_hz: float) -> None:
    limit = f"{LIMITS[check]:.0%}" if check == BALANCE else f"{LIMITS[check]:g}"
    way_out = "Use a finer mesh" if result.project.settings.element else "Check the export"
    advice = f"{way_out} before you rely on its figures."
    if (subject, check) == ("board", BALANCE):
        advice = (
            f"Its gain may be {power_db(1 + value):.2f} dB off. On a thick laminate, the source "
            "that stands for an edge-launch connector radiates that much. Else use a finer mesh."
        )
    warnings.warn(
        f"The {subject} fails the {check} check: {FAILURES[check].format(value=value)} at "
        f"{at_hz / 1e9:.6g} GHz, and the limit is {limit}. {advice}",
        DataWarning,
        stacklevel=3,
    )
