"""The files under --out. They replace an earlier run's all at once, or not at all."""

import json
from dataclasses import replace
from pathlib import Path

from sbo.antennas.layout import array_structure
from sbo.board.files import write_board
from sbo.campaign.result import CampaignResult
from sbo.optimise.tuning import TunedElement
from sbo.report.board import REFUSAL
from sbo.report.excitations import write_excitations
from sbo.report.leftovers import earlier_files
from sbo.report.page import write_report
from sbo.report.plots.geometry import element_positions, element_structure
from sbo.report.summary import summarise
from sbo.report.tables import write_csv
from solvers.files.atomic import staged_folder
from solvers.formats.hfss.ffd import write_ffd
from solvers.formats.touchstone.network import write_touchstone
from solvers.results.responses import EmbeddedPatterns, FarField, frequency_index, make_network


def write_results(result: CampaignResult, out: str | Path) -> None:
    """Write the tables, the summary, the simulated patterns, the geometry and the report."""
    out, tables = Path(out), result.tables
    with staged_folder(out, [*earlier_files(out), REFUSAL]) as folder:
        for name, table in tables.items():
            write_csv(table, folder / f"{name}.csv")
        if result.patterns is not None:
            _write_array(result.patterns, result.project.settings.frequency, folder / "array")
        if result.final_element is not None:
            _write_element(result, result.final_element, folder / "element")
        _write_drawings(result, folder)
        if result.feed is not None:
            write_touchstone(folder / f"feed.s{result.feed.network.nports}p", result.feed.network)
        if result.board is not None:
            write_board(result.board.artwork, folder / "board")
        if result.design is not None:
            write_excitations(result.design.beams, folder / "excitations", result.port_names)
        write_report(result, tables, folder)
        written = sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())
        summary = json.dumps(summarise(result) | {"files": written}, indent=2, ensure_ascii=False)
        (folder / "summary.json").write_text(summary + "\n", encoding="utf-8")


def _write_drawings(result: CampaignResult, folder: Path) -> None:
    element, positions = element_structure(result), element_positions(result)
    if element is None:
        return
    # ezdxf is slow to import, and a project without an element does not need it.
    from sbo.antennas.dxf import write_dxf

    write_dxf(element, folder / "element.dxf")
    if positions is not None:
        write_dxf(array_structure(element, positions), folder / "array.dxf")


def _write_element(result: CampaignResult, tuned: TunedElement, folder: Path) -> None:
    folder.mkdir()
    structure, count = tuned.element.structure(), tuned.fine_s.shape[1]
    ohms = [port.ohms for port in structure.ports] if structure else 50.0
    network = make_network(tuned.frequencies_hz, tuned.fine_s, ohms)
    write_touchstone(folder / f"element.s{count}p", network)
    if lone := result.element_response:
        at = [frequency_index(lone.frequency_hz, each) for each in result.pattern_frequencies_hz]
        for port in range(count):
            fields = lone.e_theta[at, port], lone.e_phi[at, port]
            field = FarField(lone.frequency_hz[at], lone.theta_deg, lone.phi_deg, *fields)
            write_ffd(folder / f"port_{port + 1}.ffd", field)


def _write_array(patterns: EmbeddedPatterns, frequency_hz: float, folder: Path) -> None:
    folder.mkdir()
    at = [frequency_index(patterns.frequencies_hz, frequency_hz)]
    for port in range(patterns.port_count):
        field = patterns.port(port)
        one = replace(
            field,
            frequencies_hz=field.frequencies_hz[at],
            e_theta=field.e_theta[at],
            e_phi=field.e_phi[at],
        )
        write_ffd(folder / f"port_{port + 1}.ffd", one)
    write_touchstone(folder / f"array.s{patterns.port_count}p", patterns.network)
