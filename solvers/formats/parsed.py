"""Binary copies of large pattern files, which load several times faster than their text.

A copy is found by its file's path, size and times of change. It is only ever a shortcut: one that
is missing, damaged or cannot be written costs a parse and nothing else.
"""

from __future__ import annotations

import hashlib
import json
import os
import tempfile
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from platformdirs import user_cache_dir

from solvers.formats.contents.patterns import PatternFile
from solvers.results.responses import FarField

# Raise this when a reader would give another result for the same file.
FORMAT = 3
SMALLEST_FILE_BYTES = 4_000_000
MAX_FOLDER_BYTES = 4_000_000_000
_PLAIN = ("kind", "level", "distance_m", "unusable", "parameters")
_TUPLES = ("origin_m", "notes", "doubts")
_ARRAYS = ("frequencies_hz", "theta_deg", "phi_deg", "e_theta", "e_phi")


def folder() -> Path:
    return Path(os.environ.get("SBO_PARSED") or Path(user_cache_dir("antenna-sbo"), "parsed"))


def read_through_copy(path: Path, parse: Callable[[Path], PatternFile]) -> PatternFile:
    copy = _copy_of(path)
    if copy is None:
        return parse(path)
    with suppress(OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        return _load(copy, path)
    file = parse(path)
    # A file that changed while it was read is not the one that the name stands for.
    # Nor is one whose level rests on other files.
    if not (file.parts or file.feed or file.level == "spectrum") and copy == _copy_of(path):
        with suppress(OSError):
            _save(copy, file)
            _thin(copy.parent)
    return file


def _copy_of(path: Path) -> Path | None:
    try:
        status = path.stat()
    except OSError:
        return None
    stamps = [FORMAT, str(path.resolve()), status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    name = hashlib.sha256(json.dumps(stamps).encode()).hexdigest()
    return folder() / f"{name}.npz" if status.st_size >= SMALLEST_FILE_BYTES else None


def _load(copy: Path, path: Path) -> PatternFile:
    with copy.open("rb") as stream, np.load(stream, allow_pickle=False) as stored:
        facts = json.loads(stored["facts"].tobytes())
        file = PatternFile(
            path=path,
            field=FarField(*(stored[name] for name in _ARRAYS)),
            powers_w=stored.get("powers_w"),
            **{name: facts[name] for name in _PLAIN},
        )
    os.utime(copy)
    return replace(file, **{name: tuple(facts[name]) for name in _TUPLES})  # type: ignore[arg-type]


def _save(copy: Path, file: PatternFile) -> None:
    facts = {"format": FORMAT} | {name: getattr(file, name) for name in (*_PLAIN, *_TUPLES)}
    arrays = {name: np.ascontiguousarray(getattr(file.field, name)) for name in _ARRAYS}
    arrays["facts"] = np.frombuffer(json.dumps(facts).encode(), np.uint8)
    if file.powers_w is not None:
        arrays["powers_w"] = file.powers_w
    copy.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=copy.parent) as partial:
        np.savez(Path(partial, copy.name), **arrays)  # type: ignore[arg-type]
        Path(partial, copy.name).replace(copy)


def _thin(copies: Path) -> None:
    """Drop those that were used longest ago."""
    total = 0
    for path in sorted(copies.glob("?" * 64 + ".npz"), key=lambda one: -one.stat().st_mtime):
        total += path.stat().st_size
        if total > MAX_FOLDER_BYTES:
            path.unlink()
