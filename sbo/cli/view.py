"""`sbo view`."""

from pathlib import Path
from typing import Annotated

import typer

from sbo.cli.projects import CacheOption, JobsOption, ProjectArgument, SolverOption
from solvers.errors import InputError

HEADINGS = {
    "model": "model",
    "cells": "cells",
    "lines": "lines",
    "smallest_cell_mm": "smallest cell (mm)",
    "memory_mb": "memory (MB)",
    "run_seconds": "a run (s)",
}


def view(
    project: ProjectArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where the drawings go. The default is out/NAME-view."),
    ] = None,
    cache: CacheOption = None,
    jobs: JobsOption = None,
    solver: SolverOption = None,
) -> None:
    """Draw the structure, its ports and its mesh, with the cost to expect. Needs no solver."""
    from sbo.campaign.folders import writable_folder
    from sbo.campaign.preview import preview
    from sbo.cli.display import show_table, show_total
    from sbo.project.other_solver import with_solver
    from sbo.report.view import write_preview

    loaded = with_solver(project, solver)
    out = writable_folder(out or Path("out") / f"{loaded.name}-view")
    found = preview(loaded, cache, jobs)
    write_preview(found, out)
    if len(found.meshes):
        show_table(found.meshes, HEADINGS)
    if found.plan is not None:
        show_total(found.plan)
    drawings = " and ".join(str(out / f"{name}.png") for name in found.subjects)
    typer.echo(f"The starting design is drawn in {drawings}.")
    for name, meshed in found.subjects.items():
        if meshed.layers:
            typer.echo(f"The {name}'s meshed metal is in {out / f'{name}-metal.png'}.")
    if (element := found.subjects["element"]).time_step:
        typer.echo(element.time_step)
    if found.refusal:
        raise InputError(found.refusal)
