"""A project's starting structures and meshes, and what their runs will cost. Nothing is run."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from sbo.campaign.data_warnings import gathered_warnings
from sbo.campaign.plan import RunKind
from sbo.campaign.run import plan_campaign
from sbo.campaign.time_step import time_step_cause
from sbo.campaign.workbench import open_workbench
from sbo.campaign.workflow import Workflow
from sbo.project.load import Project
from solvers.capabilities import Gridded, GridLines, Layered
from solvers.errors import InputError, SimulationError
from solvers.fdtd.mesh.layers import MetalLayer
from solvers.structure import Structure
from solvers.structure.checks import checked_structure
from solvers.units import Floats

COLUMNS = ["model", "cells", "lines", "smallest_cell_mm", "memory_mb", "run_seconds"]


@dataclass(frozen=True, eq=False)
class Meshed:
    """`lines` are those of the fine model along x, y and z in metres, where it has any.

    `layers` are its flat metal, and `time_step` says what sets that.
    """

    structure: Structure
    lines: tuple[Floats, ...] | None
    layers: tuple[MetalLayer, ...] = ()
    time_step: str = ""


@dataclass(frozen=True, eq=False)
class Preview:
    """`subjects` are the "element" and the "array". `refusal` is why a run would not start."""

    subjects: dict[str, Meshed]
    meshes: pd.DataFrame
    plan: pd.DataFrame | None
    refusal: str


def preview(project: Project, cache: Path | None = None, jobs: int | None = None) -> Preview:
    """A design that cannot be meshed, or is too large, is still drawn: that shows the cause."""
    with project.named_in_errors(), open_workbench(project, cache=cache, jobs=jobs) as bench:
        flow = Workflow(bench)
        if project.settings.element is None or flow.element.structure() is None:
            raise InputError(
                "there is no structure to draw. That needs an [element] with a built-in antenna "
                "or a Python function, and a substrate. `sbo run --dry-run` checks any project."
            )
        kinds = [flow.coarse_element, flow.fine_element]
        kinds += [flow.fine_array] if flow.simulates_array else []
        subjects, rows = {}, []
        for kind in kinds:
            assert kind.request.structure is not None
            structure, grid = checked_structure(kind.request.structure), None
            with suppress(SimulationError, InputError):  # The plan below refuses the same.
                grid = _grid(kind, structure)
                rows += [_row(kind, grid.lines if grid else None)] if kind.cost.cells else []
            subjects[kind.name.split()[-1]] = _meshed(structure, grid)
    meshes = pd.DataFrame(rows, columns=COLUMNS)
    try:
        with gathered_warnings():  # They were given above.
            return Preview(subjects, meshes, plan_campaign(project, cache=cache, jobs=jobs), "")
    except InputError as error:
        return Preview(subjects, meshes, None, str(error))


def _grid(kind: RunKind, structure: Structure) -> GridLines | None:
    solver = getattr(kind.model, "solver", None)
    return solver.grid(structure) if isinstance(solver, Gridded) else None


def _meshed(structure: Structure, grid: GridLines | None) -> Meshed:
    if grid is None or not isinstance(grid, Layered):
        return Meshed(structure, grid.lines if grid else None)
    cause = time_step_cause(structure, grid.lines)
    return Meshed(structure, grid.lines, tuple(grid.metal_layers()), cause)


def _row(kind: RunKind, lines: tuple[Floats, ...] | None) -> tuple:
    counts = lines and " × ".join(str(len(each)) for each in lines)
    smallest = lines and min(np.diff(each).min() for each in lines) * 1e3
    cost = kind.cost
    return kind.name, cost.cells, counts, smallest, cost.memory_bytes / 1e6, cost.seconds
