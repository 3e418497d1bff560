"""Copper and dielectric loss in an engine, against the theory of a microstrip line."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from skrf import Frequency
from skrf.media import MLine

from benchmarks.figures import Figure, show
from benchmarks.solver_choice import Engine, chosen_engine
from solvers.model import PatternGrid, Request, Solver
from solvers.structure import Ground, Laminate, Material, Metal, Port, Sheet, Structure
from solvers.units import VACUUM_IMPEDANCE

FREQUENCY_HZ = 10e9
NEPER_DB = 20 / np.log(10)


@dataclass(frozen=True)
class Line:
    """A line of 50 Ω, in metres. Its length is a whole number of half waves."""

    material: Material
    height: float
    width: float
    length: float
    metal: Metal = Metal()  # noqa: RUF009

    def simulated(self, solver: Solver) -> tuple[float, float]:
        """The metal's and the dielectric's loss in dB/m."""
        ends, sides, rim = (0.0, self.length), (-self.width / 2, self.width / 2), 5 * self.height
        ports = [Port((x, sides[0], 0.0), (x, sides[1], self.height)) for x in ends]
        structure = Structure(
            FREQUENCY_HZ,
            (Sheet.rectangle("line", ends, sides, self.height), *ports),
            (Ground(0.0), Laminate(self.material, (0.0, self.height))),
            ((-rim, self.length + rim), (sides[0] - rim, sides[1] + rim)),
            ring_cycles=5.0,
            metal=self.metal,
        )
        at = (FREQUENCY_HZ,)
        run = solver.solve(
            Request("line", {}, structure, (1, 0), at, PatternGrid(at, (0.0,), (0.0,)))
        )
        assert run.power is not None
        # The forward and the backward wave both lose power.
        sent, (back, through) = 1.0, np.abs(run.reflected[0]) ** 2
        carried = (sent + through) / 2 + back
        per_watt = NEPER_DB / 2 / self.length / carried
        return run.power.metal[0] * per_watt, run.power.dielectric[0] * per_watt

    def by_wheeler(self) -> float:
        """The metal's loss in dB/m, by the incremental inductance rule (Wheeler, 1942).

        Every face recedes a little, and the loss follows from the rise of the impedance in air.
        """
        step, thickness = 1e-8, self.metal.thickness
        receded = _in_air(self.width - 2 * step, self.height + 2 * step, thickness - 2 * step)
        slope = (receded - _in_air(self.width, self.height, thickness)) / step
        resistance = self.metal.surface_resistance(FREQUENCY_HZ) * slope / VACUUM_IMPEDANCE
        return float(NEPER_DB * resistance / (2 * self._model().z0_characteristic[0].real))

    def by_scikit_rf(self) -> tuple[float, float]:
        """Hammerstad and Jensen's loss in the metal, and that in the dielectric, in dB/m."""
        model = self._model()
        return NEPER_DB * model.alpha_conductor[0], NEPER_DB * model.alpha_dielectric[0]

    def _model(self) -> MLine:
        return MLine(
            Frequency.from_f([FREQUENCY_HZ], "hz"),
            w=self.width,
            h=self.height,
            t=self.metal.thickness,
            ep_r=self.material.permittivity,
            tand=self.material.loss_tangent,
            f_epr_tand=FREQUENCY_HZ,
            rho=1 / self.metal.conductivity,
            rough=self.metal.roughness,
        )


def _in_air(width: float, height: float, thickness: float) -> float:
    """A thick strip's impedance (Hammerstad and Jensen, 1980)."""
    ratio, thick = width / height, thickness / height
    ratio += thick / np.pi * np.log(1 + 4 * np.e / thick * np.tanh(np.sqrt(6.517 * ratio)) ** 2)
    shape = 6 + (2 * np.pi - 6) * np.exp(-((30.666 / ratio) ** 0.7528))
    return float(VACUUM_IMPEDANCE / (2 * np.pi) * np.log(shape / ratio + np.hypot(1, 2 / ratio)))


LINES = {
    "RF-35, 0.76 mm": Line(Material("RF-35", 3.5, 0.002), 0.76e-3, 1.7e-3, 17.8e-3),
    "RT5880, 0.508 mm": Line(Material("RT5880", 2.2, 0.0009), 0.508e-3, 1.56e-3, 21.8e-3),
    "RO3010, 0.635 mm": Line(Material("RO3010", 11.2, 0.0022), 0.635e-3, 0.55e-3, 10.8e-3),
    "RF-35, rough foil": Line(
        Material("RF-35", 3.5, 0.002), 0.76e-3, 1.7e-3, 17.8e-3, Metal(roughness=1e-6)
    ),
}


def _compared(work: str, ours: float, peer: str, theirs: float) -> Figure:
    texts = f"{ours:.2f} dB/m", f"{peer}: {theirs:.2f} dB/m", "15%"
    return Figure(work, *texts, abs(ours / theirs - 1) <= 0.15)


def measure(engine: Engine) -> Iterator[Figure]:
    for name, line in LINES.items():
        metal, dielectric = line.simulated(engine())
        by_formula, in_dielectric = line.by_scikit_rf()
        yield _compared(f"{name}, copper", metal, "Wheeler", line.by_wheeler())
        # A rougher closed form, which lies 17% to 50% above Wheeler's rule on these lines.
        yield Figure(f"{name}, copper", f"{metal:.2f} dB/m", f"scikit-rf: {by_formula:.2f} dB/m")
        yield _compared(f"{name}, dielectric", dielectric, "scikit-rf", in_dielectric)


if __name__ == "__main__":
    show(measure(chosen_engine(__doc__)))
