"""The command line. Commands import what they need when they run, so that help is quick."""

import codecs
import errno
import signal
import sys
import warnings

import typer

from sbo.cli import cache, inspect, mesh_study, projects, solver, view
from solvers.errors import DataWarning, InputError, SboError

BAD_NAME = (
    errno.ENAMETOOLONG,
    errno.ENOENT,
    errno.ENOTDIR,
    errno.EISDIR,
    errno.EACCES,
    errno.ELOOP,
)
# Windows writes a redirected stream in a code page, where "?12 dB" would hide a minus sign.
SPELLED_OUT = {"−": "-", "θ": "theta", "φ": "phi", "Ω": "ohm", "λ": "lambda", "≤": "<=", "≥": ">="}

app = typer.Typer(
    help="Surrogate-based design of antenna arrays.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(projects.run)
app.command()(projects.init)
app.command()(view.view)
app.command()(inspect.inspect)
app.command()(mesh_study.mesh_study)
app.add_typer(cache.app, name="cache")
app.add_typer(solver.app, name="solver")
app.command()(solver.doctor)


def _show_warning(message: Warning | str, *details: object) -> None:
    typer.echo(f"warning: {message}", err=True)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return SPELLED_OUT.get(error.object[error.start], "?"), error.start + 1


def main() -> None:
    codecs.register_error("spell-out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", lambda **_: None)(errors="spell-out")
    # A cluster's batch system ends a job with SIGTERM, which should tidy up like Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    warnings.simplefilter("default", DataWarning)
    warnings.showwarning = _show_warning  # type: ignore[assignment]
    try:
        app(prog_name="sbo")
    except SboError as error:
        typer.echo(str(error), err=True)
        sys.exit(error.exit_code)
    except OSError as error:
        if error.filename is None:
            raise
        typer.echo(f"{str(error.filename)[:300]} cannot be used ({error.strerror}).", err=True)
        sys.exit(InputError.exit_code if error.errno in BAD_NAME else SboError.exit_code)
