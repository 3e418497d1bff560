"""`sbo run` and `sbo init`."""

from pathlib import Path
from typing import Annotated

import typer

LIMIT_MISSED, INTERRUPTED = 3, 130

ProjectArgument = Annotated[
    str, typer.Argument(metavar="PROJECT", help="A TOML file, or a shipped project's name.")
]
OutOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where results go. The default is out/NAME.")
]
CacheOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The store of finished simulations.")
]
JobsOption = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Runs at once. The default is every core.")
]
SolverOption = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="built-in, openems or emerge, in place of the project's solvers."
    ),
]


def run(
    project: ProjectArgument,
    out: OutOption = None,
    cache: CacheOption = None,
    jobs: JobsOption = None,
    offline: Annotated[
        bool, typer.Option("--offline", help="Use the cache alone. Needs no solver.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the project, and show the planned runs.")
    ] = False,
    solver: SolverOption = None,
) -> None:
    """Run a campaign and write its results."""
    try:
        from sbo.board.rules import LayoutError
        from sbo.campaign.folders import writable_folder
        from sbo.campaign.run import plan_campaign, run_campaign
        from sbo.campaign.workbench import default_out
        from sbo.cli.display import show_plan, show_progress, show_result
        from sbo.project.other_solver import with_solver
        from sbo.report.board import write_refusal
        from sbo.report.outputs import write_results

        loaded = with_solver(project, solver)
        out = writable_folder(out or default_out(loaded))
        try:
            if dry_run:
                show_plan(plan_campaign(loaded, out=out, cache=cache, jobs=jobs, offline=offline))
                return
            result = run_campaign(
                loaded, out=out, cache=cache, jobs=jobs, offline=offline, listener=show_progress
            )
        except LayoutError as error:
            if error.copper is not None:
                error.args = (f"{error} {write_refusal(error, out)} shows the place.",)
            raise
        write_results(result, out)
    except KeyboardInterrupt:
        typer.echo("Stopped. Finished runs are kept: repeat the command to go on.", err=True)
        raise typer.Exit(INTERRUPTED) from None
    show_result(result, out)
    if result.missed:
        raise typer.Exit(LIMIT_MISSED)


def init(
    name: Annotated[str | None, typer.Argument(help="The project to copy.")] = None,
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path(),
) -> None:
    """List the shipped projects, or copy one out."""
    from sbo.project.shipped import copy_project, headline, shipped_projects

    if name is None:
        for known, path in shipped_projects().items():
            typer.echo(f"{known:24}{headline(path)}")
        return
    first, *others = copy_project(name, folder)
    command = "sbo run" if first.suffix == ".toml" else "python"
    typer.echo(f"Wrote {', '.join(map(str, [first, *others]))}. Next: {command} {first}")
