"""Everything that a campaign found."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from sbo.arrays.large import Prediction
from sbo.arrays.retune import Centring
from sbo.arrays.scan_comparison import taper_table
from sbo.arrays.scan_match import ScanMatch
from sbo.arrays.simulated import SimulatedArray
from sbo.arrays.tapers import Broadside, ScanTapers
from sbo.campaign.beams import BeamDesign
from sbo.campaign.board import BoardDesign
from sbo.campaign.coupling import CouplingComparison
from sbo.campaign.element_frequencies import ElementFrequencies
from sbo.campaign.feed import FeedDesign
from sbo.campaign.scan_figures import scan_figures
from sbo.campaign.verdict import (
    Checks,
    beam_checks,
    centring_checks,
    element_checks,
    goal_table,
    scan_checks,
)
from sbo.optimise.tuning import TunedElement
from sbo.project.load import Project
from sbo.project.meshed import MeshedSettings
from sbo.synthesis import Check
from solvers.densities import is_draft_mesh, mesh_in_words
from solvers.figures import ElementResponse
from solvers.model import Response
from solvers.results.responses import EmbeddedPatterns
from solvers.units import Floats

if TYPE_CHECKING:
    import skrf

VERDICT_COLUMNS = ["subject", "goal", "limit", "reached", "unit", "met", "confirmed_by", "bound"]


@dataclass(frozen=True, eq=False)
class CampaignResult:
    """What a campaign found. A stage that the project does not have is None.

    `tuned` is the first tuning, and `design` holds the beams. Of a simulated array, `array` is
    the final design, ready to be driven, and `patterns` are its exact embedded patterns.
    `prediction` stands for those of a large one.
    `network` is the array's S-matrix, where every port is known. `element_runs` are the final
    element's, one for each port, with the whole sphere. `extra_tables` come from the stages that
    add nothing else. `doubts` name the limits that lie inside an error bar. `mesh` is the finer
    density of the figures, where a limit failed on it and the element was tuned again.

    >>> import sbo
    >>> result = sbo.run("four-patches")
    >>> result.missed
    ()
    >>> result.tables["beams"].theta_deg.tolist()
    [0.0, 15.0]
    """

    project: Project
    tuned: TunedElement | None = None
    broadside: Broadside | None = None
    centring: Centring | None = None
    tapers: ScanTapers | None = None
    patterns: EmbeddedPatterns | None = None
    superposition_error_db: float | None = None
    corrections: tuple[str, ...] = ()
    design: BeamDesign | None = None
    coupling: CouplingComparison | None = None
    feed: FeedDesign | None = None
    extra_tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    port_names: tuple[str, ...] = ()
    costs: pd.DataFrame = field(default_factory=pd.DataFrame)
    warnings: tuple[str, ...] = ()
    solvers: tuple[str, ...] = ()
    array: SimulatedArray | None = None
    network: skrf.Network | None = None
    element_runs: tuple[Response, ...] = ()
    fine_array_runs: int = 0
    prediction: Prediction | None = None
    board: BoardDesign | None = None
    doubts: tuple[str, ...] = ()
    mesh: float | None = None

    @property
    def final_element(self) -> TunedElement | None:
        """The design that the array was simulated with, and that is to be built."""
        return self.centring.tuned if self.centring else self.tuned

    @property
    def element_frequencies(self) -> ElementFrequencies:
        outcomes = self.final_element.goals if self.final_element else ()
        has_goals = self.tuned is not None and self.tuned.has_goals and self.centring is None
        return ElementFrequencies(self.project.settings, [o.goal for o in outcomes], has_goals)

    @property
    def pattern_frequencies_hz(self) -> tuple[float, ...]:
        """Where the element's pattern is written: the design frequency, and each pattern goal's."""
        return self.element_frequencies.pattern_hz

    @property
    def match_frequencies_hz(self) -> tuple[Floats, ...]:
        """Those of each goal that asks the final element for a match."""
        return self.element_frequencies.match_hz

    @property
    def element_frequency_hz(self) -> float:
        """Where the element is judged: the design frequency, unless that lies between its bands."""
        return self.element_frequencies.judged_hz

    @property
    def board_frequency_hz(self) -> float:
        """Where the whole board is judged."""
        return self.project.settings.frequency if self.design else self.element_frequency_hz

    @cached_property
    def element_response(self) -> ElementResponse | None:
        """The final element's far field and S-matrix. The leading axis is frequency."""
        return ElementResponse.of(self.element_runs) if self.element_runs else None

    @property
    def diagnosis(self) -> str:
        """Which of the element's goals resists, and which bound holds it back."""
        if self.final_element and self.final_element.diagnosis:
            return self.final_element.diagnosis
        on_board = self.board.tuned.diagnosis if self.board and self.board.tuned else ""
        return on_board and f"On the board: {on_board}"

    @property
    def beams_are_measured(self) -> bool:
        """Whether the beams were designed on measured patterns."""
        settings = self.project.settings
        if not (settings.array and settings.array.measured):
            return False
        simulated = settings.element is not None or settings.array.has_files
        return settings.array.measured.use == "replace" or not simulated

    @property
    def source(self) -> str:
        """What the reported figures come from."""
        settings = self.project.settings
        has_files = settings.array is not None and settings.array.has_files
        if self.beams_are_measured:
            alone = settings.element is None and not has_files
            return "the measured patterns" if alone else "measured patterns, simulated S-matrix"
        if settings.array and settings.array.active_reflection:
            return "a prediction from an infinite array's unit cell, without edge effects"
        if settings.element is None:
            return "the project's pattern files" if has_files else "an ideal array, no coupling"
        fine = settings.models.fine
        if not isinstance(fine, MeshedSettings):
            return f"the outside solver ({fine.solver})"
        return f"{fine.title}, {mesh_in_words(self.mesh or fine.mesh)}"

    def beam_source(self, number: int | None = None) -> str:
        """What one beam's figures come from, counted from 1, or what all beams' do."""
        if self.prediction is None or self.design is None:
            return self.source
        numbers = [number] if number else range(1, len(self.design.beams) + 1)
        if set(numbers) <= set(self.prediction.confirmed):
            return self.source
        return f"a prediction from a {self.prediction.model.small_lattice} in {self.source}"

    @property
    def is_draft(self) -> bool:
        """Whether the figures are from a mesh too coarse to build from."""
        fine = self.project.settings.models.fine
        if self.project.settings.element is None or not isinstance(fine, MeshedSettings):
            return False
        return is_draft_mesh(self.mesh or fine.mesh)

    @property
    def verdict(self) -> pd.DataFrame:
        """A row for each stated limit: the value reached, and whether it is met."""
        rows = []
        for subject, check, by in self._checks():
            bound = "at most" if getattr(check, "sign", 1) > 0 else "at least"
            figures = check.limit, check.reached, check.unit
            rows.append((subject, check.name, *figures, check.met, by, bound))
        return pd.DataFrame(rows, columns=VERDICT_COLUMNS)

    @property
    def missed(self) -> tuple[str, ...]:
        """A sentence for each stated limit that was missed."""
        return tuple(f"{subject}: {check}" for subject, check, _ in self._checks() if not check.met)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by the name of its CSV file."""
        tables = {"verdict": self.verdict, "costs": self.costs}
        if self.tuned and self.final_element:
            tables |= {"tuning": self.tuned.history, **self.tuned.tables}
            if self.tuned.has_goals:
                tables["goals"] = goal_table(self.final_element.goals)
            tables["dimensions"] = self._dimensions(self.tuned, self.final_element)
        if self.tapers:
            tables["paper_tapers"] = taper_table(self.tapers)
        for stage in (self.coupling, self.feed, self.board, self.design):
            tables |= stage.tables if stage else {}
        tables |= self.extra_tables
        return tables if self.scan is None else tables | {"scan": self.scan}

    @cached_property
    def scan(self) -> pd.DataFrame | None:
        """Each kind of excitation against scan angle."""
        beams, compared = self.project.settings.beams, self.extra_tables.get("scan")
        return scan_figures(self.design, beams, compared) if self.design and beams else None

    def _dimensions(self, tuned: TunedElement, final: TunedElement) -> pd.DataFrame:
        """Each kind of variable has its own columns, such as `final_mm` and `final_pF`."""
        designs = {"start": tuned.history.iloc[0], "tuned": tuned.element.shown()}
        designs["final"], rows = final.element.shown(), []
        if self.board and self.board.tuned:
            designs["board"] = self.board.tuned.element.shown()
        for name in tuned.element.dimensions:
            column = tuned.element.quantity(name).column
            values = {column(when): design[column(name)] for when, design in designs.items()}
            rows.append({"name": name} | values)
        return pd.DataFrame(rows).round(4)

    def _checks(self) -> Iterator[tuple[str, Check, str]]:
        """Each with its subject and its source."""
        groups = [(self._element_checks(), self.source)]
        if self.design:
            for number, beam in enumerate(self.design.beams, 1):
                groups.append((beam_checks(number, beam), self.beam_source(number)))
            # A scan table stands for angles that no run drove.
            groups.append((scan_checks(self.design), self.beam_source(-1)))
        if self.feed:
            array = f", with {self.source}" * (not self.feed.source.endswith(self.source))
            groups.append((iter(self.feed.checks), self.feed.source + array))
        if self.board:
            groups.append((iter(self.board.checks), self.board.source))
        return ((*each, source) for checks, source in groups for each in checks)

    def _element_checks(self) -> Checks:
        if self.tuned:
            yield from element_checks("element", self.tuned)
        if self.centring:
            final, for_scan = self.centring.tuned, isinstance(self.centring, ScanMatch)
            if final is not self.tuned and (final.has_goals or not for_scan):
                yield from element_checks("retuned element", final)
            yield from () if for_scan else centring_checks(self.centring)
