"""Layers' names and lengths as all the files write them. Board houses know KiCad's names."""

from sbo.board.stack import Stack


def side(index: int) -> str:
    """Of a face of the stack."""
    return "B" if index else "F"


def copper_name(stack: Stack, index: int) -> str:
    return f"{side(index)}.Cu" if index in stack.faces else f"In{index}.Cu"


def gerber_name(layer: str) -> str:
    return f"board-{layer.replace('.', '_')}.gbr"


def mm(metres: float) -> float:
    return round(float(metres) * 1e3, 6) + 0.0


def one_line(text: str) -> str:
    """A user's text without line breaks or control characters."""
    return " ".join("".join(each if each.isprintable() else " " for each in text).split())
