"""The circuit model of a layout, corrected section by section with full-wave runs.

The correction is output space mapping: the difference of the two S-matrices. It is kept in a frame
that turns with each port's own line, so it follows a line that grows.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sbo.board.routing import Layout
from sbo.board.sections import Section, join, names_of, waves_in
from sbo.board.track import length_of
from sbo.feed.circuit import Load, divider_scattering
from sbo.feed.microstrip import Microstrip
from sbo.feed.parts import Divider
from solvers.model import Response
from solvers.units import Complexes

MOST_REMEMBERED = 2000


@dataclass(frozen=True, eq=False)
class FeedSurrogate:
    """`differences` has one (frequency, port, port) for each section, or none before any run.

    With `inner`, whose sections are single dividers, those stand for the dividers' circuits.
    """

    strip: Microstrip
    sections: tuple[Section, ...]
    differences: tuple[Complexes, ...] = ()
    inner: FeedSurrogate | None = None
    _known: dict[Divider, Complexes] = field(default_factory=dict, init=False)

    @property
    def is_corrected(self) -> bool:
        return bool(self.differences)

    def circuits(self, layout: Layout) -> list[Complexes]:
        """Each divider's own (frequency, 3, 3), uncorrected. One size changes few of them."""
        if len(self._known) > MOST_REMEMBERED:
            self._known.clear()
        for each in layout.routed:
            if each.circuit not in self._known:
                self._known[each.circuit] = divider_scattering(each.circuit, self.strip)
        return [self._known[each.circuit] for each in layout.routed]

    def dividers(self, layout: Layout) -> list[Complexes]:
        """The same, corrected by the runs of single dividers, if there were any."""
        if len(self.sections) == len(layout.forks):
            return self.blocks(layout)
        return self.inner.blocks(layout) if self.inner else self.circuits(layout)

    def blocks(self, layout: Layout) -> list[Complexes]:
        circuits = self._uncorrected(layout)
        if not self.is_corrected:
            return circuits
        each = zip(self.sections, circuits, self.differences, strict=True)
        return [s + d * self._turns(layout, section, s) for section, s, d in each]

    def scattering(self, layout: Layout) -> Complexes:
        """(frequency, port, port) of the whole feed, the input first."""
        return join(self.blocks(layout), [section.ports for section in self.sections])

    def entering(self, layout: Layout, load: Load | None) -> list[Complexes]:
        """The waves into each section's ports, as (frequency, port), with the array attached."""
        blocks, names = self.blocks(layout), [section.ports for section in self.sections]
        ends = np.cumsum([len(each) for each in names])
        if load is not None:
            blocks.append(load.scattering)
            names.append(tuple(range(n, n + 1) for n in range(load.scattering.shape[1])))
        return np.split(waves_in(blocks, names)[1][..., 0], ends, axis=1)[:-1]

    def corrected(self, layout: Layout, runs: Sequence[Sequence[Response]]) -> FeedSurrogate:
        """With the least reciprocal change that reproduces each section's runs."""
        differences = []
        for section, circuit, known, own in zip(
            self.sections, self._uncorrected(layout), self.blocks(layout), runs, strict=True
        ):
            sent = np.stack([run.incident for run in own], axis=-1)
            missed = np.stack([run.reflected for run in own], axis=-1) - known @ sent
            inverse = np.linalg.pinv(sent)
            change, seen = missed @ inverse, sent @ inverse
            change = change + change.mT @ (np.eye(len(seen[0])) - seen)
            differences.append((known + change - circuit) / self._turns(layout, section, circuit))
        return replace(self, differences=tuple(differences))

    def at(self, frequencies_hz: Sequence[float]) -> FeedSurrogate:
        """The same on some of its frequencies."""
        kept = np.abs(self.strip.frequencies_hz[:, None] - frequencies_hz).argmin(axis=0)
        strip = Microstrip(self.strip.board, self.strip.frequencies_hz[kept], self.strip.centre_hz)
        inner = self.inner and self.inner.at(frequencies_hz)
        return FeedSurrogate(strip, self.sections, tuple(d[kept] for d in self.differences), inner)

    def _uncorrected(self, layout: Layout) -> list[Complexes]:
        dividers = self.inner.blocks(layout) if self.inner else self.circuits(layout)
        return [
            join([dividers[n] for n in each.members], [names_of(layout, n) for n in each.members])
            for each in self.sections
        ]

    def _turns(self, layout: Layout, section: Section, circuit: Complexes) -> Complexes:
        """Of each pair of ports, through the section's first junction."""
        inlet = length_of(layout.routed[section.members[0]].inlet)
        cycles = inlet / layout.site.wavelength * self.strip.frequencies_hz / self.strip.centre_hz
        before = np.exp(-2j * np.pi * cycles)
        phases = np.exp(1j * np.angle(circuit[..., 0])) / before[:, None]
        phases[:, 0] = before
        return phases[:, :, None] * phases[:, None, :]
