"""The error for a fault at one place of a copper layer."""

from typing import NoReturn

from sbo.board.rules import LayoutError
from sbo.board.stack import CopperLayer
from solvers.structure import Span


def in_mm(metres: float) -> str:
    return f"{round(metres * 1e3, 4) + 0.0:g} mm"


def place_in_words(place: Span) -> str:
    return f"x = {in_mm(round(place[0], 5))}, y = {in_mm(round(place[1], 5))}"


def refuse(layer: CopperLayer, place: Span, fault: str) -> NoReturn:
    x, y = map(float, place)
    raise LayoutError(f"{layer.label}, at {place_in_words((x, y))}: {fault}", (x, y), layer.copper)
