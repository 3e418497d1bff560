"""Tell a file's format from its content, and read it."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from solvers.errors import DataWarning, InputError
from solvers.files.names import reachable
from solvers.formats import analyser, feko, nec, nf2ff
from solvers.formats.contents.curves import CurveFile, network_from
from solvers.formats.contents.networks import NetworkFile
from solvers.formats.contents.patterns import PatternFile, with_empty_fields_named
from solvers.formats.cst import curves as cst_curves
from solvers.formats.cst import far_field as cst_far_field
from solvers.formats.cst import ffs
from solvers.formats.cst.curves import CutFile
from solvers.formats.hfss import ffd, index
from solvers.formats.hfss import pattern as hfss_pattern
from solvers.formats.hfss import report as hfss_report
from solvers.formats.hfss.index import IndexFile
from solvers.formats.parsed import read_through_copy
from solvers.formats.text import table
from solvers.formats.text.source import Source
from solvers.formats.text.table import TableFile
from solvers.formats.touchstone import network as touchstone
from solvers.formats.touchstone.lines import is_touchstone
from solvers.formats.unsupported import unsupported

if TYPE_CHECKING:
    import skrf

Export: TypeAlias = PatternFile | NetworkFile | CurveFile | CutFile | IndexFile | TableFile
Reader: TypeAlias = tuple[type, Callable[[Source], Export]]


def _by_marks(source: Source) -> Reader | None:
    """What a file holds, and its parser. The formats with the clearest marks come first."""
    head = source.head()
    if index.is_index(source, head):
        return IndexFile, index.parse_index
    if feko.is_ffe(head):
        return PatternFile, feko.parse_ffe
    if nec.is_nec(head):
        return PatternFile, nec.parse_nec
    if ffs.type_line(head):
        return PatternFile, ffs.parse_ffs
    if cst_far_field.heading_line(head):
        return PatternFile, cst_far_field.parse_cst_far_field
    if title := cst_curves.title_line(head):
        if cst_curves.is_cut(title):
            return CutFile, cst_curves.parse_cut
        return CurveFile, cst_curves.parse_cst_curves
    if is_touchstone(head):
        return NetworkFile, touchstone.parse_touchstone
    if analyser.heading_line(head):
        return CurveFile, analyser.parse_analyser
    if heading := hfss_report.heading_line(head):
        if hfss_report.is_pattern_report(heading):
            return PatternFile, partial(hfss_pattern.parse_pattern_report, heading=heading)
        return CurveFile, partial(hfss_report.parse_curve_report, heading=heading)
    return None


def _by_shape(source: Source) -> Reader | None:
    """Formats with no mark of their own, which other programs' files may resemble."""
    head = source.head()
    if head[-1].text[0] == head[0].text[0] == "!":
        # A long header of comments has pushed the option line out of sight.
        return NetworkFile, touchstone.parse_touchstone
    if ffd.is_ffd(source, head):
        return PatternFile, ffd.parse_ffd
    if heading := table.find_heading(source):
        return TableFile, partial(table.parse_table, heading=heading)
    return None


def content_of(path: Path) -> type | None:
    """The class that `read_export` would return, judged from the file's start."""
    source = Source.peek(path)
    if source is None:
        return PatternFile if nf2ff.is_nf2ff(path) else None
    found = _by_marks(source) or _by_shape(source)
    return found[0] if found else None


def read_export(path: str | Path) -> Export:
    """Read any file that a solver or an instrument exports, or a table, whatever its name."""
    path, marked = reachable(path), None
    if nf2ff.is_hdf5(path):
        return with_empty_fields_named(nf2ff.read_nf2ff(path))
    try:
        source = Source.open(path)
        marked = _by_marks(source)
        found = marked or _by_shape(source)
        if found is None:
            raise InputError(
                f"{path}: the format is unknown. Export S-parameters as Touchstone, a far field as "
                ".ffs, .ffd, .ffe, NEC-2 output or nf2ff.h5, and anything else as a table with one "
                "row of headings."
            )
        export = found[1](source)
    except InputError as error:
        raise (None if marked or not path.is_file() else unsupported(path)) or error from None
    if isinstance(export, PatternFile):
        export = with_empty_fields_named(export)
    if isinstance(export, PatternFile | NetworkFile | CurveFile):
        notes, doubts = (*export.notes, *source.notes), (*export.doubts, *source.doubts)
        return replace(
            export, notes=tuple(dict.fromkeys(notes)), doubts=tuple(dict.fromkeys(doubts))
        )
    return export


def read_pattern(path: str | Path) -> PatternFile:
    """Read one far field from CST, HFSS, FEKO, NEC-2 or openEMS, on the file's own scale.

    The result's `field` holds rE in peak volts as (frequency, θ, φ). `powers_w` is (frequency, 3),
    the incident, accepted and radiated power where the file tells them. `notes` say what was
    assumed, and `doubts` what looks wrong. `read_array` scales patterns to 1 W incident.

    >>> import pathlib, solvers
    >>> _ = pathlib.Path("cut.ffd").write_text("0 90 2\\n0 0 1\\n7.743 0 0 0\\n0 0 0 3\\n")
    >>> solvers.read_pattern("cut.ffd").field.e_phi.tolist()
    [[[0j], [3j]]]
    """
    return read_through_copy(reachable(path), _parse_pattern)


def _parse_pattern(path: Path) -> PatternFile:
    export = read_export(path)
    if isinstance(export, TableFile):
        advice = "is a table. Map its columns in [array.measured]."
        raise unsupported(path) or InputError(f"{path} {advice}")
    if isinstance(export, CutFile):
        raise InputError(f"{path} {export.unusable}")
    if not isinstance(export, PatternFile):
        raise InputError(f"{path} holds no far field. Its format is: {export.kind}.")
    return export


def read_network_file(path: str | Path) -> NetworkFile:
    export = read_export(path)
    if isinstance(export, CurveFile):
        return network_from([export])
    if not isinstance(export, NetworkFile):
        raise InputError(
            f"{path} holds no S-matrix. Its format is: {export.kind}. Export the S-parameters as "
            "Touchstone."
        )
    return export


def read_network(path: str | Path) -> skrf.Network:
    """Read complex S-parameters from Touchstone, a CST result, an HFSS report or an analyser's CSV.

    The network's `s` is (frequency, port, port), against the impedances `z0` in ohms, and its `f`
    is in hertz. What looks wrong in the file is a DataWarning.

    >>> import pathlib, solvers
    >>> _ = pathlib.Path("patch.s1p").write_text("# GHz S RI R 75\\n2.4 0.1 -0.2\\n")
    >>> network = solvers.read_network("patch.s1p")
    >>> network.f.tolist(), network.s.tolist(), network.z0.real.tolist()
    ([2400000000.0], [[[(0.1-0.2j)]]], [[75.0]])
    """
    export = read_network_file(path)
    for doubt in export.doubts:
        warnings.warn(f"{path}: {doubt}", DataWarning, stacklevel=2)
    return export.network
