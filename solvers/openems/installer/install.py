"""Putting openEMS into the user's data folder, without root."""

import json
import platform
import re
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from solvers.errors import InputError, SboError
from solvers.files.atomic import replacing
from solvers.files.install import own_folder, swap_in, workshop
from solvers.files.names import reachable
from solvers.files.scratch import scratch_folder
from solvers.openems.installer import windows
from solvers.openems.installer.apt_sources import official_mirrors, os_release
from solvers.openems.installer.archives import ARCHIVES, Archive
from solvers.openems.installer.debian import fetch_packages
from solvers.openems.installer.download import (
    BAD_ZIP,
    MAX_BYTES,
    Progress,
    Source,
    SourceError,
    mirror_source,
    recorded,
    zip_source,
)
from solvers.openems.installer.unpack import unpack
from solvers.openems.locate import Installation, manual_steps, unpacked

ARCHITECTURES = {"x86_64": "amd64", "aarch64": "arm64"}
SAVED_FORMAT = b"antenna-sbo packages, format 1"
TRY_A_MIRROR = "Check the network, or name a mirror: `sbo solver install --mirror URL`."

# A source's name, and what takes its files into the folder that it is given.
Attempt = tuple[str, Callable[[Path], None]]


def _quiet(line: str) -> None:
    pass


def install_openems(
    mirror: str | None = None,
    force: bool = False,
    progress: Progress = _quiet,
    file: Path | None = None,
) -> Installation:
    """Install openEMS, from `file` if one is given, unless our own copy is there and starts.

    `force` replaces that copy.
    """
    return install_package("openems", "openEMS", mirror, force, progress, file)


def install_nec2c(mirror: str | None = None) -> list[str]:
    """The command for nec2c, the independent solver of the validation tests."""
    if on_path := shutil.which("nec2c"):
        return [on_path]
    return install_package("nec2c", "nec2c", mirror).command("nec2c")


def install_package(
    package: str,
    program: str,
    mirror: str | None = None,
    force: bool = False,
    progress: Progress = _quiet,
    file: Path | None = None,
) -> Installation:
    """Unpack a package with its libraries. The folder appears whole and working, or not at all."""
    folder = own_folder(package)
    if force or _fault(folder, program):
        attempts = _attempts(package, mirror, file, progress)
        with workshop(folder) as work:
            # Another process may have installed it while we waited for the lock.
            if force or _fault(folder, program):
                way_out = "Download that file again." if file else TRY_A_MIRROR
                _first_that_works(attempts, work / "new", "Nothing was installed.", way_out)
                if fault := _fault(work / "new", program):
                    raise SboError(
                        f"the unpacked {program} does not start: {fault}. Nothing was installed. "
                        f"{manual_steps()}"
                    )
                swap_in(work / "new", folder)
    installed = unpacked(folder, program)
    assert installed
    return installed


def save_openems(file: Path, mirror: str | None = None, progress: Progress = _quiet) -> None:
    """Write the packages for Linux, with the signed lists that vouch for them, as one zip."""
    architecture = _architecture() or "amd64"

    def save(archive: Archive, source: Source, work: Path) -> None:
        with replacing(file) as stream, zipfile.ZipFile(stream, "w") as saved:
            saved.comment = SAVED_FORMAT
            source = recorded(source, saved)
            list(fetch_packages(source, archive, "openems", architecture, work, progress))

    file = reachable(file)
    if file.is_dir():
        raise InputError(f"{file} is a folder. Name the file to write, such as openems.zip.")
    attempts = [(source.name, partial(save, kind, source)) for kind, source in _mirrors(mirror)]
    with scratch_folder() as work:
        _first_that_works(attempts, work / "new", "Nothing was saved.", TRY_A_MIRROR)


def _architecture() -> str | None:
    return ARCHITECTURES.get(platform.machine()) if sys.platform == "linux" else None


