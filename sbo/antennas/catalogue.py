"""The built-in antennas, by the names that project files use."""

from sbo.antennas.dual_mode_patch import DUAL_MODE_PATCH
from sbo.antennas.printed_dipole import PRINTED_DIPOLE
from sbo.antennas.slot_fed_patch import SLOT_FED_PATCH

ANTENNAS = {antenna.name: antenna for antenna in (SLOT_FED_PATCH, DUAL_MODE_PATCH, PRINTED_DIPOLE)}
