"""A project on another solver than its file names, as `--solver` asks."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

from sbo.project.fields import fold_keys
from sbo.project.load import Project, checked_project, load_project, project_table
from sbo.project.meshed import NAMED_TABLES
from sbo.project.models import DEFAULT_MESHES
from solvers.errors import DataWarning, InputError


def with_solver(source: Project | str | Path, solver: str | None) -> Project:
    """The project with `solver` for both models and the board, or without one as it stands.

    A model keeps its mesh, and its other keys where the new solver has them. A witness that would
    be the same solver changes places with the one that is replaced.
    """
    project = source if isinstance(source, Project) else load_project(source)
    if solver is None:
        return project
    if (name := solver.strip().lower()) not in NAMED_TABLES:
        raise InputError(f'the solver is "{solver}". Write one of {", ".join(NAMED_TABLES)}.')
    settings, before = project.settings, project.settings.models
    if settings.element is None and settings.board is None:
        _warn(f'The project simulates nothing, so the solver "{name}" is not used.')
        return project
    written = fold_keys(project_table(project.path, project.text, project.overrides))
    models = fold_keys(written.get("models", {}))
    models["solver"] = name
    for role in DEFAULT_MESHES:
        if role in models:
            models[role] = _kept_keys(fold_keys(models[role]), role, name)
    if before.witness and before.witness_solver == name:
        other = before.fine.solver if before.fine.solver in NAMED_TABLES else None
        stated = before.witness_table.model_dump(exclude_defaults=True)
        models["witness"] = stated | {"solver": other}
    # The whole table comes last, so that no earlier override of one of its keys undoes it.
    overrides = {key: value for key, value in project.overrides.items() if key != "models"}
    return checked_project(project.path, project.text, overrides | {"models": models})


def _kept_keys(table: dict[str, Any], role: str, name: str) -> dict[str, Any]:
    known = NAMED_TABLES[name].model_fields
    if unused := [f"models.{role}.{key}" for key in table if key not in known]:
        _warn(f'The solver "{name}" makes no use of {", ".join(unused)}.')
    kept = {key: value for key, value in table.items() if key in known}
    return {"mesh": DEFAULT_MESHES[role]} | kept | {"solver": name}


def _warn(text: str) -> None:
    warnings.warn(text, DataWarning, stacklevel=3)
