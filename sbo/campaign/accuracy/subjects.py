"""What is simulated again on another mesh or behind another boundary, and the figures read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from sbo.antennas.element import Element
from sbo.antennas.size import radius_of
from sbo.arrays.simulated import SimulatedArray
from sbo.campaign.recording import RecordingModel
from sbo.campaign.result import CampaignResult
from sbo.campaign.workbench import Workbench
from sbo.campaign.workflow import beam_model, element_sweep
from sbo.optimise.match import MatchGoal, element_requests
from sbo.optimise.sampling import sphere
from sbo.project.settings import ProjectSettings
from sbo.surrogates.scaling import resonance
from sbo.surrogates.secant import secant_patterns
from sbo.synthesis import Beam, Goal, Limits, conventional_weights, evaluate
from solvers.capabilities import Bounded, Meshed
from solvers.errors import InputError
from solvers.model import Request, Response
from solvers.results.responses import EmbeddedPatterns, frequency_index, interpolate_frequency
from solvers.units import Complexes, Floats, amplitude_db, power_db

FIGURES = {
    "resonance_hz": "resonance",
    "match_db": "match",
    "gain_dbi": "gain",
    "sll_db": "side-lobe level",
}
SPHERE_STEPS_DEG = (3.0, 6.0)
# A dip that reflects less than this share of the power is a resonance, however deep the others.
RESONANT_SHARE = 0.25
# The reference boundary is a full PML behind this much air, or behind twice the project's.
REFERENCE_AIR_WAVELENGTHS, MOST_AIR_WAVELENGTHS = 0.7, 5.0
Figures: TypeAlias = dict[str, float]


def meshed_solver(bench: Workbench) -> Meshed:
    solver = getattr(bench.models.fine, "solver", None)
    if bench.project.settings.element is None or not isinstance(solver, Meshed):
        raise InputError(
            "only our own meshes can be varied, so [mesh_study] and `sbo mesh-study` need an "
            "[element], and a solver of ours as models.fine."
        )
    return solver


def fine_solver(bench: Workbench) -> Bounded:
    if not isinstance(solver := meshed_solver(bench), Bounded):
        raise InputError(
            "`sbo mesh-study` also varies the boundary, and the solver of models.fine has only "
            "one. Set mesh_study.repeat_on instead."
        )
    return solver


def model_with(bench: Workbench, **changes: Any) -> RecordingModel:
    """The fine model with other solver settings, on the same cache and workers."""
    return bench.model_of(replace(meshed_solver(bench), **changes))


def reference_boundary(own: Bounded) -> Bounded:
    air = max(REFERENCE_AIR_WAVELENGTHS, min(2 * own.air_margin, MOST_AIR_WAVELENGTHS))
    return replace(own, boundary="pml", air_margin=air)


def mesh_name(mesh: str | float) -> str:
    return mesh if isinstance(mesh, str) else f"{mesh:g}"


def judge(
    settings: ProjectSettings, patterns: EmbeddedPatterns, goal: Goal, weights: Complexes
) -> Beam:
    return evaluate(beam_model(settings, patterns), goal, Limits(), weights)


def reflection(run: Response) -> Complexes:
    """The share of the incident waves that returns in their own shape: a lone port's S11."""
    sent = run.incident.conj()
    return np.sum(sent * run.reflected, axis=1) / np.sum(sent * run.incident, axis=1)


def nearest_resonance(sweep_hz: Floats, returned: Floats, frequency_hz: float) -> float:
    """The dip in reflected power that is nearest to a frequency. NaN at an end of the sweep."""
    inner = returned[1:-1]
    deep = inner <= max(RESONANT_SHARE, returned.min())
    dips = 1 + np.flatnonzero((inner < returned[:-2]) & (inner <= returned[2:]) & deep)
    if not dips.size:
        return np.nan
    dip = dips[np.argmin(np.abs(sweep_hz[dips] - frequency_hz))]
    return resonance(sweep_hz[dip - 1 : dip + 2], returned[dip - 1 : dip + 2])


def port_names(count: int) -> list[str]:
    return ["element"] if count == 1 else [f"element port {n + 1}" for n in range(count)]


def final_runs(result: CampaignResult) -> Sequence[Response]:
    """The final element's run for each port: with its pattern, or else from its S-matrix alone."""
    assert result.final_element is not None
    sweep, s = result.final_element.frequencies_hz, result.final_element.fine_s
    return result.element_runs or [
        Response(sweep, np.broadcast_to(waves, s.shape[:2]), s @ waves)
        for waves in np.eye(s.shape[1], dtype=complex)
    ]


def repeated_beams(settings: ProjectSettings) -> list[int]:
    """The beams that are simulated again, counted from 1."""
    count = len(settings.beams.goals()) if settings.beams else 0
    numbers = sorted(set(settings.mesh_study.repeat_beams or (1, count)))
    if numbers[-1] > count:
        raise InputError(
            f"mesh_study.repeat_beams names beam {numbers[-1]}, but the last one is {count}."
        )
    return numbers


