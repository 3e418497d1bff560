"""Correct a feed's copper with full-wave runs, until the elements get the waves that they want.

A round takes two runs of each section. One drives its input. The other drives its outputs with the
waves that come back from the array, so the result holds under the elements' active impedances.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd
import skrf
from numpy.typing import ArrayLike

from sbo.board.fitting import DIGITS, Sizes, fit
from sbo.board.routing import Layout
from sbo.board.sections import Section, each_divider, join, names_of, section_structure
from sbo.board.surrogate import FeedSurrogate
from sbo.feed.circuit import Load
from sbo.feed.design import DESIGN_STEPS, REPORT_STEPS, Feed, band_sweep, load_matrices
from sbo.feed.microstrip import Microstrip
from sbo.optimise.models import Choose, choose_afresh
from solvers.model import Cost, Model, Request
from solvers.results.networks import at_frequencies
from solvers.results.responses import frequency_index, make_network
from solvers.units import Complexes, amplitude_db

# The waves that come back get a run of their own if the circuit could be wrong by this share of the
# input in passing them on: 0.04 dB or 0.3°.
HARMLESS_ERROR = 0.005
# A Wilkinson divider's circuit is off by about this many times its lines' width in wavelengths.
ERROR_PER_WIDTH = 2.0
# A cut leaves out the coupling between sections. It must save this factor, of a run this long.
WORTH_CUTTING, CHEAP_SECONDS = 3.0, 120.0
ROUNDS_ALONE = 2
# The worst errors and input match of `Feed.accuracy`, to their limits.
Tolerances = dict[tuple[str, str], float]
DEFAULT_TOLERANCES: Tolerances = {
    ("centre", "amplitude_error_db"): 0.3,
    ("centre", "phase_error_deg"): 2.0,
    ("centre", "input_match_db"): -20.0,
}


@dataclass(frozen=True, eq=False)
class CopperFeed(Feed):
    """A feed whose S-parameters are those of its copper's full-wave runs."""

    layout: Layout
    simulated: skrf.Network

    def network(self, frequencies_hz: ArrayLike | None = None) -> skrf.Network:
        if frequencies_hz is None:
            return self.simulated
        wanted = np.asarray(frequencies_hz, dtype=float)
        scattering = at_frequencies(self.simulated.f, self.simulated.s, wanted)
        return make_network(wanted, scattering, self.board.ohms)


@dataclass(frozen=True, eq=False)
class Correction:
    """`feed` is that of the best round. `first` is the circuit model's design, as simulated.

    `cut` has what two sections joined on paper differ by from one run of both, if it was cut.
    """

    feed: CopperFeed
    first: CopperFeed
    rounds: pd.DataFrame
    cut: pd.DataFrame | None
    converged: bool
    surrogate: FeedSurrogate
    sizes: Sizes


def choose_sections(layout: Layout, cost: Callable[[Request], Cost]) -> tuple[Section, ...]:
    """The feed in one piece, or each divider alone where that is much cheaper."""
    members = range(len(layout.forks))
    whole, cut = (Section.of(layout, members),), each_divider(layout)

    def seconds(sections: Sequence[Section]) -> float:
        return sum(cost(input_request(layout, each)).seconds for each in sections)

    return cut if max(WORTH_CUTTING * seconds(cut), CHEAP_SECONDS) < seconds(whole) else whole


def input_request(
    layout: Layout,
    section: Section,
    frequencies_hz: Sequence[float] = (),
    label: str = "",
    waves: Complexes | None = None,
) -> Request:
    """A run of one section. It drives the input, unless other `waves` are given."""
    driven = np.eye(len(section.ports))[0] + 0j if waves is None else waves
    return Request(
        "feed",
        {},
        section_structure(layout, section),
        tuple(driven.tolist()),
        tuple(frequencies_hz) or (layout.site.frequency_hz,),
        label=f"{section.title}{label}" + ("" if driven[0] else ", from its outputs"),
    )


def opening_rounds(layout: Layout, sections: tuple[Section, ...], most_rounds: int) -> int:
    """A feed that is simulated in one piece first has its dividers run alone.

    One run of all of it shows that a wave is wrong, but not which junction reflects.
    """
    return 0 if sections == each_divider(layout) else min(ROUNDS_ALONE, most_rounds - 1)


