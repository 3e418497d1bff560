"""The page's sections, each as far as the result has it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from math import prod

import numpy as np
import pandas as pd

from sbo.campaign.result import CampaignResult
from sbo.report.blocks import FULL, THIRD, BeamSlider, Block, Plot, Section, Table
from sbo.report.plots import comparisons, correction, element, feed, geometry, scan
from sbo.report.plots.style import predicts_other_weights
from sbo.report.wording import counted, number

MOST_ELEMENT_PORTS = 4
MOST_TREE_PORTS = 64
# These stand in the page's opening, or are the data of a plot.
_ELSEWHERE = ("verdict", "costs", "limits", "feed_patterns", "coupling_patterns")
_OTHER_WEIGHTS = ("comparison", "scan", "scan_levels", "tolerance")


def sections(result: CampaignResult, tables: Mapping[str, pd.DataFrame]) -> list[Section]:
    """A table that no section knows still gets a place, in the last one."""
    parts = _Sections(result, tables)
    found = [
        *parts.geometry(),
        *parts.element(),
        *parts.correction(),
        *parts.retune(),
        *parts.beams(),
        *parts.scan(),
        *parts.tolerance(),
        *parts.coupling(),
        *parts.feed(),
        *parts.measurement(),
    ]
    placed = {b.name for section in found for b in section.blocks if isinstance(b, Table)}
    others: list[Block] = [
        Table(name, name.replace("_", " ").capitalize(), table, len(table) <= 20)
        for name, table in tables.items()
        if name not in (*placed, *_ELSEWHERE)
    ]
    return [*found, Section("other", "Other tables", "", others)] if others else found


@dataclass(frozen=True)
class _Sections:
    result: CampaignResult
    tables: Mapping[str, pd.DataFrame]

    @property
    def predicted(self) -> bool:
        return predicts_other_weights(self.result)

    def table(
        self, name: str, caption: str, unfolded: bool = False, sixths: int = 6
    ) -> list[Block]:
        if name not in self.tables:
            return []
        if self.predicted and name in _OTHER_WEIGHTS:
            caption += ". Predictions, but for the beams that were run"
        return [Table(name, caption, self.tables[name], unfolded, sixths)]

    def geometry(self) -> Iterator[Section]:
        result, blocks, lead = self.result, list[Block](), []
        if final := result.final_element:
            lead.append(f"The element is {final.element.antenna.name}.")
            if board := final.element.substrate:
                lead.append(
                    f"Its laminate is {board.material.name}, {board.thickness * 1e3:.4g} mm thick, "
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
            side = partial(draw, along="x" if geometry.face_of(structure) == "y" else "y")
            flat = np.ptp(structure.span(2)) < np.ptp(structure.span(0)) / 5
            blocks.append(Plot("geometry", "The final element.", draw, (5.3, 4.9), tall=True))
            size = (5.3, 1.6 if flat else 2.4)
            blocks.append(Plot("geometry_side", "The same, from the side.", side, size))
            lead.append("Drawings for etching:")
        blocks += self.table("dimensions", "Dimensions", True, 3)
        if (positions := geometry.element_positions(result)) is not None:
            across, up = np.ptp(positions[:, :2], axis=0)
            size = (FULL[0], 1.9 if structure else 1.3) if up <= across / 6 else (5.3, 4.0)
            caption = f"The array's {counted(len(positions), 'element')}, from above."
            blocks.append(Plot("layout", caption, partial(geometry.layout, result), size))
        if blocks:
            files = ("element.dxf",) if positions is None else ("element.dxf", "array.dxf")
            yield Section(
                "geometry", "Geometry", " ".join(lead), blocks, files if structure else ()
            )

    def element(self) -> Iterator[Section]:
        result, tuned = self.result, self.result.tuned
        if tuned is None:
            return
        ports = tuned.fine_s.shape[1]
        lead = (
            f"The fine model confirms a worst reflection of {number(tuned.s11_db)} dB, after "
            f"{tuned.fine_runs} fine and {tuned.coarse_runs} coarse runs."
        )
        if sweep := tuned.sweep_model:
            lead += (
                f" The coarse model is a prediction between the {sweep.run_count} runs of a sweep, "
                f"with a leave-one-out error in S of {sweep.rms_error:.2g} rms."
            )
        if tuned.scalings:
            lead += " The scaled model is the coarse one, moved in frequency to fit the fine one."
        blocks: list[Block] = [
            Plot(
                "s11" if port == 1 else f"s11_port_{port}",
                "The lone element's reflection" + ("." if ports == 1 else f" at port {port}."),
                partial(element.s11, result, port=port),
            )
            for port in range(1, min(ports, MOST_ELEMENT_PORTS) + 1)
        ]
        draw = partial(element.tuning_history, result)
        blocks.append(Plot("tuning_history", "The tuning, design by design.", draw))
        blocks += self.table("tuning", "Each design that the fine model simulated")
        yield Section("element", "Element", lead, blocks)

    def correction(self) -> Iterator[Section]:
        result = self.result
        if result.broadside is None:
            return
        lead = (
            "D(θ) is the gap between the envelopes of the array factor and of a fine run. The "
            "broadside taper was optimised on array factor + D(θ). Its fine run has side lobes at "
            f"{number(result.broadside.sll_db)} dB."
        )
        blocks: list[Block] = [
            Plot("array_factor", "Uniform excitation.", partial(correction.array_factor, result)),
            Plot(
                "broadside_taper",
                "The broadside taper.",
                partial(correction.broadside_taper, result),
            ),
            *self.table("paper_tapers", "The tapers found on array factor + D(θ), unsteered"),
        ]
        yield Section("correction", "Array factor", lead, blocks)

    def retune(self) -> Iterator[Section]:
        centring = self.result.centring
        if centring is None:
            return
        before, after = (
            number(shift / 1e6, ".1f") for shift in (centring.shift_hz, centring.remaining_shift_hz)
        )
        lead = f"In the array, the total reflected power is least at Δf = {before} MHz. "
        draw = partial(element.active_reflections, self.result)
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

    def beams(self) -> Iterator[Section]:
        result = self.result
        if result.design is None:
            return
        lead = f"Patterns and figures are from {result.source}."
        if result.superposition_error_db is not None:
            lead += (
                " They are sums of the ports' own runs. Such a sum differs from a run that drove "
                f"all ports at once by {number(result.superposition_error_db, '.1f')} dB."
            )
        caption = "The pattern, and the weights that give it."
        if result.design.model.edges:
            caption += " The band's edges are levelled: moved up or down on to the same mask."
        limits = result.design.beams[0].limits
        if self.predicted and (limits.phase_bits or limits.failed_elements):
            caption += " Uniform excitation's pattern and figures are predictions."
        blocks = [
            BeamSlider(caption),
            *self.table("beams", "Each beam's figures", True),
            *self.table("band", "Each beam over the band", len(result.design.beams) == 1),
            *self.table("comparison", "Methods and mode ratios compared", True),
            *self.table("weights", "Weights: the whole incident wave at each port"),
            *self.table("couplers", "Each element's coupler and phase shifters"),
        ]
        yield Section("beams", "Beams", lead, blocks)

    def scan(self) -> Iterator[Section]:
        table = self.result.scan
        if table is None:
            return
        captions: dict[scan.Figure, str] = {
            "sll_db": "Side lobes, against the level in the beam's direction.",
            "scan_loss_db": "Gain lost from the same excitation's beam nearest to broadside.",
            "beamwidth_deg": "The main lobe's width.",
            "reflected_db": "Total reflected over total incident power.",
        }
        blocks: list[Block] = [
            Plot(f"scan_{name}", caption, partial(scan.scan, self.result, figure=name))
            for name, caption in captions.items()
            if table[name].notna().any()
        ]
        blocks += self.table("scan", "Each excitation against scan angle")
        blocks += self.table("scan_table", "The scan table's weights")
        blocks += self.table("scan_levels", "The scan table at every whole degree")
        lead = ""
        if self.result.tapers and self.result.patterns:
            lead = (
                "The broadside taper and the interpolated tapers were found on array factor + "
                "D(θ), and the polished beams on the ports' own runs. All are judged on those runs."
            )
        yield Section("scan", "Scan", lead, blocks)

    def tolerance(self) -> Iterator[Section]:
        beams, table = self.result.project.settings.beams, self.tables.get("tolerance")
        if table is None or beams is None or beams.tolerance is None:
            return
        errors = beams.tolerance
        lead = (
            f"{counted(errors.trials, 'trial')} for each beam, with independent errors of "
            f"{errors.amplitude_db:g} dB and {errors.phase_deg:g}° rms at every port. The worst "
            f"beam meets its target in {100 * table['share_met'].min():.1f} % of them."
        )
        blocks = self.table("tolerance", "Each beam under random errors", True)
        if "p50_sll_db" in table:
            draw = partial(scan.tolerance, self.result)
            size = (FULL[0] if len(table) > 12 else 5.3, 3.0)
            blocks.insert(0, Plot("tolerance", "Side lobes under random errors.", draw, size))
        yield Section("tolerance", "Tolerance", lead, blocks)

    def coupling(self) -> Iterator[Section]:
        blocks = self.table("coupling", "Each beam, designed with coupling and without", True)
        if "coupling_patterns" in self.tables:
            draw = partial(comparisons.coupling, self.result)
            blocks.insert(0, Plot("coupling", "The first beam.", draw, FULL))
        lead = (
            "What ignoring mutual coupling would cost. Weights designed on copies of the lone "
            "element are judged on the simulated array."
        )
        if blocks:
            yield Section("coupling", "Coupling", lead, blocks)

    def feed(self) -> Iterator[Section]:
        result, design = self.result, self.result.feed
        if design is None:
            return
        ports, blocks = len(design.feed.weights), list[Block]()
        lead = (
            f"{counted(len(design.feed.dividers), 'Wilkinson divider')} feed {ports} ports. The "
            "feed's figures are predictions of a circuit model, which no full-wave run confirmed."
        )
        if ports <= MOST_TREE_PORTS:
            draw, size = partial(feed.feed_tree, result), (FULL[0], 0.8 + 0.4 * ports)
            blocks.append(Plot("feed_tree", "A schematic, not a layout.", draw, size))
        captions = ("Against the wanted amplitudes.", "Against the wanted phases.", "At the input.")
        for name, caption in zip(feed.FEED_FIGURES, captions, strict=True):
            draw = partial(feed.feed_response, result, figure=name)
            blocks.append(Plot(f"feed_{name}", caption, draw, THIRD))
        if design.traces[0].kind == "cut":
            band = result.project.settings.frequencies_hz
            for name, at in zip(
                ("_low", "", "_high") if len(band) > 1 else ("",), band, strict=True
            ):
                draw = partial(feed.feed_pattern, result, frequency_hz=at)
                size = THIRD if len(band) > 1 else FULL
                blocks.append(
                    Plot(f"feed_pattern{name}", "The array through its feed.", draw, size)
                )
        blocks += self.table("feed_accuracy", "The feed's worst errors", True)
        blocks += self.table("feed_antenna", "The whole antenna, for 1 W into the feed", True)
        blocks += self.table("feed_parts", "Every line, stub and resistor")
        blocks += self.table("feed_outputs", "Each output over the band")
        lead += " Its S-parameters:"
        yield Section("feed", "Feed network", lead, blocks, (f"feed.s{ports + 1}p",))

    def measurement(self) -> Iterator[Section]:
        ports = self.tables.get("measured_ports")
        if ports is None:
            return
        blocks: list[Block] = [
            Plot(
                f"measured_{name}",
                "Measured less simulated, against the mean of all ports.",
                partial(comparisons.measurement, self.result, figure=name),
            )
            for name in ("gain_offset_db", "phase_offset_deg")
            if ports[name].notna().any()
        ]
        blocks += self.table("measured_beams", "The same weights on both sets of patterns", True)
        blocks += self.table("measured_ports", "Each port, measured against simulated")
        lead = "An offset is what a cable or a connector would cause. The rms figures are the rest."
        yield Section("measurement", "Measurement", lead, blocks)