def _attempts(
    package: str, mirror: str | None, file: Path | None, progress: Progress
) -> list[Attempt]:
    on_windows = sys.platform == "win32" and package == "openems"
    if not (on_windows or _architecture()):
        raise InputError(f"{package} cannot be installed for you on this system. {manual_steps()}")
    if file is not None:
        file = reachable(file)
        if not file.is_file() or file.stat().st_size > MAX_BYTES:
            raise InputError(f"{file} is no file, or too large. Name the zip that you downloaded.")
        stage = windows.stage_file if on_windows else partial(_stage_saved, package, progress)
        return [(str(file), partial(stage, file))]
    if on_windows:
        source = mirror_source(_checked_url(mirror or windows.RELEASE_FOLDER))
        return [(source.name, partial(windows.stage_download, source, progress=progress))]
    return [
        (source.name, partial(_stage, package, progress, archive, source))
        for archive, source in _mirrors(mirror)
    ]


def _mirrors(mirror: str | None) -> list[tuple[Archive, Source]]:
    mirrors = [(ARCHIVES["debian"], _checked_url(mirror))] if mirror else official_mirrors()
    if not mirrors:
        system = os_release().get("PRETTY_NAME", "this system")
        raise InputError(
            f"{system} has no official apt source of Debian or Ubuntu. Debian's openEMS runs on "
            "any Linux: pick a mirror from Debian's list of them, and give it as `--mirror URL` "
            "or in SBO_MIRROR. An openEMS of your own on PATH serves too."
        )
    return [(archive, mirror_source(url)) for archive, url in mirrors]


def _checked_url(mirror: str) -> str:
    if not re.match(r"[\w+]{2,}:/", mirror):
        raise InputError(f"the mirror {mirror!r} is not a URL. Start it with https:// or file://.")
    return mirror


def _first_that_works(attempts: Sequence[Attempt], root: Path, outcome: str, way_out: str) -> None:
    failures, ways_out = [], []
    for name, stage in attempts:
        shutil.rmtree(root, ignore_errors=True)
        root.mkdir()
        try:
            return stage(root)
        except SourceError as error:
            failures.append(f"{name}: {error}.")
            ways_out.append(error.way_out or way_out)
    raise SboError("\n".join([*failures, " ".join([outcome, *dict.fromkeys(ways_out)])]))


def _stage(package: str, progress: Progress, archive: Archive, source: Source, root: Path) -> None:
    versions, architecture = {}, _architecture()
    assert architecture
    for item, file in fetch_packages(source, archive, package, architecture, root.parent, progress):
        unpack(file, root)
        versions[item.name] = item.version
    record = {"format": 1, "packages": versions}
    (root / "packages.json").write_text(json.dumps(record, indent=1), "utf-8")


def _stage_saved(package: str, progress: Progress, file: Path, root: Path) -> None:
    with _saved_packages(file) as saved:
        for archive in ARCHIVES.values():
            if archive.release_file in saved.namelist():
                return _stage(package, progress, archive, zip_source(saved), root)
    raise SourceError("it holds no release file")


@contextmanager
def _saved_packages(file: Path) -> Iterator[zipfile.ZipFile]:
    try:
        saved = zipfile.ZipFile(file)
    except OSError as error:
        raise InputError(f"{file} cannot be read ({error.strerror}).") from error
    except BAD_ZIP as error:
        raise SourceError("it is not a whole zip file") from error
    with saved:
        if saved.comment != SAVED_FORMAT:
            raise InputError(f"{file} is not what this release's `solver install --save` writes.")
        yield saved


def _fault(root: Path, program: str) -> str | None:
    """Why the program in this folder cannot be used, if it cannot."""
    staged = unpacked(root, program)
    if staged is None:
        return "it is not there"
    try:
        if staged.launcher:
            # Every library must come from the folder: one of the host's may not suit our libc.
            listing = subprocess.run(
                [*staged.launcher, "--list", staged.executable],
                capture_output=True,
                errors="replace",
            )
            found = re.findall(r"(?m)^\s*(lib\S+) => (.*)", listing.stdout)
            outside = [name for name, place in found if not place.startswith(str(root))]
            if listing.returncode != 0 or outside:
                return listing.stderr.strip() or f"it lacks {', '.join(outside)}"
    except OSError as error:
        return str(error.strerror)
    return staged.fault() if program == "openEMS" else None
