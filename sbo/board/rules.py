"""What a board house can make, and the error for a layout that it cannot."""

from dataclasses import dataclass

import shapely

from solvers.errors import InputError
from solvers.structure import Span


@dataclass(frozen=True)
class DesignRules:
    """The least sizes, in metres. An ordinary board house meets the defaults.

    `ring` is the copper around a plated hole, and `edge` the bare rim inside the outline.
    """

    trace: float = 0.15e-3
    gap: float = 0.15e-3
    drill: float = 0.3e-3
    ring: float = 0.15e-3
    edge: float = 0.25e-3


class LayoutError(InputError):
    """Copper that cannot be made. `copper` is one layer as drawn, and `place` the fault on it."""

    def __init__(
        self, message: str, place: Span | None = None, copper: shapely.Geometry | None = None
    ) -> None:
        super().__init__(message)
        self.place, self.copper = place, copper
