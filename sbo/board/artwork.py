"""All that a board house needs to know of a board. Lengths are in metres, seen from +z."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from sbo.board.rules import DesignRules
from solvers.structure import Span, Structure

SurfaceFinish = Literal["immersion silver", "immersion tin", "OSP", "ENIG", "HASL", "none"]


@dataclass(frozen=True)
class Pad:
    """A rectangle of the copper at height `z`, which the mask leaves bare for solder.

    It adds no copper: the structure has it already. With a `drill` it is round and plated through,
    and the structure has its pin as a `Cylinder` or a `CoaxialPort`.
    """

    number: str
    centre: Span
    size: Span
    z: float
    drill: float = 0.0


@dataclass(frozen=True)
class Component:
    """A part to be soldered on the face at height `z`. Its pads are in the board's own axes."""

    reference: str
    value: str
    package: str
    centre: Span
    z: float
    rotation_deg: float
    pads: tuple[Pad, ...]


@dataclass(frozen=True)
class MountingHole:
    """An unplated hole. The structure's copper keeps clear of it."""

    centre: Span
    diameter: float


@dataclass(frozen=True)
class Design:
    """What a board is to be, before its layout. A feed on a board of its own has no `antenna`.

    Each group of the `wiring` is to be joined at DC. It names pads, such as "J1.1", and the two
    ends of the antenna's ports, such as "port 1" and "ground 1".
    """

    antenna: Structure | None
    wiring: tuple[tuple[str, ...], ...]


@dataclass(frozen=True)
class Artwork:
    """A simulated `structure` as a board.

    Its sheets are the copper, and its upright metal cylinders the plated holes. The outline lies
    `rules.edge` outside `structure.board`. The Gerber files' copper grows by `etch_allowance` at
    every edge, so that etching leaves what was simulated.
    """

    structure: Structure
    components: tuple[Component, ...] = ()
    holes: tuple[MountingHole, ...] = ()
    title: str = ""
    rules: DesignRules = DesignRules()  # noqa: RUF009
    etch_allowance: float = 0.0
    design: Design | None = None
    surface_finish: SurfaceFinish = "immersion silver"

    @property
    def antenna(self) -> Structure | None:
        """As it was simulated before the layout. A board without a `design` is its own."""
        return self.design.antenna if self.design else self.structure

    @property
    def outline(self) -> tuple[Span, Span]:
        (x0, x1), (y0, y1) = self.structure.board
        rim = self.rules.edge
        return (x0 - rim, x1 + rim), (y0 - rim, y1 + rim)

    @property
    def connectors(self) -> tuple[Component, ...]:
        return tuple(part for part in self.components if part.reference[0] == "J")
