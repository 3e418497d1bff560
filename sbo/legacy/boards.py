"""Boards up to edition 2: no bond ply, an edge-launch jack on any, and the bare antenna's area."""

import warnings

from sbo.board.assembly import edges_with_ports
from sbo.board.connectors import THICKEST_BOARD, ConnectorKind, fitting_connector
from sbo.campaign.board import BoardLayouts
from sbo.campaign.stages.tune_on_board import TuneOnBoard
from sbo.legacy.rules import replaces
from sbo.optimise.result import TunedElement
from sbo.project.board import BoardSettings
from solvers.errors import DataWarning
from solvers.structure import Material, Structure


@replaces(BoardSettings.ply_for, until=2)
def no_bond_ply(table: BoardSettings, core: Material) -> None:
    return None


@replaces(edges_with_ports, until=2)
def any_edge_may_move(antenna: Structure) -> set[tuple[int, int]]:
    return set()


@replaces(fitting_connector, until=2)
def connector_as_stated(
    stated: ConnectorKind | None, thickness: float, has_outer_ground: bool
) -> ConnectorKind:
    kind = stated or "edge-launch"
    if thickness > THICKEST_BOARD[kind]:
        warnings.warn(
            f"This campaign's board has {kind} connectors, and none fits its "
            f"{thickness * 1e3:.2f} mm. Run it without --offline for one that does.",
            DataWarning,
            stacklevel=2,
        )
    return kind


@replaces(TuneOnBoard.starting_design, until=2)
def tuned_on_the_bare_drawing(
    stage: TuneOnBoard, alone: TunedElement, layouts: BoardLayouts
) -> TunedElement:
    return alone
