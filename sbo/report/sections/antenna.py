"""The sections on the antenna itself: its geometry, and its match in the array."""

from collections.abc import Iterator
from functools import partial
from math import prod

import numpy as np

from sbo.antennas.laminates import LAMINATES
from sbo.arrays.scan_match import ScanMatch
from sbo.campaign.result import CampaignResult
from sbo.report.blocks import (
    FULL,
    Block,
    Plot,
    Section,
    Tables,
    table_block,
)
from sbo.report.plots import element, geometry
from sbo.report.plots.structure import face_of
from sbo.report.wording import counted, number, scan_match_sentence


def geometry_section(result: CampaignResult, tables: Tables) -> Iterator[Section]:
    blocks, lead = list[Block](), []
    if final := result.final_element:
        lead.append(f"The element is {final.element.antenna.name}.")
        if board := final.element.substrate:
            named = f"{board.material.name}, " if board.material in LAMINATES.values() else ""
            lead.append(
                f"Its laminate is {named}{board.thickness * 1e3:.4g} mm thick, "
                f"with εr = {board.material.permittivity:g} and "
                f"tan δ = {board.material.loss_tangent:g}."
            )
    if lines := geometry.mesh_lines(result):
        counts = [len(each) for each in lines]
        lead.append(
            f"Its own {'draft' if result.is_draft else 'fine'} mesh has "
            f"{' × '.join(map(str, counts))} lines, or {prod(counts):,} cells, the smallest "
            f"{min(np.diff(each).min() for each in lines) * 1e3:.3g} mm wide."
        )
    if structure := geometry.element_structure(result):
        draw = partial(geometry.geometry, result)
        side = partial(draw, along="x" if face_of(structure) == "y" else "y")
        flat = np.ptp(structure.span(2)) < np.ptp(structure.span(0)) / 5
        blocks.append(Plot("geometry", "The final element.", draw, (5.3, 4.9), tall=True))
        size = (5.3, 1.6 if flat else 2.4)
        blocks.append(Plot("geometry_side", "The same, from the side.", side, size))
        lead.append("Drawings of the antenna alone:" if result.board else "Drawings for etching:")
    blocks += table_block(tables, "dimensions", "Dimensions", True, 3)
    if (positions := geometry.element_positions(result)) is not None:
        across, up = np.ptp(positions[:, :2], axis=0)
        size = (FULL[0], 1.9 if structure else 1.3) if up <= across / 6 else (5.3, 4.0)
        caption = f"The array's {counted(len(positions), 'element')}, from above."
        blocks.append(Plot("layout", caption, partial(geometry.layout, result), size))
    if blocks:
        files = ("element.dxf",) if positions is None else ("element.dxf", "array.dxf")
        yield Section("geometry", "Geometry", " ".join(lead), blocks, files if structure else ())


def retune_section(result: CampaignResult, tables: Tables) -> Iterator[Section]:
    centring = result.centring
    if centring is None:
        return
    if isinstance(centring, ScanMatch):
        plot = Plot("scan_match", "Predicted for each beam.", partial(element.scan_match, result))
        table = table_block(tables, "scan_match", "Predicted reflected power")
        yield Section("retune", "Active match", scan_match_sentence(centring), [plot, *table])
        return
    before, after = (
        number(shift / 1e6, ".1f") for shift in (centring.shift_hz, centring.remaining_shift_hz)
    )
    lead = f"In the array, the total reflected power is least at Δf = {before} MHz. "
    draw = partial(element.active_reflections, result)
    if centring.after is centring.before:
        lead += "No retune helped." if centring.fine_runs else "That needs no retune."
        blocks: list[Block] = [Plot("active_reflections", "All ports driven.", draw)]
    else:
        lead += (
            f"With the element retuned to {centring.tuned.goal.frequency_hz / 1e9:.5g} GHz, "
            f"Δf is {after} MHz."
        )
        first = partial(draw, retuned=False)
        blocks = [
            Plot("active_reflections_before", "Before the retune.", first),
            Plot("active_reflections", "After the retune.", draw),
        ]
    yield Section("retune", "Active match", lead, blocks)
