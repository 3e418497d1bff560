"""`sbo solver install` and `sbo doctor`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from solvers.errors import InputError

app = typer.Typer(help="Get a solver.", no_args_is_help=True)


@app.command()
def install(
    solver: Annotated[str, typer.Argument(help="openems or emerge.")] = "openems",
    mirror: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            envvar="SBO_MIRROR",
            help="A Debian mirror, in place of the system's own apt sources. On Windows, a folder "
            "that holds the makers' zip.",
        ),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Install our own copy even if one is there.")
    ] = False,
    save: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Only download, into a zip for a Linux with no network."),
    ] = None,
    file: Annotated[
        Path | None,
        typer.Option(
            "--from",
            metavar="FILE",
            help="Install from a zip: one that --save wrote, or on Windows the makers' own.",
        ),
    ] = None,
) -> None:
    """Put a solver into your data folder, without root, unless you have it."""
    if solver.lower() == "built-in":
        typer.echo("The built-in engine is part of the package, and needs no install.")
        return
    if solver.lower() not in ("openems", "emerge"):
        raise InputError(f'"{solver}" is no solver of ours. Write openems or emerge.')
    if solver.lower() == "emerge":
        if save or file:
            raise InputError("--save and --from are for openEMS. EMerge comes through pip.")
        from solvers.emerge.install import install_emerge

        typer.echo(f"EMerge is in {install_emerge(force, _progress).folder}")
        return
    if save and file:
        raise InputError("give --save where there is a network, and --from where there is none.")
    if save:
        from solvers.openems.installer.install import save_openems

        save_openems(save, mirror, _progress)
        typer.echo(f"Saved {save}. Install it with `sbo solver install --from FILE`.")
    else:
        _install_openems(mirror, force or file is not None, file)


def _progress(line: str) -> None:
    typer.echo(line, err=True)


def _install_openems(mirror: str | None, force: bool, file: Path | None) -> None:
    from solvers.files.install import own_folder
    from solvers.openems.installer.install import install_openems
    from solvers.openems.locate import look_for_openems

    found = None if force else look_for_openems()
    if found is None or own_folder("openems") in found.executable.parents:
        found = install_openems(mirror, force, _progress, file)
    typer.echo(f"openEMS {found.version} is at {found.executable}")
    with suppress(InputError):
        if (first := look_for_openems()) and first != found:
            _progress(f"Runs will use {first.executable}. Set SBO_OPENEMS to change that.")


def doctor() -> None:
    """Check the solvers, the cache and this machine. The exit code is 1 if one needs mending."""
    from sbo.cli.doctor import check_machine

    findings = check_machine()
    for finding in findings:
        typer.echo(f"{'ok' if finding.ok else 'PROBLEM':8}{finding.subject:10}{finding.text}")
    if not all(finding.ok for finding in findings):
        raise typer.Exit(1)
