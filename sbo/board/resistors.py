"""The chip resistors of Wilkinson dividers, and their lands."""

from dataclasses import dataclass
from typing import Literal

PackageName = Literal["0402", "0603", "0805", "1206"]
# A chip acts as a plain resistor while it is shorter than this share of a wavelength.
LONGEST_SHARE = 1 / 40


@dataclass(frozen=True)
class Package:
    """In metres: the body's length, the gap between the two lands, and each land's size."""

    name: PackageName
    length: float
    gap: float
    land_length: float
    land_width: float


PACKAGES = {
    package.name: package
    for package in (
        Package("0402", 1.0e-3, 0.5e-3, 0.55e-3, 0.6e-3),
        Package("0603", 1.6e-3, 0.8e-3, 0.8e-3, 0.95e-3),
        Package("0805", 2.0e-3, 1.0e-3, 1.0e-3, 1.4e-3),
        Package("1206", 3.2e-3, 1.8e-3, 1.15e-3, 1.8e-3),
    )
}


def package_for(wavelength: float) -> Package:
    """The largest chip that is still small at this guided wavelength, or else the smallest."""
    small = [each for each in PACKAGES.values() if each.length <= LONGEST_SHARE * wavelength]
    return small[-1] if small else PACKAGES["0402"]
