"""The printed output of NEC-2, as nec2c, nec2++ and the Fortran program under 4nec2 write it.

The cards and tables are those of Burke and Poggio, "Numerical Electromagnetics Code (NEC):
Method of Moments", part III, 1981. Fields are peak phasors with the time factor exp(+jωt).
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from solvers.formats.contents.blocks import Block, join_blocks
from solvers.formats.contents.patterns import (
    Feed,
    PatternFile,
    gain_volts,
    gains_in_place_of_field,
    grid_rows,
    total_alone,
    without_field,
)
from solvers.formats.text.source import AGAIN, Line, Source, numbers
from solvers.results.responses import FarField
from solvers.units import Floats

KIND = "NEC-2 output"
# A smaller resistor in the source's segment is more likely a loss than the generator's.
SMALLEST_GENERATOR_OHMS = 20.0
_BANNER = re.compile(r"(?<!mini-)numerical electromagnetics code|-\s*radiation patterns\s*-", re.I)
_NUMBER = r"[-+]?\d*[.,]\d+(?:e[-+]?\d+)?"
_EVENT = re.compile(
    rf"data card no\W+\d+\s+(?P<card>[a-z]{{2}}\s.*)|frequency *[:=] *(?P<mhz>{_NUMBER}) *mhz"
    rf"|radiated power *= *(?P<watts>{_NUMBER})"
    r"|- *(?P<table>segmentation data|antenna input parameters|radiation patterns) *-"
)
_RANGE = re.compile(rf"exp\(-jkr\)/r[ :=]*({_NUMBER}) +at phase[ :=]*({_NUMBER})")
_FIRST_ROW = re.compile(r"^ *(?:[-+]?[\d.,]+(?:e[-+]?\d+)?[ \t]+){8}", re.MULTILINE)
_BELOW_ROWS = re.compile(r"^[ \t]*(?:[a-z*]|- -|--)", re.MULTILINE)


@dataclass
class _Run:
    """What the output has said so far. A source is its tag, its segment, volts and amperes."""

    tags: list[float] = field(default_factory=list)
    cards: list[tuple[str, list[float]]] = field(default_factory=list)
    frequency_hz: float = np.nan
    sources: Floats = field(default_factory=lambda: np.empty((0, 11)))
    radiated_w: float = np.nan

    def latest(self, name: str) -> list[list[float]]:
        """The last unbroken group of one kind of card, which replaces any before it."""
        group: list[list[float]] = []
        for own, values in reversed(self.cards):
            if own == name:
                group.insert(0, values)
            elif group:
                break
        return group


def is_nec(head: list[Line]) -> bool:
    return any(_BANNER.search(line.text) for line in head)


def parse_nec(source: Source) -> PatternFile:
    # Fortran's fixed columns let a minus sign touch the number before it.
    text = re.sub(r"(?<=\d)-(?=[\d.])|\b(?:linear|right|left)\b()", _spaced, source.text.lower())
    source, run = replace(source, text=text), _Run()
    blocks = list(_blocks(source, run))
    if not blocks:
        raise source.error(
            len(text), "this NEC-2 output holds no far field. Add an RP card, and run it again."
        )
    if run.cards and not run.latest("en"):
        source.doubts.append("The output stops before its EN card, so frequencies may be missing.")
    return join_blocks(source, blocks)


def _spaced(match: re.Match[str]) -> str:
    return " -" if match[1] is None else " "


def _blocks(source: Source, run: _Run) -> Iterator[Block]:
    start = 0
    while event := _EVENT.search(source.text, start):
        start = event.end()
        if event["card"]:
            run.cards.append(
                (event["card"][:2], [*(numbers(event["card"][2:]) or ()), *[0.0] * 10])
            )
        elif event["mhz"]:
            run.frequency_hz = 1e6 * _exact_mhz(run, _value(event["mhz"]))
        elif event["watts"]:
            run.radiated_w = _value(event["watts"])
        elif event["table"] == "segmentation data":
            rows, _, start = _table(source, start, 12)
            run.tags = rows[:, -1].tolist()
        elif event["table"] == "antenna input parameters":
            run.sources, _, start = _table(source, start, 11)
        else:
            rows, first, start = _table(source, start, 11)
            file = _pattern(source, run, rows, first, source.text[event.end() : first])
            excitation = [*run.latest("ex"), *run.latest("ld"), run.sources[:, 1].tolist()]
            yield Block(event.start(), tuple(map(tuple, excitation)), file)


def _value(text: str) -> float:
    return (numbers(text, 1) or [np.nan])[0]


def _exact_mhz(run: _Run, printed: float) -> float:
    """The frequency is printed to five digits, and its FR card to six."""
    for by_ratio, _, _, _, first, step, *_ in run.latest("fr"):
        with np.errstate(all="ignore"):
            steps = np.log(printed / np.float64(first)) / np.log(step) if by_ratio else 0.0
            steps = steps if by_ratio or not step else (printed - first) / np.float64(step)
            exact = first * step ** np.round(steps) if by_ratio else first + step * np.round(steps)
        if abs(exact - printed) <= 1e-4 * printed:
            return round(float(exact), 9)
    return printed


def _table(source: Source, start: int, width: int) -> tuple[Floats, int, int]:
    """The rows under a title, and where they start and end."""
    first = _FIRST_ROW.search(source.text, start, start + 4000)
    if first is None:
        raise source.error(start, f"the table is empty or cut off. {AGAIN}")
    below = _BELOW_ROWS.search(source.text, first.end())
    end = below.start() if below else len(source.text)
    return source.rows(first.start(), end, width), first.start(), end


def _pattern(source: Source, run: _Run, rows: Floats, start: int, heading: str) -> PatternFile:
    e = np.asarray(rows[:, [7, 9]] * np.exp(1j * np.radians(rows[:, [8, 10]])), complex)
    if (at := _RANGE.search(heading)) and _value(at[1]) > 0:
        e /= _value(at[1]) * np.exp(1j * np.radians(_value(at[2])))
    total = gain_volts(rows[:, 4])
    if alone := rows[:, 4].any() and gains_in_place_of_field(e, total):
        e = total_alone(total)
    theta, phi, grid = grid_rows(source, start, rows[:, 0], rows[:, 1], e)
    # Over a ground the rows below the horizon are left out, so only φ can be counted.
    for _, _, count, _, _, _, _, step, *_ in run.latest("rp")[-1:]:
        if step and phi.size < count:
            raise source.error(
                source.row_start(start, len(rows) - 1),
                f"the pattern has {phi.size} of {count:g} values of φ, so it is cut off. {AGAIN}",
            )
    far_field = FarField(np.array([run.frequency_hz]), theta, phi, grid[:1], grid[1:])
    file = PatternFile(source.path, KIND, far_field)
    if any(card[0] in (1, 2, 3) for card in run.latest("ex")):
        return replace(file, unusable="is the field that a plane wave scatters. Drive a segment.")
    if alone:
        return without_field(file, "directivity" if "directive" in heading else "gain")
    feed = _feed(source, run) if len(run.sources) == 1 else None
    if len(run.sources) > 1:
        source.doubts.append(
            f"{len(run.sources)} sources drive it, so it is no one port's pattern."
        )
    return replace(file, feed=feed, powers_w=np.array([[np.nan, np.nan, run.radiated_w]]))


def _feed(source: Source, run: _Run) -> Feed:
    """NEC counts a load in the source's segment to the antenna. A plain resistor there is not."""
    tag, segment, *parts = run.sources[0, :6]
    volts, amperes = np.array(parts).view(complex)
    within_tag = run.tags[: int(np.clip(segment, 0, len(run.tags)))].count(tag)
    ohms, others = 0.0, any(name in ("nt", "tl") for name, _ in run.cards)
    for kind, own_tag, first, last, resistance, *reactive in run.latest("ld"):
        number = within_tag if own_tag else segment
        on_source = own_tag in (0, tag) and (first == 0 or first <= number <= max(first, last))
        if kind == -1:
            ohms = 0.0
        elif kind in (0, 1, 4):
            others |= not on_source or first == 0 or last > first
            ohms += resistance * (on_source and not any(reactive))
    if ohms < SMALLEST_GENERATOR_OHMS:
        return Feed(np.array([[volts, amperes]]), others_loaded=others)
    source.notes.append(f"The {ohms:g} Ω in the source's segment is taken as the generator's.")
    return Feed(np.array([[volts - ohms * amperes, amperes]]), ohms, others)
