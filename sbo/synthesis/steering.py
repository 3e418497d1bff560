"""Conventional weights, and the steering that turns a taper into whole weights."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sbo.synthesis.geometry import wrapped_deg
from sbo.synthesis.goals import Goal
from sbo.synthesis.limits import Limits
from sbo.synthesis.patterns import PatternModel
from solvers.errors import InputError
from solvers.results.ideal import wavenumber
from solvers.results.responses import unit_vectors
from solvers.units import Complexes, Floats

# The conventional beam leaves an element's first port for one with this many times its power.
STRONGER_PORT = 10.0
ADDING_ROUNDS = 8


def steering(model: PatternModel, goal: Goal) -> Complexes:
    """Each port's progressive phase.

    Without positions, or for turned elements, the phases that add up in the beam.
    """
    phases: Floats
    if model.positions is not None and not model.is_turned:
        paths = model.positions @ unit_vectors(*goal.direction[0])
        phases = -wavenumber(model.frequency_hz) * paths
    else:
        model.require(goal.direction, "beams.theta_deg")
        phases = _adding_up(model.rows(goal.direction)[:, 0, reference_ports(model, goal)])
    return np.repeat(np.exp(1j * phases), model.ports_per_element)


def reference_ports(model: PatternModel, goal: Goal) -> NDArray[np.bool_]:
    """One port of each element: the first, unless another is 10 dB stronger in the beam.

    Elements that are not turned all take the same.
    """
    each, chosen = model.ports_per_element, np.zeros((model.element_count, 1), dtype=int)
    if each > 1 and model.covers(goal.direction).all():
        power = np.sum(np.abs(model.rows(goal.direction)) ** 2, axis=(0, 1)).reshape(-1, each)
        if model.positions is not None and not model.is_turned:
            power[:] = power.mean(axis=0)
        chosen[:, 0] = power.argmax(axis=1) * (power.max(axis=1) >= STRONGER_PORT * power[:, 0])
    return (np.arange(each) == chosen).ravel()


def _adding_up(fields: Complexes) -> Floats:
    """The phases for which fields, (component, element), have the largest sum."""
    first, *others = np.linalg.svd(fields, full_matrices=False)[0].T
    # Crossed elements share no polarisation, and add up best in one between theirs.
    starts = [first, *(first + 1j**turn * other for other in others for turn in range(4))]
    best, largest = np.zeros(fields.shape[1]), 0.0
    for along in starts:
        for _ in range(ADDING_ROUNDS):
            along = along * np.exp(-1j * np.angle(along[np.argmax(np.abs(along))]))
            phases = -np.angle(along.conj() @ fields)
            along = fields @ np.exp(1j * phases)
        if np.linalg.norm(along) > 1.001 * largest:
            best, largest = phases, float(np.linalg.norm(along))
    return best


def steer(model: PatternModel, taper: ArrayLike, goal: Goal) -> Complexes:
    """A complex taper times the progressive phase of the goal's direction."""
    return as_weights(model, taper) * steering(model, goal)


def taper_of(model: PatternModel, weights: ArrayLike, goal: Goal) -> Complexes:
    """Weights with the progressive phase taken out."""
    return as_weights(model, weights) / steering(model, goal)


def conventional_weights(
    model: PatternModel, goal: Goal, limits: Limits | None = None
) -> Complexes:
    """Equal amplitudes with progressive phase, into each element's reference port.

    With `limits`, failed elements are off, the phases lie on the shifters' steps, and a second
    port takes no more than the mode ratio allows.
    """
    amplitudes = reference_ports(model, goal).astype(float)
    if limits is None:
        return steering(model, goal) * amplitudes
    if limits.max_mode_ratio is not None and model.ports_per_element == 2:
        split = amplitudes[1::2] * np.arctan(limits.max_mode_ratio)
        amplitudes = np.stack([np.cos(split), np.sin(split)], axis=1).ravel()
    return on_steps(steering(model, goal) * amplitudes * limits.driven(model), limits.phase_bits)


def on_steps(weights: Complexes, bits: int | None) -> Complexes:
    if bits is None:
        return weights
    step = 2 * np.pi / 2**bits
    return np.abs(weights) * np.exp(1j * step * np.round(np.angle(weights) / step))


def polar(weights: Complexes) -> tuple[Floats, Floats]:
    """Amplitudes, the largest being 1, and phases in degrees, rounded as files hold them."""
    amplitude = np.round(np.abs(weights) / np.abs(weights).max(), 9)
    phase = np.round(wrapped_deg(np.round(np.degrees(np.angle(weights)), 7)), 7)
    return amplitude, np.where(amplitude > 0, phase, 0.0) + 0.0


def as_weights(model: PatternModel, values: ArrayLike) -> Complexes:
    weights = np.asarray(values, dtype=complex)
    if weights.shape != (model.port_count,):
        raise InputError(
            f"the weights are shaped {weights.shape}, but the array has {model.port_count} ports."
        )
    if not np.isfinite(weights).all() or not weights.any():
        raise InputError("the weights are all zero, or hold a value that is not a number.")
    return weights
