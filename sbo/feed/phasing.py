"""The first design of a feed: dividers, then lines for the phases and stubs for their slopes.

A slope is −f0·dφ/df in radians, so a plain line's slope is its electrical length. Whole
wavelengths leave at most half a turn of it. A shunt stub that resonates at f0 adds π/4 times its
admittance without moving the phase there. Wilds' λ/8 open and shorted pair acts as one shorted
λ/4 stub of twice the admittance, so it serves where that stub would be too wide.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sbo.feed.circuit import divider_scattering
from sbo.feed.microstrip import Microstrip
from sbo.feed.parts import Divider, Line, Split
from sbo.feed.wilkinson import Series, wilkinson
from solvers.units import Complexes, Floats

# A slope that costs less than this at the band's edges is not worth a stub.
IGNORED_PHASE = math.radians(1.2)
# In multiples of 1/Z0. Stubs a quarter wave apart, weighted binomially, cancel their reflections.
MAX_SINGLE_STUB = 1.0
MAX_TWO_STUBS = 1.8
# Room between the parts, in line widths.
CLEARANCE = 2.0


def first_design(
    splits: Sequence[Split], weights: Complexes, strip: Microstrip, series: Series, pitch: float
) -> tuple[Divider, ...]:
    """Balance each divider's two sides in turn, from the outputs towards the input."""
    # For each subtree: the logarithm of the wanted waves' factor for a unit wave into it.
    gains = {
        range(port, port + 1): np.full(len(strip.frequencies_hz), -np.log(weight))
        for port, weight in enumerate(weights)
    }
    dividers = []
    for split in reversed(splits):
        below = np.array([gains[side] for side in split.sides])
        log_ratio = 2 * np.mean(below[0] - below[1]).real
        for _ in range(2):  # The second pass makes up for the loss of the lines just added.
            bare = wilkinson(split, math.exp(log_ratio), strip, series)
            left, right = below + log_transmissions(bare, strip)
            divider = _aligned(
                bare, (left - right).imag, strip, shortest_delay(split, strip, pitch)
            )
            left, right = below + log_transmissions(divider, strip)
            log_ratio += 2 * np.mean(left - right).real
        turns = np.round(np.mean(left - right).imag / (2 * np.pi))
        gains[split.ports] = (left + right) / 2 + 1j * np.pi * turns
        dividers.append(divider)
    return tuple(reversed(dividers))


def shortest_delay(split: Split, strip: Microstrip, pitch: float) -> float:
    """What a delay line needs to clear its neighbours, and to reach outputs `pitch` apart.

    A divider stands over the centre of its ports, so each line spans half of the other side.
    """
    reach = pitch * max(len(side) for side in split.sides) / 2
    return max(reach, CLEARANCE * strip.width(strip.board.ohms))


def stub_section(slope: float, strip: Microstrip, narrowest: float = 0.0) -> tuple[Line, ...]:
    """Stubs that add `slope` to that of a plain line as long as their spacers."""
    board = strip.board
    narrowest = max(narrowest, board.min_width)
    half_band = np.abs(strip.frequencies_hz / strip.centre_hz - 1).max()
    total = 4 * slope / math.pi
    weakest = board.ohms / float(strip.impedance(narrowest))
    if slope * half_band < IGNORED_PHASE or total < weakest / 2:
        return ()
    shares = (1,) if total < 2 * weakest else (1, 1) if total < MAX_TWO_STUBS else (1, 2, 1)
    width = strip.width(board.ohms)
    spacer = Line("stub spacer", width, float(strip.wavelength(width)) / 4)
    lines: list[Line] = []
    for share in shares:
        lines += [spacer, *_stubs(total * share / sum(shares), strip, narrowest)]
    return tuple(lines[1:])


def _stubs(admittance: float, strip: Microstrip, narrowest: float) -> tuple[Line, ...]:
    board, paired = strip.board, admittance > MAX_SINGLE_STUB
    width = max(strip.width(board.ohms * (2 if paired else 1) / admittance), narrowest)
    wavelength = float(strip.wavelength(width))
    length = wavelength / (8 if paired else 4)
    length += float(strip.tee_offset(strip.width(board.ohms), width))
    via = strip.centre_hz * board.via_inductance / float(strip.impedance(width)) * wavelength
    shorted = Line("shorted stub", width, length - via)
    opened = Line("open stub", width, length - float(strip.open_end(width)))
    return (shorted, opened) if paired else (shorted,)


def log_transmissions(divider: Divider, strip: Microstrip) -> Complexes:
    """(side, frequency), with phases that are continuous over the band."""
    waves = divider_scattering(divider, strip)[:, 1:, 0].T
    # Taking the delay lines out first lets the phase unwrap, however long they are.
    delays = np.zeros_like(waves)
    for side, branch in enumerate(divider.branches):
        for line in branch:
            if line.role == "delay line":
                delays[side] += strip.constants(line.width)[1] * line.length
    rest = waves * np.exp(delays)
    return np.log(np.abs(rest)) + 1j * np.unwrap(np.angle(rest)) - delays


def phase_and_slope(lead: Floats, strip: Microstrip) -> tuple[float, float]:
    """Of a phase over the band: its value at the centre, and its slope there."""
    offsets = strip.frequencies_hz / strip.centre_hz - 1
    slope = float(np.polyfit(offsets, lead, 1)[0]) if len(offsets) > 1 else 0.0
    return float(np.interp(0.0, offsets, lead)), slope


def _aligned(bare: Divider, lead: Floats, strip: Microstrip, shortest: float) -> Divider:
    """Add the lines and stubs that cancel `lead`, the left side's phase less the right side's."""
    phase, slope = phase_and_slope(lead, strip)
    delay = phase + 2 * math.pi * round((slope - phase) / (2 * math.pi))
    sections = stub_section(slope - delay, strip), stub_section(delay - slope, strip)
    width = strip.width(strip.board.ohms)
    wavelength = float(strip.wavelength(width))
    spacers = [sum(line.length for line in lines if not line.is_stub) for lines in sections]
    lengths = np.array([delay / (2 * math.pi) * wavelength, 0.0]) - spacers
    # A section has a line on both sides, so that no stub stands on a divider.
    ends = [(Line("delay line", width, CLEARANCE * width),) if lines else () for lines in sections]
    lengths -= [CLEARANCE * width * len(end) for end in ends]
    lengths += shortest - lengths.min()
    left, right = (
        (*start, *end, *section, Line("delay line", width, float(length)))
        for start, end, section, length in zip(bare.branches, ends, sections, lengths, strict=True)
    )
    return replace(bare, branches=(left, right))
