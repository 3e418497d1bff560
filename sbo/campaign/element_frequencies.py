"""The frequencies at which an element is judged, and at which its pattern is recorded."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sbo.optimise.goals import Goal
from sbo.project.settings import ProjectSettings
from solvers.units import Floats

# For the plots against frequency: this many samples, reaching this share past the outermost goals.
PLOT_SAMPLES, PLOT_REACH = 21, 0.05


@dataclass(frozen=True, eq=False)
class ElementFrequencies:
    """With `follows_goals`, the element is judged in a band of its goals."""

    settings: ProjectSettings
    goals: Sequence[Goal]
    follows_goals: bool

    @property
    def pattern_hz(self) -> tuple[float, ...]:
        """The design frequency, and each pattern goal's."""
        wanted = [each for goal in self.goals for each in goal.pattern_frequencies_hz]
        return tuple(sorted({float(round(f)) for f in (self.settings.frequency, *wanted)}))

    @property
    def match_hz(self) -> tuple[Floats, ...]:
        """Those of each goal that asks for a match."""
        matches = (goal for goal in self.goals if goal.name == "s11_db" and goal.min is None)
        return tuple(goal.frequencies_hz for goal in matches)

    @property
    def judged_hz(self) -> float:
        """The design frequency, unless that lies between the bands."""
        centre, bands = self.settings.frequency, self.match_hz
        if self.follows_goals and bands and not any(b[0] <= centre <= b[-1] for b in bands):
            return float(round(bands[0][[0, -1]].mean()))
        return centre

    def recorded_hz(self, sweep_hz: Sequence[float] | Floats) -> Floats:
        """All of the above, and for an element with no array the samples of its plots."""
        stated = [*self.settings.frequencies_hz, self.judged_hz]
        wanted = np.union1d(np.round(stated), self.pattern_hz)
        if self.settings.array is not None:
            return wanted
        goals = np.concatenate([wanted, *self.match_hz])
        ends = goals.min() * (1 - PLOT_REACH), goals.max() * (1 + PLOT_REACH)
        low, high = np.clip(ends, sweep_hz[0], sweep_hz[-1])
        even = np.linspace(low, high, PLOT_SAMPLES).round()
        apart = np.abs(even[:, None] - wanted).min(axis=1) > np.ptp(even) / PLOT_SAMPLES / 4
        return np.union1d(even[apart], wanted)
