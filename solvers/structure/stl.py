"""The triangles of an STL file, binary or text."""

import re
from pathlib import Path

import numpy as np

from solvers.errors import InputError
from solvers.structure.triangles import MOST_TRIANGLES, Surface
from solvers.units import SCALES, Floats

HEADER_BYTES = 84
FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
# A facet in a text file takes some 260 bytes.
MOST_BYTES = 500 * MOST_TRIANGLES
_VERTEX = re.compile(r"^[ \t]*vertex\b(.*)", re.IGNORECASE | re.MULTILINE)


def read_stl(path: Path, unit: str) -> Surface:
    """In metres. The file's normals are ignored: the order of a facet's corners says the same."""
    scale = SCALES["length"].get(str(unit).casefold())
    if scale is None:
        raise InputError(
            f"{path}: unit is {unit!r}. An STL file holds no unit, so give the one that it was "
            'saved in: "mm", "cm", "m", "um", "mil" or "in".'
        )
    too_large = InputError(
        f"{path} is too large: a Polyhedron has at most {MOST_TRIANGLES:,} triangles. "
        "Export it with a coarser tolerance."
    )
    try:
        if path.stat().st_size > MOST_BYTES:
            raise too_large
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    # Some binary files start with "solid" as text files do, so the length decides.
    count = int.from_bytes(data[HEADER_BYTES - 4 : HEADER_BYTES], "little")
    if count and 0 <= len(data) - HEADER_BYTES - count * FACET.itemsize < FACET.itemsize:
        points = np.frombuffer(data, FACET, count, HEADER_BYTES)["corners"].reshape(-1, 3)
        # The shortest decimal of each number, so that a face drawn at 1.6 mm lies there.
        values, places = np.unique(points, return_inverse=True)
        points = values.astype(str).astype(float)[places].reshape(-1, 3)
    else:
        points = _from_text(path, data)
    if len(points) > 3 * MOST_TRIANGLES:
        raise too_large
    if len(bad := np.flatnonzero(~np.isfinite(points).all(axis=1))):
        raise InputError(f"{path}: facet {bad[0] // 3 + 1} has a corner that is not a number.")
    surface = Surface.welded(points * scale, np.arange(len(points)))
    if fault := surface.fault():
        raise InputError(f"{path} {fault}.")
    return surface


def _from_text(path: Path, data: bytes) -> Floats:
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8"
    text = data.decode(encoding, "replace").replace("\r\n", "\n").replace("\r", "\n")
    points = []
    for match in _VERTEX.finditer(text):
        try:
            x, y, z = map(float, match[1].replace(",", ".").split())
        except ValueError:
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(f"{path}, line {line}: a vertex needs three numbers.") from None
        points.append((x, y, z))
    if not points or len(points) % 3 or "endsolid" not in text[-1000:].lower():
        raise InputError(f"{path} is not a whole STL file, binary or text. Export it again.")
    return np.array(points)
