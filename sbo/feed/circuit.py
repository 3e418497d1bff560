"""The S-parameters of lines, dividers and the whole tree.

Junctions and bends are ideal, except at stubs: those have their tee's offset, and their open
end's fringing or their via's inductance.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sbo.feed.microstrip import Microstrip
from sbo.feed.parts import Divider, Line
from solvers.units import Complexes, Floats


def sizes_of(lines: Sequence[Line]) -> Floats:
    """(line, 2): the widths and the lengths."""
    return np.array([(line.width, line.length) for line in lines]).reshape(-1, 2)


def chain_scattering(
    lines: Sequence[Line], strip: Microstrip, sizes: Floats | None = None
) -> Complexes:
    """Lines and stubs in a row, as (..., frequency, 2, 2).

    `sizes`, shaped (..., line, 2), stands in for the lines' own, to try many at once.
    """
    sizes = sizes_of(lines) if sizes is None else sizes
    impedances, gammas = strip.constants(sizes[..., 0])
    impedances = impedances / strip.board.ohms
    a = d = np.ones((*sizes.shape[:-2], len(strip.frequencies_hz)), dtype=complex)
    b = c = np.zeros_like(a)
    main_width = strip.width(strip.board.ohms)
    for index, line in enumerate(lines):
        z, gamma = impedances[..., index, :], gammas[..., index, :]
        width, length = sizes[..., index, :1], sizes[..., index, 1:]
        if line.is_stub:
            length = length - strip.tee_offset(main_width, width)
            if line.role == "open stub":
                y = np.tanh(gamma * (length + strip.open_end(width))) / z
            else:
                via = 2j * np.pi * strip.frequencies_hz * strip.board.via_inductance
                via, tangent = via / strip.board.ohms, np.tanh(gamma * length)
                y = (z + via * tangent) / (z * (via + z * tangent))
            a, c = a + b * y, c + d * y
        else:
            cosh, sinh = np.cosh(gamma * length), np.sinh(gamma * length)
            a, b = a * cosh + b * sinh / z, a * sinh * z + b * cosh
            c, d = c * cosh + d * sinh / z, c * sinh * z + d * cosh
    through = np.full_like(a, 2)
    rows = np.stack([a + b - c - d, through, through, d + b - c - a], axis=-1)
    return (rows / (a + b + c + d)[..., None]).reshape(*a.shape, 2, 2)


def divider_scattering(
    divider: Divider, strip: Microstrip, sizes: Floats | None = None
) -> Complexes:
    """(..., frequency, 3, 3), for the input, the left output and the right output."""
    sizes = sizes_of(divider.lines) if sizes is None else sizes
    counts = np.cumsum([len(divider.inlet), 2, len(divider.branches[0])])
    inlet, arms, left, right = np.split(sizes, counts, axis=-2)
    ring = _ring_scattering(arms, divider.resistor_ohms, strip)
    # Each port's chain, turned so that its port 1 faces the ring.
    chains = np.stack(
        [
            chain_scattering(divider.inlet, strip, inlet)[..., ::-1, ::-1],
            chain_scattering(divider.branches[0], strip, left),
            chain_scattering(divider.branches[1], strip, right),
        ],
        axis=-1,
    )
    inner, through, outer = chains[..., 0, 0, :], chains[..., 0, 1, :], chains[..., 1, 1, :]
    bounced = np.linalg.solve(np.eye(3) - ring * inner[..., None, :], ring)
    return through[..., None] * bounced * through[..., None, :] + outer[..., None] * np.eye(3)


def _ring_scattering(arms: Floats, resistor_ohms: float, strip: Microstrip) -> Complexes:
    impedance, gamma = strip.constants(arms[..., 0])
    angle = gamma * arms[..., 1:]
    mutual = -strip.board.ohms / (impedance * np.sinh(angle))
    own = -mutual * np.cosh(angle)
    y = np.zeros((*arms.shape[:-2], len(strip.frequencies_hz), 3, 3), dtype=complex)
    y[..., 1:, 1:] = np.array([[1, -1], [-1, 1]]) * strip.board.ohms / resistor_ohms
    for side in (0, 1):
        y[..., 0, 0] += own[..., side, :]
        y[..., side + 1, side + 1] += own[..., side, :]
        y[..., 0, side + 1] = y[..., side + 1, 0] = mutual[..., side, :]
    return np.asarray(2 * np.linalg.inv(np.eye(3) + y) - np.eye(3), dtype=complex)


def wiring(dividers: Sequence[Divider]) -> tuple[Floats, NDArray[np.intp]]:
    """How the dividers' ports, three each, are joined; and which are the tree's outputs.

    The first is the matrix that turns the waves leaving all ports into those entering them.
    """
    inputs = {divider.split.ports: 3 * index for index, divider in enumerate(dividers)}
    links = np.zeros((3 * len(dividers), 3 * len(dividers)))
    outputs = np.zeros(len(dividers) + 1, dtype=np.intp)
    for index, divider in enumerate(dividers):
        for port, side in enumerate(divider.split.sides, start=3 * index + 1):
            if len(side) == 1:
                outputs[side.start] = port
            else:
                links[port, inputs[side]] = links[inputs[side], port] = 1
    return links, outputs


def side_by_side(blocks: Sequence[Complexes]) -> Complexes:
    """The S-matrix of blocks that are not yet joined, from each one's (frequency, port, port)."""
    ends = np.cumsum([0, *(block.shape[1] for block in blocks)])
    whole = np.zeros((len(blocks[0]), ends[-1], ends[-1]), dtype=complex)
    for block, start, end in zip(blocks, ends[:-1], ends[1:], strict=True):
        whole[:, start:end, start:end] = block
    return whole


def tree_scattering(dividers: Sequence[Divider], strip: Microstrip) -> Complexes:
    """(frequency, port, port), for the input and then the outputs in order."""
    links, outputs = wiring(dividers)
    ports = [0, *outputs]
    blocks = np.array([divider_scattering(divider, strip) for divider in dividers])
    matrices = []
    for index in range(len(strip.frequencies_hz)):  # One at a time keeps a large tree in memory.
        (apart,) = side_by_side(list(blocks[:, index : index + 1]))
        matrices.append(np.linalg.solve(np.eye(len(links)) - apart @ links, apart[:, ports])[ports])
    return np.array(matrices)


@dataclass(frozen=True, eq=False)
class Load:
    """An array behind a feed, as two (frequency, port, port) matrices.

    `scattering` is against the feed's impedance. Where the array's ports have others, `transfer`
    turns the feed's output waves into the incident waves that weights and patterns refer to.
    """

    scattering: Complexes
    transfer: Complexes | None = None


def incident_waves(load: Load | None, outputs: Complexes) -> Complexes:
    """The array's own waves for the feed's output waves, shaped (frequency, port, ...)."""
    if load is None or load.transfer is None:
        return outputs
    return np.einsum("fmn,fn...->fm...", load.transfer, outputs)


def drive(feed: Complexes, load: Load | None) -> tuple[Complexes, Complexes]:
    """For a unit wave into a feed that ends on `load`: its reflection, and its output waves.

    With the feed's outputs o and input i, the waves are a = (1 − S_oo·S_load)⁻¹ S_oi.
    """
    waves = feed[:, 1:, :1]
    if load is None:
        return feed[:, 0, 0], waves[..., 0]
    s = load.scattering
    waves = np.linalg.solve(np.eye(s.shape[-1]) - feed[:, 1:, 1:] @ s, waves)
    return feed[:, 0, 0] + (feed[:, :1, 1:] @ s @ waves)[:, 0, 0], waves[..., 0]
