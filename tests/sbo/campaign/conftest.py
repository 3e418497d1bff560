from dataclasses import replace

import numpy as np
import pytest

from solvers.builtin import FDTD
from solvers.densities import cells_per_wavelength
from solvers.model import Response
from solvers.results.power import PowerBudget
from solvers.results.responses import FarField
from solvers.units import ISOTROPIC_VOLTS

ELEMENT = """frequency = "10 GHz"
[element]
antenna = "slot-fed-patch"
substrate = { laminate = "RF-35", thickness = "0.76 mm" }
dimensions = { d2 = "6.9 mm" }
tune = ["d2"]
[models]
solver = "built-in"
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "patch.toml").write_text(ELEMENT)
    return tmp_path / "patch.toml"


@pytest.fixture
def resonator(monkeypatch):
    """Replaces the solver. `shift(density, solver)` is the resonance's relative error.

    Of what the port accepts, 80% is radiated, 15% heats the dielectric and 5% the metal. The two
    gains spoil the power found in the fields, and the reflected wave.
    """
    calls = []

    def install(shift, fields_gain=1.0, port_gain=1.0):
        def solve(self, request):
            calls.append(request.label)
            sweep, density = np.array(request.frequencies_hz), cells_per_wavelength(self.mesh)
            centre = 10e9 * 6.9e-3 / request.dimensions["d2"] * (1 + shift(density, self))
            detuning = 20j * (sweep / centre - centre / sweep)
            reflected, field, power = (-port_gain * detuning / (2 + detuning))[:, None], None, None
            if grid := request.pattern:
                axes = [np.array(each) for each in vars(grid).values()]
                volts = ISOTROPIC_VOLTS * 10 ** ((6 - 5 / density) / 20)
                level = np.full([len(each) for each in axes], volts, dtype=complex)
                field = FarField(*axes, level, 0 * level)
                back = np.interp(axes[0], sweep, np.abs(reflected[:, 0]) ** 2)
                parts = np.outer([0.8, 0.15, 0.05, 0], fields_gain * (1 - back))
                power = PowerBudget(axes[0], np.ones_like(back), back, *parts)
            cost = replace(self.estimate(request), seconds=density**3 / 1000)
            return Response(sweep, np.ones_like(reflected), reflected, field, cost, power=power)

        monkeypatch.setattr(FDTD, "solve", solve)
        monkeypatch.setattr(FDTD, "identity", lambda self: "resonator")
        return calls

    return install
