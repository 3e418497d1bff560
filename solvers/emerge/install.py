"""Give EMerge an environment of its own, from wheels whose hashes we ship."""

import platform
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from solvers.emerge.environment import VERSION, Environment, environment_folder
from solvers.emerge.solver import EMerge
from solvers.errors import SboError
from solvers.files.install import swap_in, workshop
from solvers.model import PatternGrid, Request
from solvers.structure import Port, Sheet, Structure

REQUIREMENTS = Path(__file__).with_name("requirements.txt")
NEWEST_PYTHON = (3, 13)
# Gmsh's wheel links to these, even though it draws nothing here.
GRAPHICS = "libglu1-mesa libxcursor1 libxft2 libxinerama1 libgomp1"


def install_emerge(force: bool, progress: Callable[[str], None]) -> Environment:
    """pip takes the user's own index and proxy settings. A failure leaves what was there."""
    final = Environment(environment_folder())
    if final.python.exists() and not force:
        return final
    if sys.version_info[:2] > NEWEST_PYTHON:
        raise SboError(f"EMerge {VERSION} needs Python 3.11 to 3.13. Run this with one of those.")
    if platform.machine().lower() not in ("x86_64", "amd64") or sys.platform == "darwin":
        raise SboError("EMerge's solver, PARDISO, needs Linux or Windows on x86-64. Use openEMS.")
    with workshop(final.folder) as work:
        new = Environment(work / "new")
        progress(f"Installing EMerge {VERSION} in {final.folder}. It takes 1.3 GB.")
        _run("making an environment", sys.executable, "-m", "venv", new.folder)
        pip = ("-m", "pip", "install", "--no-deps", "--require-hashes", "--only-binary", ":all:")
        _run("pip", new.python, "-E", "-s", *pip, "--no-compile", "-r", REQUIREMENTS)
        if clashes := version_clashes(new):
            raise SboError(f"the pinned versions clash, and nothing was installed: {clashes[0]}")
        try:
            _run("loading Gmsh", new.python, "-E", "-s", "-c", "import gmsh; gmsh.initialize()")
        except SboError as error:
            raise SboError(f"{error} On Debian or Ubuntu it needs: {GRAPHICS}.") from None
        swap_in(new.folder, final.folder)
    progress("Compiling its kernels, which takes about three minutes.")
    # Their cache is keyed by the path, so this follows the move. Any first run would do it too.
    EMerge("sketch").solve(_small_request())
    return final


def version_clashes(environment: Environment) -> list[str]:
    """Installed packages whose versions do not suit each other. Some are left out on purpose."""
    command = (environment.python, "-E", "-s", "-m", "pip", "check")
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    return [line for line in done.stdout.splitlines() if "but you have" in line]


def _small_request() -> Request:
    arms = (Sheet.rectangle("arm", (-1e-3, 1e-3), (y, y + 6e-3), 0) for y in (-7e-3, 1e-3))
    dipole = Structure(10e9, (*arms, Port((-1e-3, -1e-3, 0), (1e-3, 1e-3, 0), "y")))
    return Request("dipole", {}, dipole, (1,), (10e9,), PatternGrid((10e9,), (0.0,), (0.0,)))


def _run(what: str, *command: str | Path) -> None:
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        lines = [line.strip() for line in (done.stdout + done.stderr).splitlines() if line.strip()]
        said = next((line for line in lines if line.startswith("ERROR")), "".join(lines[-1:]))
        raise SboError(f"{what} failed, and nothing was installed: {said.rstrip('.')}.")
