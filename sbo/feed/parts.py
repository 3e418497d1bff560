"""What a feed is made of. Lengths run along centre lines, from junction to junction, in metres."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias

Role: TypeAlias = Literal[
    "input transformer",
    "arm",
    "output transformer",
    "delay line",
    "stub spacer",
    "shorted stub",
    "open stub",
]


@dataclass(frozen=True)
class Line:
    """A straight microstrip. A stub branches off where the line before it ends."""

    role: Role
    width: float
    length: float

    @property
    def is_stub(self) -> bool:
        return self.role in ("shorted stub", "open stub")


@dataclass(frozen=True)
class Split:
    """Elements `first` up to `middle` go left, and those up to `end` right. They count from 0."""

    first: int
    middle: int
    end: int

    @property
    def sides(self) -> tuple[range, range]:
        return range(self.first, self.middle), range(self.middle, self.end)

    @property
    def ports(self) -> range:
        return range(self.first, self.end)


@dataclass(frozen=True)
class Divider:
    """A Wilkinson divider with all that follows it, up to the next dividers or the outputs.

    The resistor joins the far ends of the two `arms`, and the two `branches` start there.
    """

    split: Split
    inlet: tuple[Line, ...]
    arms: tuple[Line, Line]
    resistor_ohms: float
    branches: tuple[tuple[Line, ...], tuple[Line, ...]]

    @property
    def lines(self) -> tuple[Line, ...]:
        return (*self.inlet, *self.arms, *self.branches[0], *self.branches[1])

    def resized(self, sizes: Iterable[Iterable[float]]) -> Self:
        """The same divider with a new (width, length) for each of its `lines`."""
        new = (
            Line(line.role, *map(float, size)) for line, size in zip(self.lines, sizes, strict=True)
        )
        inlet = tuple(next(new) for _ in self.inlet)
        arms = next(new), next(new)
        left = tuple(next(new) for _ in self.branches[0])
        return replace(self, inlet=inlet, arms=arms, branches=(left, tuple(new)))


def name_ports(ports: range) -> str:
    """Such as "port 3" or "ports 4 to 7", counted from 1."""
    return f"port {ports.stop}" if len(ports) == 1 else f"ports {ports.start + 1} to {ports.stop}"
