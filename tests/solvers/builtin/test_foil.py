import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from solvers import Metal
from solvers.builtin.admittance import sheet_admittance
from solvers.fdtd.problem import BAND
from solvers.units import VACUUM_IMPEDANCE, VACUUM_PERMITTIVITY


def decades(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


metals = st.builds(Metal, decades(4, 7.8), decades(-7, -3), st.floats(0, 5e-6))


@given(metals, decades(7.5, 11), st.sampled_from((1, 2)))
def test_a_foil_has_a_slabs_impedance_over_the_band_and_is_passive(metal, carrier_hz, faces):
    frequencies = carrier_hz * np.linspace(*BAND, 25)
    permeability = VACUUM_PERMITTIVITY * VACUUM_IMPEDANCE**2
    decay = np.sqrt(2j * np.pi * frequencies * permeability * metal.conductivity)
    slab = decay / metal.conductivity / np.tanh(decay * metal.thickness / faces) / faces
    slab *= metal.roughness_factor(carrier_hz)
    admittance = sheet_admittance(metal, faces, carrier_hz)
    assert np.abs((1 / admittance.at(frequencies)).real / slab.real - 1).max() < 0.03
    assert np.abs(admittance.at(frequencies) * slab - 1).max() < 0.03
    assert admittance.at(carrier_hz * np.geomspace(1e-6, 1e4, 99)).real.min() > 0
