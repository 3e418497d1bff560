"""Up to edition 2, a drawing that held a list kept plain copper, whatever its substrate's foil."""

from dataclasses import replace

from sbo.antennas.own import checked_drawing
from sbo.legacy.rules import replaces, todays
from solvers.structure import Structure


@replaces(checked_drawing, until=2)
def with_its_own_copper(drawn: Structure) -> Structure:
    structure = todays(checked_drawing)(drawn)
    # Only the default foil itself gives way to the substrate's, and no copy of it.
    return structure if structure is drawn else replace(structure, metal=replace(structure.metal))
