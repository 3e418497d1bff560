"""The sections on the excitations, and on the patterns that they give."""

from collections.abc import Iterator
from functools import partial

from sbo.campaign.result import CampaignResult
from sbo.report.blocks import (
    FULL,
    HALF,
    THIRD,
    BeamSlider,
    Block,
    Plot,
    Section,
    Tables,
    table_block,
)
from sbo.report.plots import comparisons, correction, feed, scan
from sbo.report.prediction import prediction_sentences
from sbo.report.wording import counted, number

MOST_TREE_PORTS = 64


def correction_section(result: CampaignResult, tables: Tables) -> Iterator[Section]:
    if result.broadside is None:
        return
    lead = (
        "D(θ) is the gap between the envelopes of the array factor and of a fine run. The "
        "broadside taper was optimised on array factor + D(θ). Its fine run has side lobes at "
        f"{number(result.broadside.sll_db)} dB."
    )
    if result.final_element is not result.tuned:
        lead += " Both runs are from before the retune."
    blocks: list[Block] = [
        Plot("array_factor", "Uniform excitation.", partial(correction.array_factor, result)),
        Plot(
            "broadside_taper",
            "The broadside taper.",
            partial(correction.broadside_taper, result),
        ),
        *table_block(tables, "paper_tapers", "The tapers found on array factor + D(θ), unsteered"),
    ]
    yield Section("correction", "Array factor", lead, blocks)


def prediction_section(result: CampaignResult, tables: Tables) -> Iterator[Section]:
    if result.prediction:
        blocks = table_block(tables, "prediction", "Each beam's figures, by their source", True)
        blocks += table_block(tables, "prediction_sizes", "What each small array changed", True)
        yield Section("prediction", "Prediction", prediction_sentences(result), blocks)


def beams_section(result: CampaignResult, tables: Tables) -> Iterator[Section]:
    if result.design is None:
        return
    lead = f"Patterns and figures are from {result.beam_source()}."
    if result.superposition_error_db is not None:
        lead += (
            " They are sums of the ports' own runs. Such a sum differs from a run that drove "
            f"all ports at once by {number(result.superposition_error_db, '.1f')} dB."
        )
    caption = "The pattern, and the weights that give it."
    if result.design.model.edges:
        caption += " The band's edges are levelled: moved up or down on to the same mask."
    limits = result.design.beams[0].limits
    # Without a run for every port, uniform excitation was run only on ideal hardware.
    few_runs = result.corrections and "superposition" not in result.corrections
    if result.prediction or (few_runs and (limits.phase_bits or limits.failed_elements)):
        caption += " Uniform excitation's pattern and figures are predictions."
    blocks = [
        BeamSlider(caption),
        *table_block(tables, "beams", "Each beam's figures", True),
        *table_block(tables, "band", "Each beam over the band", len(result.design.beams) == 1),
        *table_block(tables, "comparison", "Methods and mode ratios compared", True),
        *table_block(tables, "weights", "Weights: the whole incident wave at each port"),
        *table_block(tables, "couplers", "Each element's coupler and phase shifters"),
    ]
    yield Section("beams", "Beams", lead, blocks)


def scan_section(result: CampaignResult, tables: Tables) -> Iterator[Section]:
    table = result.scan
    if table is None:
        return
    captions: dict[scan.Figure, str] = {
        "sll_db": "Against the level in the beam's direction.",
        "scan_loss_db": "Against the beam nearest to broadside.",
        "beamwidth_deg": "The main lobe's width at half power.",
        "reflected_db": "Total reflected over total incident power.",
    }
    known = [name for name in captions if table[name].notna().any()]
    size = THIRD if len(known) == 3 else HALF
    blocks: list[Block] = [
        Plot(f"scan_{name}", captions[name], partial(scan.scan, result, figure=name), size)
        for name in known
    ]
    blocks += table_block(tables, "scan", "Each excitation against scan angle")
    blocks += table_block(tables, "scan_table", "The scan table's weights")
    blocks += table_block(tables, "scan_levels", "The scan table at every whole degree")
    lead = "At the design frequency. " if result.project.settings.band else ""
    if result.tapers and result.patterns:
        lead += (
            "The broadside taper and the interpolated tapers were found on array factor + "
            "D(θ), and the polished beams on the ports' own runs. All are judged on those runs."
        )
    yield Section("scan", "Scan", lead, blocks)


