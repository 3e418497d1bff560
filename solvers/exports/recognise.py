"""Tell a file's format from its content, and read it."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from solvers.errors import DataWarning, InputError
from solvers.exports import ffd, index, touchstone
from solvers.exports.index import IndexFile
from solvers.exports.pattern_file import PatternFile
from solvers.exports.source import Source
from solvers.exports.touchstone import NetworkFile

if TYPE_CHECKING:
    import skrf

Export: TypeAlias = PatternFile | NetworkFile | IndexFile


def read_export(path: str | Path) -> Export:
    """Read any file that CST or HFSS exports, whatever its name."""
    source = Source.open(path)
    head = source.head()
    if index.is_index(source, head):
        return index.parse_index(source)
    if touchstone.option_line(head):
        return touchstone.parse_touchstone(source)
    return ffd.parse_ffd(source)


def is_pattern(path: Path) -> bool:
    source = Source.peek(path)
    return source is not None and ffd.axis_lines(source.head()) is not None


def read_pattern(path: str | Path) -> PatternFile:
    """Read a far field, on the file's own scale."""
    export = read_export(path)
    if not isinstance(export, PatternFile):
        raise InputError(f"{path} holds no far field. Its format is: {export.kind}.")
    return export


def read_network_file(path: str | Path) -> NetworkFile:
    export = read_export(path)
    if not isinstance(export, NetworkFile):
        raise InputError(f"{path} holds no S-matrix. Its format is: {export.kind}.")
    return export


def read_network(path: str | Path) -> skrf.Network:
    """Read complex S-parameters. What looks wrong in them is a DataWarning."""
    export = read_network_file(path)
    for doubt in export.doubts:
        warnings.warn(f"{path}: {doubt}", DataWarning, stacklevel=2)
    return export.network