@dataclass(frozen=True, eq=False)
class Corrector:
    """Each round fits the layout on the surrogate, simulates it, and corrects the surrogate."""

    weights: Complexes
    band_hz: tuple[float, float]
    array: skrf.Network | None
    model: Model
    tolerances: Tolerances = field(default_factory=DEFAULT_TOLERANCES.copy)
    choose: Choose = choose_afresh

    def correct(
        self, layout: Layout, sections: tuple[Section, ...], most_rounds: int = 6
    ) -> Correction:
        site, opening = layout.site, opening_rounds(layout, sections, most_rounds)
        sweep = band_sweep(site.frequency_hz, self.band_hz, REPORT_STEPS)
        strip, sizes = Microstrip(site.board, sweep, site.frequency_hz), Sizes.around(layout)
        surrogate, rounds = FeedSurrogate(strip, each_divider(layout)), []
        for number in range(1, opening + 1):
            layout = self._fitted(sizes, layout, surrogate, number)
            rounds.append(self._simulated(layout, surrogate, number, is_opening=True))
            surrogate = rounds[-1].surrogate
        if surrogate.sections != sections:
            surrogate = FeedSurrogate(strip, sections, inner=surrogate)
        rounds += self._settled(sizes, layout, surrogate, range(opening + 1, most_rounds + 1))
        best, table = _best(rounds)
        cut = None
        if len(sections) > 1:
            cut = _check_cut(best.feed.layout, best.surrogate, self.model)
        converged = best.excess <= 1
        return Correction(best.feed, rounds[0].feed, table, cut, converged, best.surrogate, sizes)

    def again(self, earlier: Correction, most_rounds: int) -> Correction:
        """For weights that have changed a little."""
        numbers = range(len(earlier.rounds) + 1, len(earlier.rounds) + most_rounds + 1)
        start = earlier.sizes, earlier.feed.layout, earlier.surrogate
        best, table = _best(list(self._settled(*start, numbers)))
        table = pd.concat([earlier.rounds.assign(kept=False), table], ignore_index=True)
        found = replace(earlier, feed=best.feed, surrogate=best.surrogate)
        return replace(found, rounds=table, converged=best.excess <= 1)

    def _settled(
        self, sizes: Sizes, layout: Layout, surrogate: FeedSurrogate, numbers: range
    ) -> Iterator[_Round]:
        """Until the tolerances are met, or the fit finds nothing to change."""
        for number in numbers:
            is_near = surrogate.is_corrected
            layout, before = self._fitted(sizes, layout, surrogate, number, is_near), layout
            if number > numbers[0] and layout.forks == before.forks:
                return
            yield (done := self._simulated(layout, surrogate, number, is_opening=False))
            if done.excess <= 1:
                return
            surrogate = done.surrogate

    def _fitted(
        self,
        sizes: Sizes,
        layout: Layout,
        surrogate: FeedSurrogate,
        number: int,
        is_near: bool = False,
    ) -> Layout:
        few = band_sweep(layout.site.frequency_hz, self.band_hz, DESIGN_STEPS)
        load = load_matrices(self.array, few, len(self.weights), layout.site.board)
        values = Sizes.of(layout).round(DIGITS)
        refit = partial(fit, sizes, values, surrogate.at(few.tolist()), self.weights, load, is_near)
        return sizes.layout(self.choose(f"feed round {number}", refit))

    def _simulated(
        self, layout: Layout, surrogate: FeedSurrogate, number: int, is_opening: bool
    ) -> _Round:
        site, sweep = layout.site, surrogate.strip.frequencies_hz
        load = load_matrices(self.array, sweep, len(self.weights), site.board)
        drives = _drives(layout, surrogate, load, is_opening, self.choose)
        requests = [
            [input_request(layout, section, sweep.tolist(), f", round {number}", w) for w in waves]
            for section, waves in zip(surrogate.sections, drives, strict=True)
        ]
        answers = iter(self.model.simulate([request for each in requests for request in each]))
        surrogate = surrogate.corrected(
            layout, [[next(answers) for _ in each] for each in requests]
        )
        network = make_network(sweep, surrogate.scattering(layout), site.board.ohms)
        circuits = tuple(each.circuit for each in layout.routed)
        aims = site.board, site.frequency_hz, self.band_hz, self.weights
        feed = CopperFeed(*aims, circuits, layout, network)
        accuracy = feed.accuracy(self.array)
        row: dict[str, float] = {
            "round": number,
            "sections": len(requests),
            "runs": sum(map(len, requests)),
        }
        row |= accuracy.loc["centre"].to_dict()
        if self.band_hz[0] < self.band_hz[1]:
            row |= accuracy.loc["band"].add_prefix("band_").to_dict()
        excess = np.inf if is_opening else _excess(accuracy, self.tolerances)
        return _Round(feed, surrogate, row, excess)


