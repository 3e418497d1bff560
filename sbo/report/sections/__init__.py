"""The page's sections in their order, each as far as the result has it."""

from sbo.campaign.result import CampaignResult
from sbo.report.blocks import Block, Section, Table, Tables
from sbo.report.sections import accuracy, antenna, beams, board, element

_ORDER = (
    accuracy.accuracy_section,
    board.board_section,
    antenna.geometry_section,
    element.goals_section,
    element.yield_section,
    element.element_section,
    element.radiation_section,
    element.search_section,
    beams.correction_section,
    antenna.retune_section,
    beams.prediction_section,
    beams.beams_section,
    beams.scan_section,
    beams.tolerance_section,
    beams.coupling_section,
    beams.feed_section,
    beams.measurement_section,
    accuracy.efficiency_section,
)
# These stand in the page's opening, or are the data of a plot.
_ELSEWHERE = (
    "verdict",
    "costs",
    "limits",
    "feed_patterns",
    "coupling_patterns",
    "board_patterns",
    "board_match",
)


def sections(result: CampaignResult, tables: Tables) -> list[Section]:
    """A table that no section knows still gets a place, in the last one."""
    found = [section for make in _ORDER for section in make(result, tables)]
    placed = {b.name for section in found for b in section.blocks if isinstance(b, Table)}
    others: list[Block] = [
        Table(name, name.replace("_", " ").capitalize(), table, len(table) <= 20)
        for name, table in tables.items()
        if name not in (*placed, *_ELSEWHERE)
    ]
    return [*found, Section("other", "Other tables", "", others)] if others else found
