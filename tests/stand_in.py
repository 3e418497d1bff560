"""Formulas in place of the meshed solvers, for tests of what a campaign asks and reports."""

import numpy as np

import solvers
from solvers.capabilities import Meshed
from solvers.densities import cells_per_wavelength
from solvers.model import Cost, Response
from solvers.results.power import PowerBudget
from solvers.results.responses import FarField, unit_vectors
from solvers.running.runner import CachedModel
from solvers.units import ISOTROPIC_VOLTS, SPEED_OF_LIGHT

# A patch of this length resonates at 5.8 GHz on a perfect mesh.
RESONANT_LENGTH = 15e-3


def answer(request, density=1e9):
    """Uncoupled resonators, which a longer `length` and a coarser mesh both tune lower."""
    sweep, waves = np.array(request.frequencies_hz), np.array(request.excitation)
    length = request.dimensions.get("length", RESONANT_LENGTH)
    centre = 5.8e9 * RESONANT_LENGTH / length * (1 - 0.1 / density)
    z = 1.05 + 12j * (sweep / centre - centre / sweep)[:, None]
    field = power = None
    if grid := request.pattern:
        at_hz, theta, phi = (np.array(each, dtype=float) for each in vars(grid).values())
        towards = unit_vectors(theta[:, None], phi)
        places = np.repeat(request.positions, len(waves) // len(request.positions), axis=0)
        paths = np.multiply.outer(at_hz / SPEED_OF_LIGHT, towards @ places.T)
        size = 0.8 * ISOTROPIC_VOLTS * (1 + towards[..., 2]) * (np.exp(2j * np.pi * paths) @ waves)
        turn = np.radians(phi)
        field = FarField(at_hz, theta, phi, size * np.cos(turn), -size * np.sin(turn))
        sent = np.full(len(at_hz), np.vdot(waves, waves).real)
        power = PowerBudget(at_hz, sent, *np.outer([0.1, 0.8, 0.05, 0.05, 0], sent))
    incident = np.tile(waves, (len(sweep), 1))
    return Response(sweep, incident, incident * (z - 1) / (z + 1), field, cost(density), (), power)


def cost(density):
    return Cost(seconds=density / 1000, cells=int(min(density, 1e3) ** 3))


def install(monkeypatch):
    """Nothing is meshed or stored. Returns the list of each (solver, request) run or planned."""
    asked, simulate = [], CachedModel.simulate

    def estimate(solver, request):
        asked.append((solver, request))
        return cost(cells_per_wavelength(solver.mesh))

    def simulate_by_formula(model, requests):
        asked.extend((model.solver, request) for request in requests)
        if not isinstance(model.solver, Meshed):
            return simulate(model, requests)
        return [answer(request, cells_per_wavelength(model.solver.mesh)) for request in requests]

    monkeypatch.setattr(CachedModel, "simulate", simulate_by_formula)
    for kind in (solvers.FDTD, solvers.OpenEMS, solvers.EMerge):
        monkeypatch.setattr(kind, "estimate", estimate)
        monkeypatch.setattr(kind, "identity", lambda solver: "formula")
        monkeypatch.setattr(kind, "canonical_input", lambda *given: str(hash(given[0])).encode())
    return asked
