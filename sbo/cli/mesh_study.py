"""`sbo mesh-study`."""

from pathlib import Path
from typing import Annotated

import typer

from sbo.cli.projects import (
    INTERRUPTED,
    LIMIT_MISSED,
    CacheOption,
    JobsOption,
    ProjectArgument,
    SolverOption,
)

CONVERGENCE_HEADINGS = {
    "mesh": "mesh",
    "subject": "subject",
    "cells": "cells",
    "seconds": "time (s)",
    "resonance_mhz": "resonance (MHz)",
    "resonance_error_percent": "off converged (%)",
    "match_db": "match (dB)",
    "gain_dbi": "gain (dBi)",
    "sll_db": "side lobes (dB)",
}


def mesh_study(
    project: ProjectArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where results go. The default is out/NAME-mesh-study."),
    ] = None,
    cache: CacheOption = None,
    jobs: JobsOption = None,
    final: Annotated[
        bool,
        typer.Option("--final", help="Study the campaign's final design, for its error bars."),
    ] = False,
    solver: SolverOption = None,
) -> None:
    """Find how far the mesh is from converged, and recommend a coarse and a fine one."""
    try:
        from sbo.campaign.folders import writable_folder
        from sbo.campaign.mesh_study.study import study_mesh
        from sbo.cli.display import show_progress, show_table
        from sbo.project.other_solver import with_solver
        from sbo.report.mesh_study import write_mesh_study
        from sbo.report.plots.convergence import PANELS

        loaded = with_solver(project, solver)
        out = writable_folder(out or Path("out") / f"{loaded.name}-mesh-study")
        study = study_mesh(loaded, cache=cache, jobs=jobs, listener=show_progress, final=final)
        write_mesh_study(study, out)
    except KeyboardInterrupt:
        typer.echo("Stopped. Finished runs are kept: repeat the command to go on.", err=True)
        raise typer.Exit(INTERRUPTED) from None
    table = study.convergence
    show_table(table.assign(resonance_mhz=table.resonance_hz / 1e6), CONVERGENCE_HEADINGS)
    typer.echo("\nExtrapolated to an infinitely fine mesh:")
    for row in study.extrapolation.itertuples():
        label, unit = PANELS[row.figure]
        typer.echo(f"  {label}, {row.subject}: {row.converged / unit:.3f} ± {row.error / unit:.3f}")
    typer.echo("\n" + "\n".join(study.advice.notes))
    typer.echo(f"\nPaste this into the project:\n\n{study.advice.toml}\nResults are in {out}.")
    if final:
        typer.echo("Repeat `sbo run` to put these errors beside its figures. It simulates nothing.")
    if not study.advice.met:
        raise typer.Exit(LIMIT_MISSED)