@dataclass(frozen=True, eq=False)
class ElementSubject:
    """A lone element, with a run for each port.

    Its match is the worst at `match_hz`. Its gain and its resonance are taken at `centre_hz`.
    """

    element: Element
    sweep_hz: Floats
    match_hz: Floats
    centre_hz: float

    @classmethod
    def starting(cls, settings: ProjectSettings, element: Element) -> ElementSubject:
        match = MatchGoal(settings.frequency, band_hz=settings.band)
        return cls(element, element_sweep(settings), match.frequencies_hz, settings.frequency)

    @classmethod
    def final(cls, result: CampaignResult) -> ElementSubject:
        tuned = result.final_element
        assert tuned is not None
        centre = result.element_frequency_hz
        match_hz = np.concatenate(result.match_frequencies_hz or [[centre]])
        return cls(tuned.element, tuned.frequencies_hz, match_hz, centre)

    @property
    def names(self) -> list[str]:
        """One for each run."""
        return port_names(self.element.port_count)

    def requests(self, label: str, nearby: Element | None = None) -> list[Request]:
        """A `nearby` design is put on this one's lines and has no pattern, as a tuner asks."""
        if nearby:
            return element_requests(nearby, self.sweep_hz, label, self.element)
        grid = sphere((self.centre_hz,), radius_of(self.element), SPHERE_STEPS_DEG)
        grid = replace(grid, phi_deg=grid.phi_deg[:-1])
        return element_requests(self.element, self.sweep_hz, label, pattern=grid)

    def figures(self, runs: Sequence[Response]) -> dict[str, Figures]:
        """The gain is the peak realized gain."""
        found, centre = {}, self.centre_hz
        for name, run in zip(self.names, runs, strict=True):
            sweep, s11, gain = run.frequencies_hz, reflection(run), np.nan
            if field := run.far_field:
                gain = field.gain_dbi()[frequency_index(field.frequencies_hz, centre)].max()
            found[name] = {
                "resonance_hz": nearest_resonance(sweep, np.abs(s11) ** 2, centre),
                "match_db": amplitude_db(interpolate_frequency(sweep, s11, self.match_hz)).max(),
                "gain_dbi": gain,
                "sll_db": np.nan,
            }
        return found


@dataclass(frozen=True, eq=False)
class ArraySubject:
    """An array, with a run for each of `beams`: a goal and its weights, by name.

    `guess` only bridges the solver's rounding of the phases to whole time steps.
    """

    settings: ProjectSettings
    array: SimulatedArray
    beams: Mapping[str, tuple[Goal, Complexes]]
    guess: EmbeddedPatterns

    @classmethod
    def starting(cls, settings: ProjectSettings, array: SimulatedArray) -> ArraySubject:
        """With the first beam's conventional weights."""
        assert settings.beams is not None
        goal = settings.beams.goals()[0]
        beams = {"array": (goal, conventional_weights(array.ideal_model, goal))}
        return cls(settings, array, beams, array.ideal_patterns)

    @classmethod
    def final(cls, result: CampaignResult, numbers: Sequence[int]) -> ArraySubject:
        assert result.array is not None and result.design is not None
        chosen = {f"beam {number}": result.design.beams[number - 1] for number in numbers}
        beams = {name: (beam.goal, beam.weights) for name, beam in chosen.items()}
        guess = result.patterns or result.array.ideal_patterns
        return cls(result.project.settings, result.array, beams, guess)

    @property
    def element(self) -> Element:
        return self.array.element

    @property
    def names(self) -> list[str]:
        return list(self.beams)

    def requests(self, label: str, nearby: Element | None = None) -> list[Request]:
        # The array's own sweep is too narrow for a coarse mesh's resonance.
        sweep = np.union1d(element_sweep(self.settings), np.round(self.settings.frequencies_hz))
        changes: dict[str, Any] = {"frequencies_hz": tuple(sweep.tolist())}
        if nearby:
            changes |= {"pattern": None, "mesh_like": self.array.structure}
        array = self.array.of(nearby) if nearby else self.array
        return [
            replace(array.request(f"{label}, {name}", weights), **changes)
            for name, (_, weights) in self.beams.items()
        ]

    def figures(self, runs: Sequence[Response]) -> dict[str, Figures]:
        """The match is the total reflected power at the design frequency."""
        found, centre = {}, self.settings.frequency
        for (name, beam), run in zip(self.beams.items(), runs, strict=True):
            sweep, returned = run.frequencies_hz, run.reflected_share()
            metrics = judge(self.settings, secant_patterns(self.guess, [run]), *beam).metrics
            found[name] = {
                "resonance_hz": nearest_resonance(sweep, returned, centre),
                "match_db": float(power_db(np.interp(centre, sweep, returned))),
                "gain_dbi": metrics.gain_dbi,
                "sll_db": np.nan if metrics.sll_db is None else metrics.sll_db,
            }
        return found


Subject: TypeAlias = ElementSubject | ArraySubject
