"""What a project's settings decide before any run, and what all its stages start from."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from sbo.antennas.element import Element
from sbo.arrays.large import small_lattices
from sbo.arrays.secant import expected_runs
from sbo.arrays.simulated import SimulatedArray
from sbo.arrays.superposition import simulated_ports
from sbo.campaign.given_patterns import given_patterns
from sbo.campaign.plan import PREDICT, UNCONFIRMED, RunKind
from sbo.campaign.unit_cell import unit_cell_matrices
from sbo.campaign.workbench import Workbench
from sbo.optimise.match import default_sweep, element_requests
from sbo.optimise.sampling import GOALS_SWEEP_REACH
from sbo.project.beams import BeamSettings
from sbo.project.models import MeshedSettings
from sbo.project.settings import ProjectSettings
from sbo.synthesis import PatternModel, pattern_model
from solvers.capabilities import records_patterns_cheaply
from solvers.editions import revised
from solvers.errors import InputError
from solvers.model import Request
from solvers.results.ideal import IdealArray
from solvers.results.responses import EmbeddedPatterns
from solvers.units import Complexes, Floats

Patterns = EmbeddedPatterns | IdealArray
# A campaign loads its patterns once, so its check and its design share one reading of the files.
_UNIT_CELLS: WeakKeyDictionary[Patterns, dict[float, Complexes]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Workflow:
    bench: Workbench

    @property
    def settings(self) -> ProjectSettings:
        return self.bench.project.settings

    @property
    def beams(self) -> BeamSettings:
        assert self.settings.beams is not None
        return self.settings.beams

    @cached_property
    def element(self) -> Element:
        """The starting design."""
        element = self.bench.project.starting_element()
        assert element is not None
        return element

    @cached_property
    def array(self) -> SimulatedArray:
        """The simulated array, with the element's starting design."""
        array = self.bench.starting_array()
        assert array is not None
        return array

    @property
    def simulates_array(self) -> bool:
        return self.settings.element is not None and self.settings.array is not None

    @property
    def is_predicted(self) -> bool:
        return self.simulates_array and self.settings.workflow.correction == ("small-array",)

    @cached_property
    def starting_patterns(self) -> Patterns:
        """The project's own patterns, or for a simulated array a guess that serves to check it."""
        if self.is_predicted:
            small = small_lattices(self.array, self.settings.workflow.small_counts)[0]
            return self.array.on(small).ideal_patterns
        if self.simulates_array:
            return self.array.ideal_patterns
        return given_patterns(self.settings)

    @cached_property
    def corrections(self) -> tuple[str, ...]:
        """The project's choice, or else the one with fewer fine runs. None without a simulation."""
        if not self.simulates_array:
            return ()
        stated, needs_exact = self.settings.workflow.correction, self._keys_that_need_every_port()
        if stated and needs_exact and "superposition" not in stated:
            raise InputError(f'{needs_exact[0]} needs "superposition" in workflow.correction.')
        if stated:
            return stated
        # An array factor is no first guess at a second mode's pattern.
        if needs_exact or self.element.port_count > 1:
            return ("superposition",)
        secant = expected_runs(len(self.beams.goals()), self.beams.hardware())
        return ("secant",) if secant <= len(simulated_ports(self.array)) else ("superposition",)

    @cached_property
    def retune(self) -> str | None:
        """What the element is retuned for: the "scan", the "shift" Δf, or nothing."""
        stated, table = self.settings.workflow.retune, self.settings.element
        if not (table and self.simulates_array and self.element.bounds) or stated is False:
            return None
        if isinstance(stated, str):
            return stated
        if stated:
            return "shift"
        if self.element.port_count > 1 or table.goals or table.tolerance:
            return None
        if not self.can_retune_for_scan():
            return None if self.settings.band or self.is_predicted else "shift"
        return None if self.settings.band and self.beams.max_reflected_db is None else "scan"

    @revised
    def can_retune_for_scan(self) -> bool:
        # A small array would be one more model for the user of an outside solver to build.
        is_drawn = isinstance(self.settings.models.fine, MeshedSettings)
        is_lattice = self.array.lattice is not None and len(self.array.lattice) > 1
        return is_drawn and is_lattice and "envelope" not in self.corrections

    @property
    def records_sphere(self) -> bool:
        """Whether every fine run of the tuner records the whole sphere."""
        return records_patterns_cheaply(self.settings.models.meshed_fine())

    @cached_property
    def fine_element(self) -> RunKind:
        return RunKind("fine element", self.bench.models.fine, self._element_request)

    @cached_property
    def coarse_element(self) -> RunKind:
        return RunKind("coarse element", self.bench.models.coarse, self._element_request)

    @cached_property
    def fine_array(self) -> RunKind:
        request = self.array.request("the array", np.ones(self.array.port_count, dtype=complex))
        way_out = UNCONFIRMED if self.is_predicted else PREDICT
        return RunKind("fine array", self.bench.models.fine, request, way_out)

    @cached_property
    def _element_request(self) -> Request:
        return element_requests(self.element, element_sweep(self.settings), "the element")[0]

    def _keys_that_need_every_port(self) -> list[str]:
        """These judge weights that no run drives, so only the exact model can report them."""
        settings, beams = self.settings, self.beams
        wanted: dict[str, object] = {
            "beams.scan_table": beams.scan_table,
            "beams.compare": beams.compare,
            "beams.tolerance": beams.tolerance,
        }
        if self.is_predicted:
            wanted = {"mesh_study.repeat_on": settings.mesh_study.repeat_on}
        wanted |= {
            "[array.measured]": settings.array and settings.array.measured,
            "[feed]": settings.feed,
            "[board]": settings.has_copper_feed,
            "workflow.compare_uncoupled": settings.workflow.compare_uncoupled,
        }
        return [key for key, value in wanted.items() if value]


def element_sweep(settings: ProjectSettings) -> Floats:
    stated = settings.element.sweep if settings.element else None
    goals = settings.element.goals if settings.element else ()
    if stated is None and goals:
        edges = [f for goal in goals for f in goal.band or (goal.frequency,) if f]
        edges += settings.frequencies_hz
        return default_sweep(settings.frequency, (min(edges), max(edges)), GOALS_SWEEP_REACH)
    if stated is None:
        return default_sweep(settings.frequency, settings.band)
    if not stated[0] <= min(settings.frequencies_hz) <= max(settings.frequencies_hz) <= stated[1]:
        raise InputError("element.sweep must hold the design frequency and the band.")
    even = np.linspace(*stated, 181).round()
    apart = np.abs(even[:, None] - settings.frequencies_hz).min(axis=1) > np.ptp(stated) / 500
    return np.union1d(even[apart], settings.frequencies_hz)


def beam_model(settings: ProjectSettings, patterns: Patterns) -> PatternModel:
    """The patterns as the project's beams are judged: in their polarisation, over the band."""
    assert settings.beams is not None
    polarisation = settings.beams.polarisation
    model = pattern_model(
        patterns, settings.frequency, band_hz=settings.band, polarisation=polarisation
    )
    if settings.array and settings.array.active_reflection:
        if patterns not in _UNIT_CELLS:
            _UNIT_CELLS[patterns] = unit_cell_matrices(settings)
        for each in model.band:
            each.scattering = _UNIT_CELLS[patterns][each.frequency_hz]
    return model
