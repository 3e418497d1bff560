"""Tune the element for its array: for the least reflected power over the scan and the band."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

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
    *,
    small_count: tuple[int, int] | None = None,
) -> ScanMatch:
    """Retune the element until the worst of the beams `goals` reflects as little as it can.

    The coupling is from a small array with its middle element driven, and each retune is checked
    in the same way. That array is `small_count` along x and y, or at most 7 elements each way.
    `max_fine_runs` holds for each retune. A two-port element keeps the limits that it was tuned to.

    >>> import sbo
    >>> result = sbo.run("four-patches")
    >>> match = sbo.match_in_array(result.array, result.tuned, [sbo.PencilBeam(55)])
    >>> match.worst_db < float(match.table.predicted_before_db.max())
    True
    """
    coupled = partial(_Coupled, array, goals, limits or Limits(), small_count)
    tried = [coupled(tuned)]
    spent: list[TunedElement] = []
    for _ in range(MOST_RETUNES):
        last = tried[-1]
        if last.levels_db().max() <= last.reachable_db + WORTH_DB:
            break
        # A retune that lost a limit is tried once more, for less.
        wanted_db = last.reachable_db + (WORTH_DB if len(spent) == len(tried) else AIM_DB)
        aim = float(array.models.choose("scan match aim", partial(float, wanted_db)))
        spent.append(_retuned(last.tuned, last.goal(aim), max_fine_runs))
        if last.levels_db(spent[-1]).max() > last.levels_db().max() - AIM_DB:
            break
        if spent[-1].met or not (last.keeps_match and tuned.met):
            tried.append(coupled(spent[-1]))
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
        best.ideal_db,
        (frequency_shift(before, array.frequency_hz), frequency_shift(after, array.frequency_hz)),
    )


def coupling_runs(
    array: SimulatedArray, small_count: tuple[int, int] | None = None
) -> tuple[SimulatedArray, Complexes]:
    """The small array, and the waves that drive each port of its middle element, one a row."""
    if array.lattice is None:
        raise InputError(
            'workflow.retune "scan" is for elements placed by array.count and array.spacing. '
            'Use "shift".'
        )
    small, each = array.lattice.at_most(*small_count or (SMALL_COUNT,)), array.element.port_count
    column, row = ((count - 1) // 2 for count in small.count)
    first = each * (column + small.count[0] * row)
    return array.on(small), np.eye(each * len(small), dtype=complex)[first : first + each]


def _retuned(tuned: TunedElement, goal: Goal, max_fine_runs: int) -> TunedElement:
    if tuned.element.port_count == 1:
        return retune_for(tuned, goal, max_fine_runs)
    # As listed goals, the match and the coupling keep their limits.
    found = retune_for(replace(tuned, has_goals=True), goal, max_fine_runs)
    return replace(found, has_goals=tuned.has_goals)


def _mode_shares(port_count: int, limits: Limits) -> Floats:
    """Of an element's power, at each port. A second mode takes what it may, up to a half."""
    ratio = 1.0 if limits.max_mode_ratio is None else min(limits.max_mode_ratio, 1.0)
    powers = ratio ** (2.0 * np.arange(port_count))
    return powers / powers.sum()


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
    """One design of the element, with the coupling that its small array showed.

    The modes of a two-port element add in power, as they do on average over their relative phase.
    What one mode sends into the other's ports is taken as fixed.
    """

    def __init__(
        self,
        array: SimulatedArray,
        goals: Sequence[BeamGoal],
        limits: Limits,
        small_count: tuple[int, int] | None,
        tuned: TunedElement,
    ) -> None:
        small, waves = coupling_runs(array.of(tuned.element), small_count)
        assert array.lattice is not None and small.lattice is not None
        self.tuned, self.small, self._ports = tuned, small.lattice, range(len(waves))
        self.keeps_match = len(waves) > 1
        self._driven = int(np.argmax(waves[0])) // len(waves)
        names = [f", port {port + 1}" if len(waves) > 1 else "" for port in self._ports]
        labels = (f"coupling in a {self.small}{name}" for name in names)
        self._runs = small.drive(dict(zip(labels, waves, strict=True)))
        self._large = array.lattice.at_most(MOST_IN_LINE if self.small.is_line else MOST_IN_PLANE)
        towards = unit_vectors(*np.concatenate([goal.direction for goal in goals]).T)
        paths = self._large.positions @ towards.T
        weights = np.exp(-1j * wavenumber(array.frequency_hz) * paths)
        self._where = Goal("s11_db", None if array.band_hz else array.frequency_hz, array.band_hz)
        self._shares, spread = _mode_shares(len(waves), limits), _spread(goals, limits)

        @cache
        def grams(at_hz: float, port: int) -> Complexes:
            lone = _lone(tuned.frequencies_hz, tuned.fine_s[:, port, port], np.array(at_hz))
            coupling = coupling_matrix(self._scattering(at_hz, port), *map(complex, lone))
            return Embedding.of(coupling, weights, spread).grams

        @cache
        def crossed(at_hz: float) -> float:
            """The share of the power that comes back at the other mode's ports."""
            columns = (np.abs(self._column(at_hz, port)) ** 2 for port in self._ports)
            others = [np.delete(each, port, axis=1).sum() for port, each in enumerate(columns)]
            return float(self._shares @ others)

        self._grams, self._crossed = grams, crossed

    def levels_db(self, design: TunedElement | None = None) -> Floats:
        """Each beam's reflected power at its worst in the band, by default of this design."""
        design, at_hz = design or self.tuned, self._where.frequencies_hz
        lone = [_lone(design.frequencies_hz, design.fine_s[:, n, n], at_hz) for n in self._ports]
        return power_db(self._reflected_share(at_hz, lone).max(axis=0))

    @cached_property
    def ideal_db(self) -> float:
        """The worst beam's behind the best lossless matching sections."""
        return self._lowest_db(np.inf)

    @cached_property
    def reachable_db(self) -> float:
        """What a retune aims for."""
        if not self.keeps_match:
            return max(self.ideal_db, self.tuned.goal.max_s11_db)
        matches = [each.goal.max for each in self.tuned.goals if each.figure == "s11_db"]
        limit_db = min((db for db in matches if db is not None), default=np.inf)
        return self._lowest_db(10 ** (limit_db / 20))

    def goal(self, max_db: float) -> Goal:
        def beams_db(response: ElementResponse) -> Floats:
            """As (beam, design, frequency)."""
            at_hz, lone = np.asarray(response.frequency_hz), []
            for port in self._ports:
                curves = response.sweep_s[:, 0, :, port, port].T
                reflection, turn = _lone(response.sweep_hz, curves, at_hz)
                lone.append((reflection.T, turn.T))
            return power_db(np.moveaxis(self._reflected_share(at_hz, lone), -1, 0))

        figure = Figure(
            "array_reflected_db",
            lambda response, port: beams_db(response).max(axis=0),
            frozenset({"s", "sweep"}),
            steepness=4,
            smooth_levels=lambda response, port: beams_db(response) * np.log(10) / 20,
        )
        # The figure holds every port, so it is taken once.
        return replace(self._where, figure=figure, max=max_db, port=1)

    def broadside(self) -> Response:
        """What the whole array would reflect with its first ports under uniform excitation."""
        sweep_hz = self._runs[0].frequencies_hz
        reflected = np.array([self._scattering(at_hz, 0).sum(axis=1) for at_hz in sweep_hz])
        return Response(sweep_hz, np.ones_like(reflected), reflected)

    def _lowest_db(self, largest: float) -> float:
        """Of the worst beam, where no port of the lone element reflects more than `largest`."""
        size = 2 * len(self._ports)
        simplex = np.vstack([np.zeros(size), 0.1 * np.eye(size)])
        options = {"initial_simplex": simplex, "maxiter": 150 * len(self._ports) ** 2}

        def worst(x: Floats, at_hz: float) -> float:
            wanted = x[::2] + 1j * x[1::2]
            if np.abs(wanted).max() >= 0.9:
                return np.inf
            lone = [(g / max(1, abs(g) / largest), np.array(1 + 0j)) for g in wanted]
            return float(power_db(self._reflected_share(np.array([at_hz]), lone).max()))

        return max(
            float(minimize(worst, simplex[0], (at_hz,), "Nelder-Mead", options=options).fun)
            for at_hz in self._where.frequencies_hz
        )

    def _reflected_share(
        self, at_hz: Floats, lone: Sequence[tuple[Complexes, Complexes]]
    ) -> Floats:
        """As (..., frequency, beam), from each port's Γ and t, which are (..., frequency)."""
        total = np.array([[self._crossed(float(each))] for each in at_hz])
        for port, (reflection, turn) in enumerate(lone):
            embedding = Embedding(np.array([self._grams(float(each), port) for each in at_hz]))
            total = total + self._shares[port] * embedding.reflected_share(reflection, turn)
        return total

    def _scattering(self, at_hz: float, port: int) -> Complexes:
        """Among the whole array's ports of one mode."""
        waves = self._column(at_hz, port)[:, port]
        return periodic_scattering(waves, self.small, self._driven, self._large, at_hz)

    def _column(self, at_hz: float, port: int) -> Complexes:
        """What the middle element's port sends to each, as (element, port)."""
        run, each = self._runs[port], len(self._ports)
        column: Complexes = run.reflected / run.incident[:, [each * self._driven + port]] + 0j
        return interpolate_frequency(run.frequencies_hz, column, at_hz).reshape(-1, each)