def tolerance_section(result: CampaignResult, tables: Tables) -> Iterator[Section]:
    beams, table = result.project.settings.beams, tables.get("tolerance")
    if table is None or beams is None or beams.tolerance is None:
        return
    errors = beams.tolerance
    lead = (
        f"{counted(errors.trials, 'trial')} for each beam, with independent errors of "
        f"{errors.amplitude_db:g} dB and {errors.phase_deg:g}° rms at every port. The worst "
        f"beam meets its target in {100 * table['share_met'].min():.1f} % of them."
    )
    blocks = table_block(tables, "tolerance", "Each beam under random errors", True)
    if "p50_sll_db" in table:
        draw = partial(scan.tolerance, result)
        size = (FULL[0], 2.5)
        blocks.insert(0, Plot("tolerance", "Side lobes under random errors.", draw, size))
    yield Section("tolerance", "Tolerance", lead, blocks)


def coupling_section(result: CampaignResult, tables: Tables) -> Iterator[Section]:
    blocks = table_block(tables, "coupling", "Each beam, designed with coupling and without", True)
    if "coupling_patterns" in tables:
        draw = partial(comparisons.coupling, result)
        blocks.insert(0, Plot("coupling", "The first beam.", draw, FULL))
    lead = (
        "What ignoring mutual coupling would cost. Weights designed on copies of the lone "
        "element are judged on the simulated array."
    )
    if blocks:
        yield Section("coupling", "Coupling", lead, blocks)


def feed_section(result: CampaignResult, tables: Tables) -> Iterator[Section]:
    design = result.feed
    if design is None:
        return
    ports, blocks = len(design.feed.weights), list[Block]()
    kind = (
        "T-junction" if result.project.settings.board_feed == "t-junction" else "Wilkinson divider"
    )
    lead = f"{counted(len(design.feed.dividers), kind)} feed {ports} ports. The feed's figures are "
    if design.is_predicted:
        lead += "predictions of a circuit model, which no full-wave run confirmed."
    else:
        lead += f"from {design.source}, joined to the array's ports."
    if result.board and result.board.run:
        lead += " They lack the board's edges and the feed's radiation, which the whole board has."
    if ports <= MOST_TREE_PORTS:
        draw, size = partial(feed.feed_tree, result), (FULL[0], 0.8 + 0.4 * ports)
        blocks.append(Plot("feed_tree", "A schematic, not a layout.", draw, size))
    captions = ("Against the wanted amplitudes.", "Against the wanted phases.", "At the input.")
    for name, caption in zip(feed.FEED_FIGURES, captions, strict=True):
        draw = partial(feed.feed_response, result, figure=name)
        blocks.append(Plot(f"feed_{name}", caption, draw, THIRD))
    if design.traces[0].kind == "cut":
        band = result.project.settings.frequencies_hz
        for name, at in zip(("_low", "", "_high") if len(band) > 1 else ("",), band, strict=True):
            draw = partial(feed.feed_pattern, result, frequency_hz=at)
            size = THIRD if len(band) > 1 else FULL
            blocks.append(Plot(f"feed_pattern{name}", "The array through its feed.", draw, size))
    blocks += table_block(tables, "feed_accuracy", "The feed's worst errors", True)
    blocks += table_block(tables, "feed_antenna", "The array through its feed, for 1 W", True)
    blocks += table_block(tables, "feed_parts", "Every line, stub and resistor")
    blocks += table_block(tables, "feed_outputs", "Each output over the band")
    lead += " Its S-parameters:"
    yield Section("feed", "Feed network", lead, blocks, (f"feed.s{ports + 1}p",))


def measurement_section(result: CampaignResult, tables: Tables) -> Iterator[Section]:
    ports = tables.get("measured_ports")
    if ports is None:
        return
    blocks: list[Block] = [
        Plot(
            f"measured_{name}",
            "Measured less simulated, against the mean of all ports.",
            partial(comparisons.measurement, result, figure=name),
        )
        for name in ("gain_offset_db", "phase_offset_deg")
        if ports[name].notna().any()
    ]
    blocks += table_block(
        tables, "measured_beams", "The same weights on both sets of patterns", True
    )
    blocks += table_block(tables, "measured_ports", "Each port, measured against simulated")
    lead = "An offset is what a cable or a connector would cause. The rms figures are the rest."
    yield Section("measurement", "Measurement", lead, blocks)
