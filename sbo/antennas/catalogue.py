"""The built-in antennas, by the names that project files use."""

from sbo.antennas.dual_mode_patch import DUAL_MODE_PATCH
from sbo.antennas.gallery.circularly_polarised_patch import CIRCULARLY_POLARISED_PATCH
from sbo.antennas.gallery.dielectric_resonator import DIELECTRIC_RESONATOR
from sbo.antennas.gallery.e_shaped_patch import E_SHAPED_PATCH
from sbo.antennas.gallery.inverted_f import DUAL_BAND_INVERTED_F
from sbo.antennas.gallery.printed_yagi import PRINTED_YAGI
from sbo.antennas.gallery.probe_fed_patch import PROBE_FED_PATCH
from sbo.antennas.gallery.stacked_patch import STACKED_PATCH
from sbo.antennas.gallery.wideband_monopole import WIDEBAND_MONOPOLE
from sbo.antennas.isolated_dual_mode_patch import ISOLATED_DUAL_MODE_PATCH
from sbo.antennas.printed_dipole import PRINTED_DIPOLE
from sbo.antennas.slot_fed_patch import SLOT_FED_PATCH

GALLERY = (
    PROBE_FED_PATCH,
    CIRCULARLY_POLARISED_PATCH,
    E_SHAPED_PATCH,
    STACKED_PATCH,
    DUAL_BAND_INVERTED_F,
    PRINTED_YAGI,
    WIDEBAND_MONOPOLE,
    DIELECTRIC_RESONATOR,
)
OF_THE_PAPERS = (SLOT_FED_PATCH, DUAL_MODE_PATCH, ISOLATED_DUAL_MODE_PATCH, PRINTED_DIPOLE)
ANTENNAS = {antenna.name: antenna for antenna in (*OF_THE_PAPERS, *GALLERY)}
