"""A project's board: where its feed goes, and what the finished board does."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import skrf

from sbo.antennas.layout import array_structure
from sbo.board.artwork import Artwork
from sbo.board.assembly import Finish, bare_board, fanned_board, fed_board
from sbo.board.clashes import check_layout
from sbo.board.correction import DEFAULT_TOLERANCES, Correction, Tolerances
from sbo.board.fan_out import fan_out
from sbo.board.first_layout import first_layout
from sbo.board.resistors import PACKAGES, package_for
from sbo.board.routing import Layout
from sbo.board.site import Site, find_site, own_board
from sbo.board.stack import check_printable
from sbo.board.violations import check_rules
from sbo.campaign.feed import feed_board, feed_table
from sbo.feed.design import DESIGN_STEPS, band_sweep
from sbo.feed.microstrip import Microstrip
from sbo.optimise.result import TunedElement
from sbo.project.board import BoardSettings
from sbo.project.load import Project
from sbo.synthesis import Check, Trace
from solvers.errors import InputError
from solvers.model import Response
from solvers.structure import Structure
from solvers.units import Complexes, Floats, amplitude_db


@dataclass(frozen=True, eq=False)
class BoardDesign:
    """The board as it is to be made. `run` is its own, from its connectors, in `source`.

    `traces` are that run's patterns by rising frequency. `tables` are by their files' stems.
    `tuned` is a lone element's tuning on this board.
    """

    artwork: Artwork
    holds_antenna: bool = True
    correction: Correction | None = None
    run: Response | None = None
    source: str = ""
    traces: tuple[Trace, ...] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    checks: tuple[tuple[str, Check], ...] = ()
    worst_match_db: float | None = None
    tuned: TunedElement | None = None

    @property
    def has_new_weights(self) -> bool:
        """Whether its feed serves weights that a run of the whole board has changed."""
        found = self.correction
        return found is not None and not np.array_equal(found.feed.weights, found.first.weights)


@dataclass(frozen=True, eq=False)
class BoardLayouts:
    """Lays out a project's board for one design of its element. It simulates nothing."""

    project: Project
    element: Structure | None
    positions: Floats | None

    @property
    def table(self) -> BoardSettings:
        assert self.project.settings.board is not None
        return self.project.settings.board

    @property
    def finish(self) -> Finish:
        return self.table.finish(self.project.settings.title or self.project.name)

    @property
    def band_hz(self) -> tuple[float, float]:
        frequencies = self.project.settings.frequencies_hz
        return frequencies[0], frequencies[-1]

    @property
    def tolerances(self) -> Tolerances:
        """The errors at which the correction stops: those of [feed], where it states them."""
        table, wanted = feed_table(self.project.settings), dict(DEFAULT_TOLERANCES)
        for where, limits in (("centre", table.centre), ("band", table.band)):
            for _, figure in DEFAULT_TOLERANCES:
                if (limit := getattr(limits, f"max_{figure}")) is not None:
                    wanted[where, figure] = limit
        return wanted

    def site(self, ports: int) -> Site:
        """On the elements' board where a feed can join them there, and else on one of its own."""
        settings = self.project.settings
        table, board = feed_table(settings), feed_board(settings)
        board = replace(board, min_width=max(board.min_width, self.table.min_trace))
        known = board, settings.frequency, self.table.rules
        site = None
        if self.positions is not None:
            has_own, ply = table.substrate is not None, self.table.ply_for(board.material)
            site = find_site(self.element, self.positions, *known, has_own, ply)
        if site is None:
            spans = np.ptp(self.positions, axis=0) if self.positions is not None else np.zeros(3)
            along_a_line = spans[0] / max(ports - 1, 1) if not spans[1:].any() else 0.0
            site = own_board(ports, table.pitch or along_a_line, *known)
        return site

    def layout(self, weights: Complexes) -> Layout:
        """The tree's first layout, or a LayoutError."""
        settings, site = self.project.settings, self.site(len(weights))
        sweep = band_sweep(settings.frequency, self.band_hz, DESIGN_STEPS)
        strip = Microstrip(site.board, sweep, settings.frequency)
        name = self.table.resistor_package
        package = PACKAGES[name] if name else package_for(site.wavelength)
        series = feed_table(settings).resistors if settings.board_feed == "wilkinson" else None
        layout = first_layout(weights, site, strip, package, series)
        check_layout(layout)
        self.with_tree(layout)
        return layout

    def with_tree(self, layout: Layout) -> Artwork:
        return _checked(fed_board(layout, self.finish))

    def without_tree(self) -> Artwork:
        """Each port has a connector of its own."""
        return _checked(self.drawn_without_tree())

    def board_around(self, element: Structure) -> Structure:
        """The copper of `drawn_without_tree`, for another design of the element."""
        return replace(self, element=element).drawn_without_tree().structure

    def cut_out_around(self, element: Structure) -> Structure:
        """The same out to the routed outline, for the figures that measure a board."""
        artwork = replace(self, element=element).drawn_without_tree()
        return replace(artwork.structure, board=artwork.outline)

    def drawn_without_tree(self) -> Artwork:
        """The same, whether or not it keeps the design rules."""
        if self.element is None:
            raise InputError(
                "[board] has nothing to draw. Give [element] an antenna that we draw, or ask for a "
                "feed with [feed]."
            )
        check_printable(self.element)
        positions = np.zeros((1, 3)) if self.positions is None else self.positions
        settings = self.project.settings
        site = find_site(
            self.element, positions, feed_board(settings), settings.frequency, self.table.rules
        )
        if site and site.joint == "strip":
            return fanned_board(site, fan_out(site), self.finish)
        return bare_board(array_structure(self.element, positions), self.finish)


def wave_table(correction: Correction, array: skrf.Network | None) -> pd.DataFrame:
    """Each port's wanted wave, beside what the copper delivered before and after its correction."""
    feed, first = correction.feed, correction.first
    # The whole board's run may have changed the weights. All are turned to one port's first phase.
    reference = np.abs(feed.weights).argmax()
    table = pd.DataFrame({"port": np.arange(len(feed.weights)) + 1})
    wanted = feed.weights * np.exp(1j * np.angle(first.weights / feed.weights)[reference])
    table["wanted_db"], table["wanted_deg"] = amplitude_db(wanted), np.angle(wanted, deg=True)
    for name, each, aim in (("uncorrected", first, first.weights), ("delivered", feed, wanted)):
        outputs = each.response(array).set_index("frequency_hz").loc[feed.frequency_hz]
        table[f"{name}_db"] = amplitude_db(aim) + outputs.amplitude_error_db.to_numpy()
        phases = np.angle(aim / wanted, deg=True) + outputs.phase_error_deg.to_numpy()
        table[f"{name}_deg"] = table.wanted_deg + phases
    return table


def _checked(artwork: Artwork) -> Artwork:
    check_rules(artwork)
    return artwork
