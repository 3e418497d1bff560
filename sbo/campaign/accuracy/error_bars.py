"""The headline figures, each with the mesh and boundary error that was measured on its design.

A study is found through the cache, by asking for the final design's own runs. An address holds
the geometry and the weights, so another design's runs are never found.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sbo.campaign.accuracy.subjects import (
    ArraySubject,
    ElementSubject,
    Figures,
    Subject,
    final_runs,
    mesh_name,
    reference_boundary,
)
from sbo.campaign.recording import RecordingModel
from sbo.campaign.result import CampaignResult
from sbo.project.mesh_study import DEFAULT_MESHES
from sbo.surrogates.extrapolation import extrapolate
from solvers.capabilities import Bounded
from solvers.densities import cells_per_wavelength
from solvers.model import Model

NOT_CHECKED = "not checked"
COLUMNS = ["subject", "figure", "value", "mesh_error", "boundary_error"]
COLUMNS += ["mesh_check", "boundary_check"]
# An error in its figure's unit, and how it was measured.
Error = tuple[float, str]
UNKNOWN: Error = (np.nan, NOT_CHECKED)


@dataclass(frozen=True)
class _Study:
    """One subject's figures on the project's mesh, on others, and behind the reference boundary."""

    own: Figures
    by_mesh: dict[str | float, Figures]
    reference: Figures | None
    reference_air: float

    def mesh_error(self, figure: str, value: float) -> Error:
        """The distance to the converged value, plus that value's own error bar."""
        known = {m: each[figure] for m, each in self.by_mesh.items() if np.isfinite(each[figure])}
        if len(known) < 3 or not set(list(self.by_mesh)[-3:]) <= set(known):
            return UNKNOWN
        limit = extrapolate([1 / cells_per_wavelength(m) for m in known], list(known.values()))
        how = f"extrapolated from {len(known)} meshes, up to {mesh_name(list(known)[-1])}"
        return abs(limit.value - value) + limit.error, how

    def boundary_error(self, figure: str) -> Error:
        change = self.reference[figure] - self.own[figure] if self.reference else np.nan
        how = f"change with a full PML at {self.reference_air:g} wavelengths"
        return (abs(change), how) if np.isfinite(change) else UNKNOWN


def error_bar_table(result: CampaignResult, fine: Model) -> pd.DataFrame:
    """A row for each headline figure of the final element and of each beam."""
    rows, repeated = [], _changes_on_finer_mesh(result)
    studies = dict(_studies(result, fine))
    for subject, figures in _reported(result).items():
        study = studies.get(subject)
        for figure, value in figures.items():
            mesh = study.mesh_error(figure, value) if study else UNKNOWN
            if mesh is UNKNOWN:
                mesh = repeated.get((subject, figure), UNKNOWN)
            boundary = study.boundary_error(figure) if study else UNKNOWN
            rows.append((subject, figure, value, mesh[0], boundary[0], mesh[1], boundary[1]))
    table = pd.DataFrame(rows, columns=COLUMNS)
    if "witness" in result.extra_tables:
        changes = _changes(result, "witness")
        keys = zip(table.subject, table.figure, strict=True)
        table["solver_error"] = [changes.get(key, np.nan) for key in keys]
    return table


def _reported(result: CampaignResult) -> dict[str, Figures]:
    found: dict[str, dict] = {}
    if result.tuned:
        found |= ElementSubject.final(result).figures(final_runs(result))
    for number, beam in enumerate(result.design.beams if result.design else (), 1):
        found[f"beam {number}"] = {
            "match_db": beam.metrics.reflected_db,
            "gain_dbi": beam.metrics.gain_dbi,
            "sll_db": beam.metrics.sll_db,
        }
    return {
        subject: {name: float(v) for name, v in figures.items() if v is not None and np.isfinite(v)}
        for subject, figures in found.items()
    }


def _changes_on_finer_mesh(result: CampaignResult) -> dict[tuple[str, str], Error]:
    how = f"change on mesh {mesh_name(result.project.settings.mesh_study.repeat_on or '')}"
    return {key: (change, how) for key, change in _changes(result, "finer_mesh").items()}


def _changes(result: CampaignResult, name: str) -> dict[tuple[str, str], float]:
    """By subject and figure, how far a repeat of the final design moved it."""
    if (table := result.extra_tables.get(name)) is None:
        return {}
    figures = table.figure.replace({"s11_db": "match_db", "reflected_db": "match_db"})
    return {
        (subject, figure): abs(change)
        for subject, figure, change in zip(table.subject, figures, table.change, strict=True)
        if not (result.beams_are_measured and subject.startswith("beam"))
    }


def _studies(result: CampaignResult, fine: Model) -> Iterator[tuple[str, _Study]]:
    if not (result.tuned and isinstance(fine, RecordingModel) and isinstance(fine.solver, Bounded)):
        return
    study = result.project.settings.mesh_study
    stated = study.meshes
    yield from _stored_study(
        fine, ElementSubject.final(result), stated or DEFAULT_MESHES["element"]
    )
    if result.array and result.design and not (result.beams_are_measured or result.prediction):
        count = len(result.design.beams)
        # A study of the starting design drives the first beam, which may stay as it was.
        for number in {1, *(study.repeat_beams or [count])} & set(range(1, count + 1)):
            subject = ArraySubject.final(result, [number])
            yield from _stored_study(fine, subject, stated or DEFAULT_MESHES["array"])


def _stored_study(
    fine: RecordingModel, subject: Subject, meshes: tuple[str | float, ...]
) -> Iterator[tuple[str, _Study]]:
    solver, requests = fine.solver, subject.requests("mesh study")
    assert isinstance(solver, Bounded)

    def figures(other: Bounded) -> dict[str, Figures]:
        runs = fine.with_solver(other).stored(requests)
        return subject.figures(runs) if runs else {}

    # Every study runs the project's own mesh, so without that run nothing else is meshed.
    if not (own := figures(solver)):
        return
    by_mesh = {mesh: figures(replace(solver, mesh=mesh)) for mesh in meshes}
    reference = reference_boundary(solver)
    behind_reference = figures(reference) if reference != solver else {}
    for name in subject.names:
        found = {mesh: each[name] for mesh, each in by_mesh.items() if each}
        yield name, _Study(own[name], found, behind_reference.get(name), reference.air_margin)
