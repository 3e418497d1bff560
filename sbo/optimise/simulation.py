"""From points of the design space to runs of a model."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sbo.antennas.element import Element
from sbo.optimise.goals import Goal
from sbo.optimise.match import element_requests
from sbo.optimise.models import Models
from sbo.optimise.sampling import Sampling
from sbo.optimise.space import DesignSpace
from sbo.surrogates.runs import Run
from sbo.surrogates.sweep import SweepModel
from solvers.errors import DataWarning, SimulationError
from solvers.figures import ElementResponse, scattering
from solvers.model import Model, PatternGrid, Response
from solvers.units import Floats


@dataclass(eq=False)
class Simulator:
    """Keeps the runs of one tuning, and counts the designs that it tried, failed ones included.

    The runs ask for the far field on `pattern`, and keep it in `directions`. `check` sees each new
    fine run.
    """

    models: Models
    space: DesignSpace
    sampling: Sampling
    pattern: PatternGrid | None
    directions: tuple[Floats, Floats]
    fine_runs: list[Run] = field(default_factory=list)
    fine_designs: int = 0
    coarse_designs: int = 0
    check: Callable[[Run], None] | None = None

    @property
    def sweep_hz(self) -> Floats:
        return self.sampling.sweep_hz

    def sampled(self, sampling: Sampling, goals: Sequence[Goal]) -> Simulator:
        """For other goals or samples. It keeps the counts, but no run."""
        pattern, directions = sampling.grid(goals), sampling.directions(goals)
        return replace(
            self, sampling=sampling, pattern=pattern, directions=directions, fine_runs=[]
        )

    @property
    def coarse_is_whole(self) -> bool:
        """Whether a coarse run has all that the goals read. A sweep may have no far field."""
        coarse = self.models.coarse
        return not self.pattern or getattr(
            coarse, "has_pattern", not isinstance(coarse, SweepModel)
        )

    def known_fine(self, point: Floats) -> Run | None:
        return next((run for run in self.fine_runs if np.array_equal(run.point, point)), None)

    def fine(self, point: Floats) -> Run:
        if known := self.known_fine(point):
            return known
        self.fine_designs += 1
        label = f"fine element {self.fine_designs}"
        self.fine_runs += self.run(self.models.fine, [point], label, None, self.pattern)
        if self.check:
            self.check(self.fine_runs[-1])
        return self.fine_runs[-1]

    def try_fine(self, point: Floats) -> Run | None:
        try:
            return self.fine(point)
        except SimulationError as error:
            _warn(error)
            return None

    def coarse(self, points: Sequence[Floats], label: str, mesh_like: Element | None) -> list[Run]:
        """The runs that succeed."""
        pattern = self.pattern if self.coarse_is_whole else None
        try:
            runs = self.run(self.models.coarse, points, label, mesh_like, pattern)
        except SimulationError as error:
            if len(points) > 1:
                # The batch's other runs are in the cache, so this repeats only the bad ones.
                return [run for point in points for run in self.coarse([point], label, mesh_like)]
            _warn(error)
            runs = []
        self.coarse_designs += len(points)
        return runs

    def run(
        self,
        model: Model,
        points: Sequence[Floats],
        label: str,
        mesh_like: Element | None,
        pattern: PatternGrid | None,
    ) -> list[Run]:
        """All requested together, and neither kept nor counted."""
        labels = [f"{label} {n + 1}" if len(points) > 1 else label for n in range(len(points))]
        groups = [
            element_requests(self.space.element(point), self.sweep_hz, name, mesh_like, pattern)
            for point, name in zip(points, labels, strict=True)
        ]
        answers = iter(model.simulate([r for group in groups for r in group]) if groups else ())
        return [
            self.read(point, [next(answers) for _ in group], pattern)
            for point, group in zip(points, groups, strict=True)
        ]

    def like_coarse(self, fine: Run) -> Run:
        """A sweep that was exported without phase can be aligned to magnitudes only."""
        if getattr(self.models.coarse, "has_phase", True):
            return fine
        return replace(fine, outputs={**fine.outputs, "s": np.abs(fine.s) + 0j})

    def read(self, point: Floats, responses: list[Response], pattern: PatternGrid | None) -> Run:
        if pattern is None:
            return Run(point, self.sweep_hz, {"s": scattering(responses)})
        response, (theta, phi) = ElementResponse.of(responses), self.directions
        ports = range(1, len(responses) + 1)
        fields = np.stack([response.far_field(theta[:, None], phi, n) for n in ports], axis=-1)
        outputs = {"s": response.sweep_s, "field": fields.swapaxes(0, 1)}
        if response.efficiency is not None:
            outputs["efficiency"] = response.efficiency
        return Run(point, self.sweep_hz, outputs, response.frequency_hz)


def _warn(error: SimulationError) -> None:
    message = f"A trial design failed, so the search takes a shorter step: {error}"
    warnings.warn(message, DataWarning, stacklevel=1)
