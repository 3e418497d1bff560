"""One pattern from a file that holds a block for each frequency, request and excitation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.formats.contents.patterns import PatternFile
from solvers.formats.text.source import Source


@dataclass(frozen=True, eq=False)
class Block:
    """A pattern at one frequency. Blocks of one `excitation` differ only in their directions."""

    start: int
    excitation: object
    file: PatternFile


def join_blocks(source: Source, blocks: Sequence[Block]) -> PatternFile:
    """Of several requests the one with the most directions is read, and the others are named."""
    excitations = list(dict.fromkeys(block.excitation for block in blocks))
    own = [block for block in blocks if block.excitation == excitations[0]]
    largest = max((block.file for block in own), key=lambda file: file.field.e_theta.size)
    kept: dict[float, PatternFile] = {}
    several, left_out = len(excitations) > 1, []
    for block in own:
        file, field = block.file, block.file.field
        axes = (
            (getattr(one, n) for one in (field, largest.field)) for n in ("theta_deg", "phi_deg")
        )
        if not all(np.array_equal(*pair) for pair in axes) or file.origin_m != largest.origin_m:
            left_out.append(block.start)
            continue
        if file.level != largest.level:
            raise source.error(
                block.start,
                "some blocks hold a field, and others only gains. Export the complex Eθ and Eφ at "
                "every frequency.",
            )
        first = kept.setdefault(float(field.frequencies_hz[0]), file).field
        several |= not np.array_equal([first.e_theta, first.e_phi], [field.e_theta, field.e_phi])
    if left_out:
        source.doubts.append(
            f"Patterns on fewer or other directions are not read: {len(left_out)}, of which the "
            f"first is at line {source.line_number(left_out[0])}."
        )
    files = [kept[frequency] for frequency in sorted(kept)]
    names = ("frequencies_hz", "e_theta", "e_phi")
    joined = {name: np.concatenate([getattr(f.field, name) for f in files]) for name in names}
    result = replace(largest, field=replace(largest.field, **joined))
    powers = np.vstack([np.full(3, np.nan) if f.powers_w is None else f.powers_w for f in files])
    feeds = [file.feed for file in files if file.feed]
    feed = replace(feeds[0], terminals=np.vstack([f.terminals for f in feeds])) if feeds else None
    result = replace(result, powers_w=powers, feed=feed)
    if several:
        return replace(
            result,
            unusable="holds the patterns of several excitations, of which the first is shown. "
            "Write each port's pattern to a file of its own.",
        )
    return result
