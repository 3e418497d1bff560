"""Whether this machine is ready to run a campaign."""

import importlib
import platform
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

import joblib

from solvers.builtin import FDTD
from solvers.cache import Store
from solvers.cache.store import ENTRY_NAME
from solvers.emerge.environment import VERSION, find_environment
from solvers.errors import SboError
from solvers.files.names import longest_path
from solvers.files.scratch import scratch_root
from solvers.openems.features import features
from solvers.openems.locate import find_openems, look_for_openems
from solvers.running.machine import usable_memory

LITTLE_ROOM_BYTES = 200e6
LIBRARIES = ("antenna-sbo", "numpy", "scipy", "scikit-learn", "scikit-rf", "h5py", "joblib")
EXTRAS = {"cluster": "distributed", "genetic": "pymoo"}


@dataclass(frozen=True)
class Finding:
    subject: str
    ok: bool
    text: str


def check_machine() -> list[Finding]:
    checks: dict[str, Callable[[], str]] = {
        "Python": _python,
        "Extras": _extras,
        "Machine": lambda: (
            f"{joblib.cpu_count()} cores, {usable_memory() / 1e9:.1f} GB for solvers"
        ),
        "Engine": _engine,
        "openEMS": _openems,
        "Features": _features,
        "EMerge": _emerge,
        "Cache": _cache,
        "Scratch": lambda: _writable(scratch_root(), "SBO_SCRATCH"),
    }
    findings = []
    for subject, check in checks.items():
        try:
            findings.append(Finding(subject, True, check()))
        except SboError as error:
            findings.append(Finding(subject, False, str(error)))
    return findings


def _python() -> str:
    versions = ", ".join(f"{name} {_version(name)}" for name in LIBRARIES)
    return f"{platform.python_version()} on {platform.system()} {platform.machine()}; {versions}"


def _extras() -> str:
    return "; ".join(f"{extra}: {name} {_version(name)}" for extra, name in EXTRAS.items())


def _version(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "is not installed"


def _engine() -> str:
    """Numba may be installed and still not load, as after an upgrade of numpy."""
    try:
        numba = importlib.import_module("numba")
    except (ImportError, OSError) as error:
        raise SboError(
            f"Numba does not load ({error}), and the built-in engine needs it. Run "
            "`pip install --upgrade numba`."
        ) from error
    return f"{FDTD().identity()}; Numba {numba.__version__}"


def _openems() -> str:
    if (found := look_for_openems()) is None:
        return (
            "not installed, and needed only as the witness, or by a project that names no "
            "solver: `sbo solver install`"
        )
    return f"{found.version} at {found.executable}"


def _features() -> str:
    try:
        known = features(find_openems().version)
    except SboError:
        return "none without a working openEMS"
    if known is None:
        return "unknown, since this build's version is no release's number"
    has, lacks = ([name for name in known if known[name] is state] for state in (True, False))
    return ", ".join(has) + (f"; lacks {', '.join(lacks)}" if lacks else "")


def _emerge() -> str:
    try:
        return f"{VERSION} in {find_environment().folder}"
    except SboError:
        return "not installed, and needed only if a project names it: `sbo solver install emerge`"


def _cache() -> str:
    store = Store()
    if (excess := len(str(store.entries / "00" / f"{ENTRY_NAME}.npz")) - longest_path()) > 0:
        raise SboError(
            f"{store.path} is {excess} characters too long to hold the cache's files. Set "
            "SBO_CACHE to a shorter folder, or on Windows enable long paths."
        )
    return _writable(store.path, "SBO_CACHE")


def _writable(folder: Path, variable: str) -> str:
    """A folder that is not there yet is judged by the nearest one above it."""
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    way_out = f"or set {variable} to another folder."
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise SboError(
            f"{folder} cannot be written ({error.strerror}). Mend it, {way_out}"
        ) from error
    free = shutil.disk_usage(existing).free
    if free < LITTLE_ROOM_BYTES:
        raise SboError(f"{folder} has only {free / 1e6:.0f} MB free. Make room, {way_out}")
    return f"{folder}, {free / 1e9:.1f} GB free"
