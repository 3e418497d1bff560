"""From a study's tables to the models that a project should use."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sbo.campaign.accuracy.subjects import FIGURES
from sbo.project.mesh_study import MeshStudySettings
from solvers.densities import DENSITIES
from solvers.fdtd.boundary import DEFAULT_BOUNDARY, WALLS, Boundary

# A boundary serves if the reference moves no figure by more than this.
BOUNDARY_LIMITS = {"gain_dbi": 0.1, "sll_db": 0.2}


@dataclass(frozen=True)
class Advice:
    """`toml` is to paste into the project. `met` is false where no pair meets the tolerances."""

    coarse: str
    fine: str
    air_margin_wavelengths: float
    boundary: Boundary
    met: bool
    notes: tuple[str, ...]
    solver_keys: Mapping[str, str] = field(default_factory=dict)

    @property
    def toml(self) -> str:
        around = ""
        if self.air_margin_wavelengths != WALLS[self.boundary].air_margin:
            around += f", air_margin_wavelengths = {self.air_margin_wavelengths:g}"
        if self.boundary != DEFAULT_BOUNDARY:
            around += f', boundary = "{self.boundary}"'
        coarse, fine = (f'"{m}"' if m in DENSITIES else m for m in (self.coarse, self.fine))
        # The solver stands in each model, since the lines take the place of the project's own.
        keys = "".join(f"{key} = {json.dumps(value)}, " for key, value in self.solver_keys.items())
        models = f"coarse = {{ {keys}mesh = {coarse} }}\nfine = {{ {keys}mesh = {fine}{around} }}"
        return f"[models]\n{models}\n"


def advise(
    settings: MeshStudySettings,
    convergence: pd.DataFrame,
    limits: pd.DataFrame,
    pairs: pd.DataFrame,
    boundary: pd.DataFrame,
) -> Advice:
    """The cheapest pair within the tolerances. `boundary` starts with the project's own."""
    fine, fine_met, fine_note = _fine_mesh(convergence, limits, settings.tolerance_percent)
    coarse, coarse_met, coarse_note = _coarse_mesh(pairs[pairs.fine == fine], settings)
    (air, wall), boundary_notes = _boundary(boundary, settings.tolerance_percent)
    notes = (fine_note, coarse_note, *boundary_notes, *_unsteady(limits))
    return Advice(coarse, fine, air, wall, fine_met and coarse_met, notes)


def _fine_mesh(
    convergence: pd.DataFrame, limits: pd.DataFrame, tolerance: float
) -> tuple[str, bool, str]:
    """The error bar counts against a mesh, and so does any finer mesh that is further off."""
    resonances = limits[limits.figure == "resonance_hz"].set_index("subject")
    bar = convergence.subject.map(100 * resonances.error / resonances.converged)
    off = (convergence.resonance_error_percent.abs() + bar).fillna(np.inf)
    # The coarsest mesh has nothing to pair with.
    worst = off.groupby(convergence.mesh, sort=False).max().iloc[1:]
    within = worst[worst[::-1].cummax()[::-1] <= tolerance]
    if len(within):
        mesh = within.index[0]
        note = f"Mesh {mesh} is within {worst[mesh]:.2f}% of the converged resonance"
        return mesh, True, f"{note}, the error bar included."
    mesh = worst.index[-1]
    if np.isinf(worst[mesh]):
        note = (
            "The least reflection lies at an end of the sweep, so there is no resonance to follow. "
            "Start from tuned dimensions, or widen element.sweep."
        )
    else:
        note = (
            f"No mesh is shown to be within {tolerance:g}% of the converged resonance: mesh {mesh} "
            f"may be {worst[mesh]:.2f}% off. Add finer ones to mesh_study.meshes."
        )
    return mesh, False, note


def _coarse_mesh(pairs: pd.DataFrame, settings: MeshStudySettings) -> tuple[str, bool, str]:
    after = pairs[["start_error_after", "nearby_error_after"]].max(axis=1)
    errors = after.groupby(pairs.coarse, sort=False).max()
    within = errors[errors <= settings.max_alignment_error]
    mesh = str(within.index[0] if len(within) else errors.idxmin())
    ratio = pairs.cost_ratio[pairs.coarse == mesh].mean()
    note = f"Mesh {mesh} is {ratio:.1f} times as fast, and its aligned error is {errors[mesh]:.3f}"
    if within.empty:
        return mesh, False, f"{note}. None is within {settings.max_alignment_error:g}."
    return mesh, True, f"{note}."


def _boundary(table: pd.DataFrame, tolerance: float) -> tuple[tuple[float, Boundary], list[str]]:
    """The first that agrees with the reference, which is the last."""
    keys = ["air_margin_wavelengths", "boundary"]
    runs = {key: rows.set_index("subject") for key, rows in table.groupby(keys, sort=False)}
    own, reference = next(iter(runs)), list(runs)[-1]
    if own == reference:
        return own, []

    def moved(one: tuple[float, Boundary]) -> list[str]:
        shift = 100 * (runs[one].resonance_hz / runs[reference].resonance_hz - 1).abs().max()
        found = [f"the resonance by {shift:.2f}%"] if shift > tolerance / 2 else []
        for figure, limit in BOUNDARY_LIMITS.items():
            if (change := (runs[one][figure] - runs[reference][figure]).abs().max()) > limit:
                found.append(f"the {FIGURES[figure]} by {change:.2f} dB")
        return found

    against = f"full PML behind {reference[0]:g} wavelengths"
    if not moved(own):
        return own, [f"The boundary serves: {own[1]} behind {own[0]:g} agrees with a {against}."]
    chosen = next(key for key in runs if not moved(key))
    return chosen, [f"A {against} moves {' and '.join(moved(own))}."]


def _unsteady(limits: pd.DataFrame) -> Iterator[str]:
    for row in limits[~limits.monotone].itertuples():
        outcome = (
            "so the finest mesh's value stands, with the scatter as its error bar"
            if np.isnan(row.order)
            else "though that of the finest three meshes is"
        )
        figure = f"{FIGURES[row.figure]} ({row.subject})"
        yield f"Convergence of the {figure} is not monotone, {outcome}."
