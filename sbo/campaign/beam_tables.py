"""Beams as the tables that a campaign writes."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from sbo.synthesis import Beam, PencilBeam, ScanTable, Spread
from sbo.synthesis.steering import polar


def of_beams(beams: Sequence[Beam], conventional: Sequence[Beam]) -> dict[str, pd.DataFrame]:
    numbered = list(enumerate(beams, 1))
    rows = [
        _figures(number, beam) | _conventional(plain)
        for (number, beam), plain in zip(numbered, conventional, strict=True)
    ]
    limits = [
        _place(number, beam)
        | {"limit": check.name, "stated": check.limit, "reached": check.reached}
        | {"unit": check.unit, "met": check.met, "missed_by": 0.0 if check.met else check.excess}
        for number, beam in numbered
        for check in beam.checks
    ]
    columns = [*_place(1, beams[0]), "limit", "stated", "reached", "unit", "met", "missed_by"]
    tables = {
        "beams": _frame(rows),
        "weights": weights(beams),
        "limits": pd.DataFrame(limits, columns=columns),
    }
    if beams[0].ports_per_element == 2:
        tables["couplers"] = pd.concat(
            map(_couplers, *zip(*numbered, strict=True)), ignore_index=True
        )
    if len(beams[0].band) > 1:
        band = [{"beam": n} | asdict(metrics) for n, beam in numbered for metrics in beam.band]
        tables["band"] = _frame(band)
    return tables


def weights(beams: Sequence[Beam]) -> pd.DataFrame:
    """The layout of weights.csv."""
    frames = []
    for number, beam in enumerate(beams, 1):
        amplitude, phase = polar(beam.weights)
        ports = {"port": np.arange(len(phase)) + 1, "amplitude": amplitude, "phase_deg": phase}
        frames.append(pd.DataFrame(_place(number, beam) | ports))
    return pd.concat(frames, ignore_index=True)


def comparison(rows: Sequence[tuple[int, str, Beam]]) -> pd.DataFrame:
    records = []
    for number, name, beam in rows:
        ratio = beam.limits.max_mode_ratio
        if name == "conventional" and beam.ports_per_element == 2 and not beam.weights[1::2].any():
            ratio = 0.0
        head = _place(number, beam) | {"method": name, "max_mode_ratio": ratio}
        records.append(head | _figures(number, beam) | head)
    return _frame(records)


def of_scan(table: ScanTable, scanned: Sequence[Beam]) -> dict[str, pd.DataFrame]:
    """The knots in the layout of weights.csv with the taper's phase beside, and every degree."""
    knots, ports = table.weights.shape
    amplitude, phase = polar(table.weights)
    frame = pd.DataFrame(
        {
            "beam": np.repeat(np.arange(knots) + 1, ports),
            "theta_deg": np.repeat([goal.theta_deg for goal in table.goals], ports),
            "phi_deg": np.repeat([goal.phi_deg for goal in table.goals], ports),
            "port": np.tile(np.arange(ports) + 1, knots),
            "amplitude": amplitude.ravel(),
            "phase_deg": phase.ravel(),
            "taper_deg": np.round(table.taper_deg, 7).ravel(),
        }
    )
    levels = _frame([_figures(0, beam) for beam in scanned])
    return {"scan_table": frame, "scan_levels": levels.drop(columns=["beam", "method", "optimal"])}


def tolerance(beams: Sequence[Beam], spreads: Sequence[Spread]) -> pd.DataFrame:
    rows = []
    for number, (beam, spread) in enumerate(zip(beams, spreads, strict=True), 1):
        row = _place(number, beam) | {"trials": len(spread.passed), "sll_db": beam.worst_sll_db}
        if spread.sll_db is not None:
            row |= {"mean_sll_db": spread.sll_db.mean(), "std_sll_db": spread.sll_db.std()}
            row |= {f"p{n}_sll_db": np.percentile(spread.sll_db, n) for n in (5, 50, 95)}
            row |= {"worst_sll_db": spread.sll_db.max()}
        row |= {"mean_gain_dbi": spread.gain_dbi.mean(), "target_sll_db": spread.target_sll_db}
        rows.append(row | {"share_met": spread.share_met})
    return _frame(rows)


def _place(number: int, beam: Beam) -> dict[str, Any]:
    return {"beam": number, "theta_deg": beam.metrics.theta_deg, "phi_deg": beam.metrics.phi_deg}


def _figures(number: int, beam: Beam) -> dict[str, Any]:
    figures = asdict(beam.metrics)
    del figures["frequency_hz"], figures["scale_dbi"]
    figures["band_sll_db"] = beam.worst_sll_db if len(beam.band) > 1 else None
    figures["default_max_gain_loss_db"] = beam.default_max_gain_loss_db
    figures["region"] = beam.goal.region if isinstance(beam.goal, PencilBeam) else "plane"
    verdict = {"method": beam.method, "optimal": beam.optimal, "limits_met": beam.met}
    return _place(number, beam) | figures | verdict


def _conventional(beam: Beam) -> dict[str, float | None]:
    # A shape has no uniform counterpart: that one points elsewhere, and its figures would mislead.
    if not isinstance(beam.goal, PencilBeam):
        return {}
    figures = beam.metrics
    return {"conventional_sll_db": figures.sll_db, "conventional_gain_dbi": figures.gain_dbi}


def _couplers(number: int, beam: Beam) -> pd.DataFrame:
    phase = polar(beam.weights)[1]
    elements = {
        "element": np.arange(len(phase) // 2) + 1,
        "coupler_angle_deg": beam.coupler_angles_deg,
        "first_phase_deg": phase[::2],
        "second_phase_deg": phase[1::2],
    }
    return pd.DataFrame(_place(number, beam) | elements)


def _frame(rows: Sequence[dict[str, Any]]) -> pd.DataFrame:
    """Figures that no row has are left out, but for the side-lobe level."""
    frame = pd.DataFrame(rows)
    return frame[[name for name in frame if name == "sll_db" or frame[name].notna().any()]]
