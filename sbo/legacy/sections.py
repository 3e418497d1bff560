"""Until edition 2, no manifest recorded whether a feed was simulated whole or in sections."""

from typing import Any

from sbo.campaign.stages.board import BoardStage
from sbo.legacy.rules import replaces
from solvers.model import Cost, Request


@replaces(BoardStage.section_cost, until=2)
def released_estimate(stage: BoardStage, openems: Any, request: Request) -> Cost:
    return Cost(next(openems.earlier_solvers(request)).seconds(request))
