"""Writing that either happens whole or leaves what was there."""

import errno
import os
import secrets
import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from solvers.errors import SboError
from solvers.files.names import longest_path
from solvers.files.scratch import abandoned_folders, owned_folder

TEMPORARY_SUFFIX = ".partial"
STAGING_PREFIX = ".sbo-staging-"
BUSY_WAITS_S = (0.02, 0.05, 0.1, 0.3, 0.5, 1.0)


def move(source: Path, destination: Path) -> None:
    """Rename over `destination`.

    Windows refuses while either file is open, as it briefly is to a reader or a virus scanner.
    """
    for wait_s in BUSY_WAITS_S if sys.platform == "win32" else ():
        try:
            source.replace(destination)
            return
        except PermissionError:
            time.sleep(wait_s)
    source.replace(destination)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A stream whose content replaces `path` once the block has ended well."""
    if len(str(path.absolute())) > longest_path():  # Windows would say that it is not found.
        raise OSError(errno.ENAMETOOLONG, "the path is too long for this system", str(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{secrets.token_hex(8)}{TEMPORARY_SUFFIX}")
    try:
        with temporary.open("xb") as stream:
            yield stream
            stream.flush()
            # Without this, a power cut can leave the new name on an empty file.
            os.fsync(stream.fileno())
        move(temporary, path)
    except BaseException:
        if temporary.exists():
            temporary.unlink()
        raise


def write_file(path: Path, content: bytes | str) -> None:
    """Replace `path` in one step. Text is written as UTF-8."""
    with replacing(path) as stream:
        stream.write(content.encode() if isinstance(content, str) else content)


@contextmanager
def staged_folder(target: Path, obsolete: Iterable[str] = ()) -> Iterator[Path]:
    """An empty folder whose files move into `target` once the block has ended well.

    Other files in `target` stay, except those that match a glob pattern in `obsolete`: results of
    an earlier run, which would pass for part of this one.
    """
    try:
        target.mkdir(parents=True, exist_ok=True)
        for leftover in abandoned_folders(target, STAGING_PREFIX):
            shutil.rmtree(leftover, ignore_errors=True)
        # Inside the target, so that every move is a rename on one file system.
        work = owned_folder(target, STAGING_PREFIX)
        try:
            (work / "new").mkdir()
            yield work / "new"
            _publish(work, target, obsolete)
        finally:
            shutil.rmtree(work, ignore_errors=True)
    except OSError as error:
        way_out = "Make room"
        if sys.platform == "win32" and isinstance(error, PermissionError):
            way_out = f"Close the program that has {Path(error.filename or target).name} open,"
        raise SboError(
            f"{target}: the results cannot be written ({error.strerror or error}). Earlier "
            f"results are unchanged. {way_out} or choose another folder, and run again."
        ) from error


def _publish(work: Path, target: Path, obsolete: Iterable[str]) -> None:
    """Move the old files out and then the new ones in, so that the two are never mixed."""
    new = [path.relative_to(work / "new") for path in (work / "new").rglob("*") if path.is_file()]
    matches = {path for pattern in obsolete for path in target.glob(pattern)}
    replaced = matches | {target / name for name in new}
    old = [path for path in replaced if path.is_file() and work not in path.parents]
    moves = [(path, work / f"old-{index}") for index, path in enumerate(sorted(old))]
    moves += [(work / "new" / name, target / name) for name in sorted(new)]
    done = []
    try:
        for source, destination in moves:
            destination.parent.mkdir(parents=True, exist_ok=True)
            move(source, destination)
            done.append((source, destination))
    except BaseException:
        for source, destination in reversed(done):
            move(destination, source)
        raise
    for folder in {path.parent for path in old} - {target}:
        with suppress(OSError):  # Only an empty one goes.
            folder.rmdir()
