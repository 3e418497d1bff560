"""Where EMerge's own Python environment is, and how the driver is started in it."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path

from solvers.errors import InputError
from solvers.files.install import own_folder

VERSION = "2.8.9"
DRIVER = Path(__file__).with_name("driver")
THREAD_COUNTS = ("OMP", "MKL", "OPENBLAS", "NUMBA")


@dataclass(frozen=True)
class Environment:
    """A virtual environment in `folder`."""

    folder: Path

    @property
    def python(self) -> Path:
        return self.folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")

    @property
    def command(self) -> list[str | Path]:
        """Neither the user's packages nor any PYTHONPATH reach the driver."""
        return [self.python, "-E", "-s", DRIVER]

    @property
    def variables(self) -> dict[str, str]:
        own = {f"{library}_NUM_THREADS": "1" for library in THREAD_COUNTS}
        own |= {"MKL_THREADING_LAYER": "SEQUENTIAL", "NUMBA_THREADING_LAYER": "workqueue"}
        for pattern in ("lib/libmkl_rt.so*", "Library/bin/mkl_rt*.dll"):
            for path in self.folder.glob(pattern):
                own["EMERGE_PARDISO_PATH"] = str(path)
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "EMERGE_"))}
        return inherited | own | {"LOGURU_LEVEL": "WARNING"}


def environment_folder() -> Path:
    named = os.environ.get("SBO_EMERGE")
    return (Path(named).expanduser().absolute() if named else own_folder("emerge")) / VERSION


def find_environment() -> Environment:
    found = Environment(environment_folder())
    if not found.python.exists():
        raise InputError(
            f"EMerge {VERSION} is not installed in {found.folder}. Run `sbo solver install emerge`."
        )
    return found
