"""Tune the element for its array: for the least reflected power over the scan and the band."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from sbo.antennas.lattice import Lattice
from sbo.arrays.retune import Centring, frequency_shift
from sbo.arrays.simulated import SimulatedArray
from sbo.optimise.figures import Figure
from sbo.optimise.goals import Goal
from sbo.optimise.tuning import MAX_FINE_RUNS, TunedElement, retune_for
from sbo.surrogates.coupling import periodic_scattering
from sbo.surrogates.embedding import Embedding, coupling_matrix
from sbo.synthesis import Goal as BeamGoal
from sbo.synthesis import Limits
from sbo.synthesis.gain import DEFAULT_GAIN_LOSS_DB
from sbo.synthesis.goals import minimises_side_lobes
from solvers.errors import InputError
from solvers.figures import ElementResponse
from solvers.model import Response
from solvers.results.ideal import wavenumber
from solvers.results.responses import interpolate_frequency, unit_vectors
from solvers.running.threads import on_one_thread
from solvers.units import Complexes, Floats, power_db

# Elements along each axis: of the array that is simulated, and the most that stand for the whole.
SMALL_COUNT, MOST_IN_LINE, MOST_IN_PLANE = 7, 32, 10
MOST_RETUNES = 2
# A retune aims this near to what an ideal matching section would give, and is made only for more.
AIM_DB, WORTH_DB = 0.15, 0.4
# The share of the frequency over which the reflection's slope is taken.
SLOPE_SPAN = 0.005


@dataclass(frozen=True, eq=False)
class ScanMatch(Centring):
    """A retune for the scan. Its figures are predictions from runs of the array `small`.

    `table` has each beam's reflected power before and after, at its worst in the band. `ideal_db`
    is the worst beam's behind the best lossless matching section.
    """

    small: Lattice
    table: pd.DataFrame
    ideal_db: float
    shifts_hz: tuple[float, float]

    @property
    def shift_hz(self) -> float:
        return self.shifts_hz[0]

    @property
    def remaining_shift_hz(self) -> float:
        return self.shifts_hz[1]

    @property
    def worst_db(self) -> float:
        return float(self.table.predicted_after_db.max())


@on_one_thread
def match_in_array(
    array: SimulatedArray,
    tuned: TunedElement,
    goals: Sequence[BeamGoal],
    limits: Limits | None = None,
    max_fine_runs: int = MAX_FINE_RUNS,
) -> ScanMatch:
    """Retune the element until the worst of the beams `goals` reflects as little as it can.

    The coupling is from one run of a small array, at most 7 elements each way, and each retune
    is checked by another. `max_fine_runs` holds for each retune.

    >>> import sbo
    >>> result = sbo.run("four-patches")
    >>> match = sbo.match_in_array(result.array, result.tuned, [sbo.PencilBeam(40)])
    >>> match.worst_db < float(match.table.predicted_before_db.max())
    True
    """
    spread = _spread(goals, limits or Limits())
    tried = [_Coupled(array, tuned, goals, spread)]
    spent: list[TunedElement] = []
    for _ in range(MOST_RETUNES):
        last = tried[-1]
        ideal_db = max(last.ideal_db(), tuned.goal.max_s11_db)
        if last.levels_db().max() <= ideal_db + WORTH_DB:
            break
        aim = float(array.models.choose("scan match aim", partial(float, ideal_db + AIM_DB)))
        spent.append(retune_for(last.tuned, last.goal(aim), max_fine_runs))
        if last.levels_db(spent[-1]).max() > last.levels_db().max() - AIM_DB:
            break
        tried.append(_Coupled(array, spent[-1], goals, spread))
    first, best = tried[0], min(tried, key=lambda each: each.levels_db().max())
    theta, phi = np.concatenate([goal.direction for goal in goals]).T
    table = {"beam": 1 + np.arange(len(goals)), "theta_deg": theta, "phi_deg": phi}
    table |= {"predicted_before_db": first.levels_db(), "predicted_after_db": best.levels_db()}
    before = first.broadside()
    after = before if best is first else best.broadside()
    return ScanMatch(
        array.frequency_hz,
        best.tuned,
        before,
        after,
        sum(each.fine_runs for each in spent),
        sum(each.coarse_runs for each in spent),
        best.small,
        pd.DataFrame(table).round(3),
        best.ideal_db(),
        (frequency_shift(before, array.frequency_hz), frequency_shift(after, array.frequency_hz)),
    )


def coupling_run(array: SimulatedArray) -> tuple[SimulatedArray, Complexes]:
    """The small array, and the waves that drive its middle element."""
    if array.lattice is None or array.element.port_count > 1:
        raise InputError(
            'workflow.retune "scan" is for one-port elements, placed by array.count and '
            'array.spacing. Use "shift".'
        )
    small = array.lattice.at_most(SMALL_COUNT)
    column, row = ((count - 1) // 2 for count in small.count)
    return array.on(small), np.eye(len(small), dtype=complex)[column + small.count[0] * row]


def _spread(goals: Sequence[BeamGoal], limits: Limits) -> float:
    """The gain that a phase taper gives up goes into all directions, the badly matched ones too."""
    if limits.control != "phase" or not minimises_side_lobes(goals[0]):
        return 0.0
    loss_db = limits.max_gain_loss_db
    return max(0.0, 1 - 10 ** (-(DEFAULT_GAIN_LOSS_DB if loss_db is None else loss_db) / 10))


def _lone(sweep_hz: Floats, s11: Complexes, at_hz: Floats) -> tuple[Complexes, Complexes]:
    """Γ and the phase of its slope. The frequency is the first axis."""
    low, own, high = (
        interpolate_frequency(sweep_hz, s11, at_hz * (1 + side * SLOPE_SPAN)) for side in (-1, 0, 1)
    )
    return own, np.exp(1j * np.angle(high - low))


class _Coupled:
    """One design of the element, with the coupling that its small array showed."""

    def __init__(
        self, array: SimulatedArray, tuned: TunedElement, goals: Sequence[BeamGoal], spread: float
    ) -> None:
        small, waves = coupling_run(array.of(tuned.element))
        assert array.lattice is not None and small.lattice is not None
        self.tuned, self.small, self._driven = tuned, small.lattice, int(np.argmax(waves))
        (self._run,) = small.drive({f"coupling in a {self.small}": waves})
        self._large = array.lattice.at_most(MOST_IN_LINE if self.small.is_line else MOST_IN_PLANE)
        towards = unit_vectors(*np.concatenate([goal.direction for goal in goals]).T)
        paths = self._large.positions @ towards.T
        weights = np.exp(-1j * wavenumber(array.frequency_hz) * paths)
        self._where = Goal("s11_db", None if array.band_hz else array.frequency_hz, array.band_hz)

        @cache
        def grams(at_hz: float) -> Complexes:
            lone = _lone(tuned.frequencies_hz, tuned.fine_s[:, 0, 0], np.array(at_hz))
            coupling = coupling_matrix(self._scattering(at_hz), *map(complex, lone))
            return Embedding.of(coupling, weights, spread).grams

        self._grams = grams

    def levels_db(self, design: TunedElement | None = None) -> Floats:
        """Each beam's reflected power at its worst in the band, by default of this design."""
        design, at_hz = design or self.tuned, self._where.frequencies_hz
        lone = _lone(design.frequencies_hz, design.fine_s[:, 0, 0], at_hz)
        return power_db(self._embedding(at_hz).reflected_share(*lone).max(axis=0))

    def ideal_db(self) -> float:
        def lowest(embedding: Embedding) -> float:
            def worst(x: Floats) -> float:
                share = embedding.reflected_share(np.array(x[0] + 1j * x[1]), np.array(1 + 0j))
                return float(power_db(share.max())) if np.hypot(*x) < 0.9 else np.inf

            simplex = {"initial_simplex": [[0, 0], [0.1, 0], [0, 0.1]], "maxiter": 150}
            return float(minimize(worst, [0, 0], method="Nelder-Mead", options=simplex).fun)

        return max(lowest(Embedding(self._grams(f))) for f in self._where.frequencies_hz)

    def goal(self, max_db: float) -> Goal:
        def beams_db(response: ElementResponse) -> Floats:
            """As (beam, design, frequency)."""
            at_hz, curves = np.asarray(response.frequency_hz), response.sweep_s[:, 0, :, 0, 0].T
            reflection, turn = _lone(response.sweep_hz, curves, at_hz)
            shares = self._embedding(at_hz).reflected_share(reflection.T, turn.T)
            return power_db(np.moveaxis(shares, -1, 0))

        figure = Figure(
            "array_reflected_db",
            lambda response, port: beams_db(response).max(axis=0),
            frozenset({"s", "sweep"}),
            steepness=4,
            smooth_levels=lambda response, port: beams_db(response) * np.log(10) / 20,
        )
        return replace(self._where, figure=figure, max=max_db)

    def broadside(self) -> Response:
        """What the whole array would reflect under uniform excitation."""
        sweep_hz = self._run.frequencies_hz
        reflected = np.array([self._scattering(at_hz).sum(axis=1) for at_hz in sweep_hz])
        return Response(sweep_hz, np.ones_like(reflected), reflected)

    def _embedding(self, at_hz: Floats) -> Embedding:
        return Embedding(np.array([self._grams(float(each)) for each in at_hz]))

    def _scattering(self, at_hz: float) -> Complexes:
        run = self._run
        column: Complexes = run.reflected / run.incident[:, [self._driven]] + 0j
        waves = interpolate_frequency(run.frequencies_hz, column, at_hz)
        return periodic_scattering(waves, self.small, self._driven, self._large, at_hz)
