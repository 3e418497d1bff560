"""The headline figures, each with the mesh and boundary error that was measured on its design.

A study is found through the cache, by asking for the final design's own runs. An address holds
the geometry and the weights, so another design's runs are never found.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sbo.campaign.accuracy.refinement import coarser_mesh, error_of, error_per_change, finer_mesh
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
from solvers.capabilities import Bounded, convergence_order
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
        return (abs(change), _behind(self.reference_air)) if np.isfinite(change) else UNKNOWN


def error_bar_table(result: CampaignResult, fine: Model) -> pd.DataFrame:
    """A row for each headline figure of the final element and of each beam."""
    rows, repeated = [], _changes_on_finer_mesh(result)
    widened = _changes_behind_reference(result)
    studies = dict(_studies(result, fine))
    for subject, figures in _reported(result).items():
        study = studies.get(subject)
        for figure, value in figures.items():
            mesh = study.mesh_error(figure, value) if study else UNKNOWN
            if mesh is UNKNOWN:
                mesh = repeated.get((subject, figure), UNKNOWN)
            boundary = study.boundary_error(figure) if study else UNKNOWN
            if boundary is UNKNOWN:
                boundary = widened.get((subject, figure), UNKNOWN)
            rows.append((subject, figure, value, mesh[0], boundary[0], mesh[1], boundary[1]))
    table = pd.DataFrame(rows, columns=COLUMNS)
    if "witness" in result.extra_tables:
        changes = _changes(result, "witness")
        keys = zip(table.subject, table.figure, strict=True)
        table["solver_error"] = [abs(changes.get(key, np.nan)) for key in keys]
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
    if not (changes := _changes(result, "finer_mesh")):
        return {}
    solver = result.project.settings.models.meshed_fine()
    assert solver is not None
    finer = result.project.settings.mesh_study.repeat_on or finer_mesh(solver.mesh)
    reported, other = (finer, solver.mesh) if result.mesh else (solver.mesh, finer)
    by_mesh = {other: {key: -c if result.mesh else c for key, c in changes.items()}}
    table = result.extra_tables["finer_mesh"]
    if "coarser" in table and (coarser := coarser_mesh(solver.mesh)):
        change = table.coarser - (table.finer if result.mesh else table.fine)
        by_mesh[coarser] = _by_figure(table.assign(change=change).dropna())
    errors: dict[tuple[str, str], Error] = {}
    for mesh, each in by_mesh.items():
        factor = error_per_change(reported, mesh, convergence_order(solver))
        how = f"{factor:.2g} times the " * (factor != 1) + f"change on mesh {mesh_name(mesh)}"
        for key in each.keys() & changes.keys():
            errors[key] = max(
                (error_of(key[1], each[key], factor), how), errors.get(key, (0.0, ""))
            )
    return errors


def _changes_behind_reference(result: CampaignResult) -> dict[tuple[str, str], Error]:
    if not (changes := _changes(result, "reference_boundary")):
        return {}
    solver = result.project.settings.models.meshed_fine()
    assert isinstance(solver, Bounded)
    how = _behind(reference_boundary(solver).air_margin)
    return {key: (abs(change), how) for key, change in changes.items()}


def _behind(air_wavelengths: float) -> str:
    return f"change with a full PML at {air_wavelengths:g} wavelengths"


def _changes(result: CampaignResult, name: str) -> dict[tuple[str, str], float]:
    """By subject and figure, how far a repeat of the final design moved it."""
    if (table := result.extra_tables.get(name)) is None:
        return {}
    return _by_figure(table[~(table.subject.str.startswith("beam") & result.beams_are_measured)])


def _by_figure(table: pd.DataFrame) -> dict[tuple[str, str], float]:
    figures = table.figure.replace({"s11_db": "match_db", "reflected_db": "match_db"})
    return dict(zip(zip(table.subject, figures, strict=True), table.change, strict=True))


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
