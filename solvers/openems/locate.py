"""Finding an openEMS to run."""

import functools
import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_data_path

from solvers.errors import InputError

BANNER = re.compile(r"openEMS\s+\d+\s*bit\s+--\s+version\s+(\S+)")
BANNER_TIME_LIMIT_S = 60
PROJECT_PAGE = "https://github.com/thliebig/openEMS-Project"


@dataclass(frozen=True)
class Installation:
    """A program's file, and what starts it: nothing, or the loader of our own install."""

    executable: Path
    launcher: tuple[str, ...] = ()

    def command(self, program: str = "openEMS") -> list[str]:
        """The start of a command line for "openEMS", or for a program beside it: "nf2ff"."""
        if program == "openEMS":
            return [*self.launcher, str(self.executable)]
        beside = shutil.which(program, path=self.executable.resolve().parent)
        found = beside or (None if self.launcher else shutil.which(program))
        if found is None:
            raise InputError(f"{program} is not installed beside {self.executable}.")
        return [*self.launcher, found]

    @property
    def version(self) -> str:
        """As the banner gives it, such as "v0.0.35"."""
        return _banner_version(tuple(self.command()), self.executable.stat().st_mtime_ns)


def look_for_openems(setting: Path | None = None) -> Installation | None:
    """The openEMS named by `setting` or SBO_OPENEMS, else the one on PATH, else our own."""
    if setting is not None:
        return _named(Path(setting), "the openEMS setting")
    if variable := os.environ.get("SBO_OPENEMS"):
        return _named(Path(variable), "SBO_OPENEMS")
    if on_path := shutil.which("openEMS"):
        return Installation(Path(on_path).absolute())
    return unpacked(own_folder("openems"), "openEMS")


def find_openems(setting: Path | None = None) -> Installation:
    """As `look_for_openems`, but finding none is an InputError."""
    if found := look_for_openems(setting):
        return found
    way_out = "Run `sbo solver install`." if sys.platform == "linux" else manual_steps()
    raise InputError(
        f"openEMS was not found. {way_out} If you have it, put it on PATH or set SBO_OPENEMS to "
        "the program. A campaign that is in the cache needs no solver with --offline."
    )


def own_folder(package: str) -> Path:
    """Where `sbo solver install` unpacks a package."""
    return user_data_path("antenna-sbo", appauthor=False) / package


def unpacked(folder: Path, program: str) -> Installation | None:
    """A program that we unpacked. Its own loader frees it from the host's C library."""
    loader = min((folder / "lib").glob("ld-linux*.so*"), default=None)
    if loader is None or not (folder / "bin" / program).is_file():
        return None
    launcher = (str(loader), "--library-path", str(folder / "lib"))
    return Installation(folder / "bin" / program, launcher)


def manual_steps() -> str:
    """How to get openEMS where we cannot unpack it."""
    if sys.platform == "win32":
        return (
            f"Download the 64-bit zip from {PROJECT_PAGE}/releases, unpack it to C:\\openEMS, "
            "run `setx SBO_OPENEMS C:\\openEMS\\openEMS.exe`, and open a new terminal."
        )
    if sys.platform == "darwin":
        return "Install MacPorts, then run `sudo port install openEMS`."
    return (
        f"Build it: `git clone --recursive {PROJECT_PAGE}.git`, install the libraries that its "
        "instructions list, run `./update_openEMS.sh ~/opt/openEMS` in that folder, and "
        "`export SBO_OPENEMS=~/opt/openEMS`."
    )


def _named(path: Path, source: str) -> Installation:
    """`path` is the program, its folder, or the folder above bin."""
    path = path.expanduser().absolute()
    if own := unpacked(path, "openEMS") or unpacked(path.parent.parent, path.name):
        return own
    for candidate in (path, path / "openEMS", path / "bin" / "openEMS"):
        if found := shutil.which(str(candidate)):
            return Installation(Path(found))
    raise InputError(
        f"{source} names {path}, where there is no openEMS that can be run. Give the program's "
        "path, or remove the setting and run `sbo solver install`."
    )


@functools.cache
def _banner_version(command: tuple[str, ...], modified_ns: int) -> str:
    """There is no --version: without arguments, openEMS prints its banner and fails."""
    try:
        output = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=BANNER_TIME_LIMIT_S,
        ).stdout.decode(errors="replace")
    except (OSError, subprocess.TimeoutExpired) as error:
        output = str(error)
    if banner := BANNER.search(output):
        return banner[1]
    raise InputError(
        f"{command[-1]} does not start as openEMS does. It said {output.strip()[:300]!r}. "
        "Repair or remove it, or run `sbo solver install --force`."
    )
