"""An antenna's electrical size, which says how finely its pattern must be sampled."""

import math

import numpy as np

from sbo.antennas.element import Element
from solvers.structure import Structure


def radius_of(antenna: Element | Structure) -> float:
    """In metres, of the sphere about the origin that holds the antenna.

    One that we do not draw is taken as a rectangle of its two longest dimensions.
    """
    structure = antenna if isinstance(antenna, Structure) else antenna.structure()
    if structure is not None:
        return float(np.linalg.norm([np.abs(structure.span(axis)).max() for axis in range(3)]))
    assert isinstance(antenna, Element)
    named = antenna.dimensions.items()
    lengths = [abs(v) for name, v in named if antenna.quantities.get(name, "length") == "length"]
    return math.hypot(*sorted(lengths)[-2:]) / 2