@dataclass(frozen=True, eq=False)
class _Round:
    feed: CopperFeed
    surrogate: FeedSurrogate
    row: dict[str, float]
    excess: float


def _best(rounds: Sequence[_Round]) -> tuple[_Round, pd.DataFrame]:
    best = min(rounds, key=lambda each: each.excess)
    return best, pd.DataFrame([each.row | {"kept": each is best} for each in rounds])


def _drives(
    layout: Layout, surrogate: FeedSurrogate, load: Load | None, every_port: bool, choose: Choose
) -> Iterator[list[Complexes]]:
    """For each section, the waves of each of its runs."""
    centre = frequency_index(surrogate.strip.frequencies_hz, layout.site.frequency_hz)
    site, has_stubs = layout.site, any(s.is_stub for track in layout.tracks() for s in track)
    # Once a run has shown what the stubs reflect, the surrogate knows it.
    is_plain = layout.forks[0].has_resistor and (surrogate.is_corrected or not has_stubs)
    error = ERROR_PER_WIDTH * site.width / site.wavelength if is_plain else 1.0
    for section, waves in zip(surrogate.sections, surrogate.entering(layout, load), strict=True):
        alone = list(np.eye(len(section.ports)) + 0j)
        if every_port:
            yield alone
            continue
        back = choose(f"waves back into {section.title}", partial(_returning, waves[centre], error))
        yield [alone[0], back] if back.any() else alone[:1]


def pair_at_a_cut(layout: Layout) -> Section:
    """The two neighbouring dividers that serve the fewest ports, whose run is the cheapest."""
    names = [names_of(layout, index) for index in range(len(layout.forks))]
    pairs = [
        (a, b) for a, up in enumerate(names) for b, down in enumerate(names) if down[0] in up[1:]
    ]
    return Section.of(layout, min(pairs, key=lambda pair: len(names[pair[0]][0])))


def _returning(waves: Complexes, circuit_error: float) -> Complexes:
    """The waves into a section's outputs, to two digits, or zeros where they hardly count."""
    back = np.append(0, waves[1:])
    if circuit_error * np.linalg.norm(back) < HARMLESS_ERROR * abs(waves[0]):
        return 0 * back
    return (back / back[np.abs(back).argmax()]).round(2) + 0


def _excess(accuracy: pd.DataFrame, tolerances: Tolerances) -> float:
    """The largest figure over its limit. Reflections compare as voltages."""
    return max(
        10 ** ((accuracy.loc[place] - limit) / 20) if limit < 0 else accuracy.loc[place] / limit
        for place, limit in tolerances.items()
    )


def _check_cut(layout: Layout, surrogate: FeedSurrogate, model: Model) -> pd.DataFrame:
    pair, sweep = pair_at_a_cut(layout), surrogate.strip.frequencies_hz
    (run,) = model.simulate([input_request(layout, pair, sweep.tolist(), ", uncut")])
    blocks, at = surrogate.blocks(layout), frequency_index(sweep, layout.site.frequency_hz)
    joined = join([blocks[n] for n in pair.members], [names_of(layout, n) for n in pair.members])
    ratio = (run.reflected[at] / (joined[at] @ run.incident[at]))[1:]
    ratio /= ratio[np.abs(run.reflected[at, 1:]).argmax()]
    figures = {
        "sections": pair.title,
        "amplitude_error_db": np.abs(amplitude_db(ratio)).max(),
        "phase_error_deg": np.abs(np.angle(ratio, deg=True)).max(),
    }
    return pd.DataFrame([figures])
