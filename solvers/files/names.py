"""File names as users give them."""

import errno
import os
import sys
from contextlib import suppress
from pathlib import Path

from solvers.errors import InputError

LONGEST_PART, LONGEST_PATH = 255, 4000
WINDOWS_MAX_PATH = 259


def longest_path() -> int:
    """In characters. Windows keeps its old limit unless the registry lifts it."""
    if sys.platform == "win32":
        import winreg

        place = r"SYSTEM\CurrentControlSet\Control\FileSystem"
        with suppress(OSError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, place) as key:
            if winreg.QueryValueEx(key, "LongPathsEnabled")[0]:
                return LONGEST_PATH
        return WINDOWS_MAX_PATH
    return LONGEST_PATH


def checked_name(name: str | Path) -> Path:
    """The path, with ~ as the home folder. Refuses a name that no file can have."""
    text = str(name)
    shown = repr(text if len(text) <= 80 else f"{text[:77]}…")
    try:
        if b"\0" in os.fsencode(text):
            raise InputError(f"{shown} is no file name, since it holds a NUL character.")
    except UnicodeError:
        raise InputError(f"{shown} is no file name: this system cannot encode it.") from None
    path = Path(os.path.expanduser(text))  # noqa: PTH111 (pathlib's raises on an unknown user)
    if len(text) > longest_path() or any(len(part) > LONGEST_PART for part in path.parts):
        raise InputError(f"{shown} is too long for a file name. Give a shorter one.")
    return path


def reachable(name: str | Path) -> Path:
    """`checked_name`, for a path that need not exist but that we must be able to look at."""
    path = checked_name(name)
    try:
        # Windows counts the working folder too, and says only that the file is not found.
        if len(os.path.abspath(path)) > longest_path():  # noqa: PTH100 (pathlib's keeps "..")
            raise OSError(errno.ENAMETOOLONG, "its whole path is too long for this system")
        path.stat()
    except OSError as error:
        if error.errno not in (errno.ENOENT, errno.ENOTDIR):
            raise InputError(f"{path} cannot be reached ({error.strerror}).") from None
    return path
