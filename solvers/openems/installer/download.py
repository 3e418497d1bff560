"""Where files come from: a mirror, or a zip of one. Nothing is trusted for its place."""

import hashlib
import http.client
import lzma
import os
import re
import subprocess
import urllib.request
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from solvers.errors import SboError
from solvers.files.scratch import FULL_DISK

APT_DOWNLOADER = Path("/usr/lib/apt/apt-helper")
TIMEOUT_S = 60
MAX_BYTES = 500_000_000
# What zipfile raises on a damaged file.
BAD_ZIP = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError)

Progress = Callable[[str], None]


class SourceError(SboError):
    """This source cannot supply a file. Another one may. `way_out` replaces the usual advice."""

    def __init__(self, cause: str, way_out: str = "") -> None:
        super().__init__(cause)
        self.way_out = way_out


class NotOnMirror(SourceError):
    """The mirror answered, and has no such file."""


@dataclass(frozen=True)
class Source:
    """`fetch` copies the file of a relative name to a path."""

    name: str
    fetch: Callable[[str, Path], None]

    def fetch_checked(self, name: str, target: Path, sha256: str) -> None:
        self.fetch(name, target)
        if sha256_of(target) != sha256:
            raise SourceError(f"{name} does not match its SHA-256")


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def mirror_source(url: str) -> Source:
    def fetch(name: str, target: Path) -> None:
        target.unlink(missing_ok=True)
        # Where there is apt, it does the fetching, as it knows the site's proxies.
        download = _download_by_apt if APT_DOWNLOADER.exists() else _download
        download(f"{url.rstrip('/')}/{name}", target)

    return Source(_without_password(url), fetch)


def zip_source(archive: zipfile.ZipFile) -> Source:
    """No name in the zip is used as a path: members are only asked for."""

    def fetch(name: str, target: Path) -> None:
        if name not in archive.namelist():
            raise SourceError(f"it holds no {name}")
        try:
            with archive.open(name) as member:
                _copy(member, target)
        except (*BAD_ZIP, OSError) as error:
            if _is_disk_fault(error):
                raise
            raise SourceError(f"{name} is damaged ({error})") from error

    return Source(str(archive.filename), fetch)


def recorded(source: Source, archive: zipfile.ZipFile) -> Source:
    """The same source, whose files also go into `archive`."""

    def fetch(name: str, target: Path) -> None:
        source.fetch(name, target)
        archive.writestr(zipfile.ZipInfo(name), target.read_bytes())

    return Source(source.name, fetch)


def _download_by_apt(url: str, target: Path) -> None:
    options = ["-o", f"Acquire::http::Timeout={TIMEOUT_S}"]
    done = subprocess.run(
        [APT_DOWNLOADER, *options, "download-file", url, target],
        capture_output=True,
        errors="replace",
        env=os.environ | {"LC_ALL": "C"},
    )
    if done.returncode != 0:
        errors = re.findall(r"(?m)^E: (.*)", done.stderr)
        cause = _without_password(errors[0] if errors else f"{url} cannot be fetched")
        is_absent = re.search(r"\s(404|410)\s|File not found", cause)
        raise (NotOnMirror if is_absent else SourceError)(cause)


def _download(url: str, target: Path) -> None:
    try:
        # A new opener, which reads the proxy settings as they are now.
        with urllib.request.build_opener().open(url, timeout=TIMEOUT_S) as reply:
            _copy(reply, target)
            if getattr(reply, "length", None):
                raise ConnectionError("the connection ended early")
    except (OSError, ValueError, http.client.HTTPException) as error:
        if isinstance(error, urllib.request.HTTPError):
            error.close()
        if _is_disk_fault(error):
            raise
        cause = _without_password(f"{url} cannot be fetched ({error})")
        is_absent = getattr(error, "code", None) in (404, 410)
        is_absent |= isinstance(getattr(error, "reason", None), FileNotFoundError)
        raise (NotOnMirror if is_absent else SourceError)(cause) from error


def _copy(stream: IO[bytes], target: Path) -> None:
    with target.open("wb") as file:
        while block := stream.read(2**20):
            if file.tell() + len(block) > MAX_BYTES:
                raise SourceError(f"{target.name} is larger than {MAX_BYTES / 1e6:.0f} MB")
            file.write(block)


def _is_disk_fault(error: Exception) -> bool:
    return getattr(error, "errno", None) in FULL_DISK


def _without_password(text: str) -> str:
    return re.sub(r"://[^/\s]*@", "://", text)
