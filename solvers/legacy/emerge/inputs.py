"""EMerge as commit e031a5c asked it, for the addresses of its runs."""

import json
from dataclasses import dataclass

from solvers.legacy.emerge.job import driver_input
from solvers.legacy.requests import hashable, was_possible, waves_and_outputs
from solvers.model import Request


@dataclass(frozen=True)
class EarlierEMerge:
    density: float
    air_margin: float
    note = None

    def canonical_input(self, request: Request) -> bytes:
        fields_hz = tuple(request.pattern.frequencies_hz) if request.pattern else ()
        outputs = tuple(request.frequencies_hz), fields_hz
        job = driver_input(hashable(request.structure), self.density, self.air_margin, *outputs)
        return json.dumps(["EMerge", job, *waves_and_outputs(request)]).encode()


def earlier_solvers(density: float, air_margin: float, request: Request) -> list[EarlierEMerge]:
    return [EarlierEMerge(density, air_margin)] if was_possible(request.structure) else []
