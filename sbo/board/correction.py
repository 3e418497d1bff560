"""Correct a feed's copper with full-wave runs, until the elements get the waves that they want.

A round takes two runs of each section. One drives its input. The other drives its outputs with the
waves that come back from the array, so the result holds under the elements' active impedances.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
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


def correct(
    layout: Layout,
    sections: tuple[Section, ...],
    weights: Complexes,
    band_hz: tuple[float, float],
    array: skrf.Network | None,
    model_for: Callable[[Section], Model],
    tolerances: Tolerances = DEFAULT_TOLERANCES,
    most_rounds: int = 6,
    choose: Choose = choose_afresh,
    after: Correction | None = None,
) -> Correction:
    """Fit the layout on the surrogate, simulate it, and correct the surrogate, in turn.

    A feed that is simulated in one piece first has its dividers run alone. One run of all of it
    shows that a wave is wrong, but not which junction reflects. The rounds go on
    `after` an earlier correction of the same layout, if there is one.
    """
    site = layout.site
    sweep, few = (band_sweep(site.frequency_hz, band_hz, n) for n in (REPORT_STEPS, DESIGN_STEPS))
    load, few_loads = (load_matrices(array, at, len(weights), site.board) for at in (sweep, few))
    alone = each_divider(layout)
    opening = min(ROUNDS_ALONE, most_rounds - 1) if sections != alone else 0
    surrogate = FeedSurrogate(Microstrip(site.board, sweep, site.frequency_hz), alone)
    done = 0
    if after is not None:
        opening, surrogate, done = 0, after.surrogate, len(after.rounds)
    sizes, values = Sizes.around(layout), Sizes.of(layout).round(DIGITS)
    feeds, surrogates, rows = [], [], []
    for number in range(done + 1, done + most_rounds + 1):
        refit = partial(fit, sizes, values, surrogate.at(few.tolist()), weights, few_loads)
        values, before = choose(f"feed round {number}", refit), values
        if number > done + opening + 1 and np.array_equal(values, before):
            break
        layout = sizes.layout(values)
        if number == opening + 1 and sections != alone:
            surrogate = FeedSurrogate(surrogate.strip, sections, inner=surrogate)
        drives = _drives(layout, surrogate, load, number <= opening, choose)
        requests = [
            [
                input_request(layout, section, sweep.tolist(), f", round {number}", each)
                for each in own
            ]
            for section, own in zip(surrogate.sections, drives, strict=True)
        ]
        model = model_for(surrogate.sections[0])
        answers = iter(model.simulate([request for each in requests for request in each]))
        surrogate = surrogate.corrected(
            layout, [[next(answers) for _ in each] for each in requests]
        )
        network = make_network(sweep, surrogate.scattering(layout), site.board.ohms)
        circuits = tuple(each.circuit for each in layout.routed)
        parts = site.board, site.frequency_hz, band_hz, weights, circuits, layout, network
        feeds.append(CopperFeed(*parts))
        surrogates.append(surrogate)
        accuracy = feeds[-1].accuracy(array)
        row = {"round": number, "sections": len(requests), "runs": sum(map(len, requests))}
        row |= accuracy.loc["centre"].to_dict()
        if band_hz[0] < band_hz[1]:
            row |= accuracy.loc["band"].add_prefix("band_").to_dict()
        rows.append(row | {"excess": _excess(accuracy, tolerances) if number > opening else np.inf})
        if rows[-1]["excess"] <= 1:
            break
    table = pd.DataFrame(rows)
    excess = table.pop("excess")
    best = int(excess.argmin())
    table, verdict = table.assign(kept=table.index == best), bool(excess[best] <= 1)
    if after is not None:
        table = pd.concat([after.rounds.assign(kept=False), table], ignore_index=True)
        return Correction(feeds[best], after.first, table, after.cut, verdict, surrogates[best])
    cut = _check_cut(feeds[best].layout, surrogates[best], model_for) if len(sections) > 1 else None
    return Correction(feeds[best], feeds[0], table, cut, verdict, surrogates[best])


def _drives(
    layout: Layout, surrogate: FeedSurrogate, load: Load | None, every_port: bool, choose: Choose
) -> Iterator[list[Complexes]]:
    """For each section, the waves of each of its runs."""
    centre = frequency_index(surrogate.strip.frequencies_hz, layout.site.frequency_hz)
    site, has_stubs = layout.site, any(s.is_stub for track in layout.tracks() for s in track)
    is_plain = layout.forks[0].has_resistor and not has_stubs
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


def _check_cut(
    layout: Layout, surrogate: FeedSurrogate, model_for: Callable[[Section], Model]
) -> pd.DataFrame:
    pair, sweep = pair_at_a_cut(layout), surrogate.strip.frequencies_hz
    (run,) = model_for(pair).simulate([input_request(layout, pair, sweep.tolist(), ", uncut")])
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
