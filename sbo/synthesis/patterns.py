"""Pattern models: the field that any weights give in any direction, at one frequency.

Directions are (direction, 2) arrays of θ and φ in degrees. Fields are scaled so that the sum of
their squares is realized gain times the incident power Σ|w|².
"""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from sbo.synthesis.geometry import Directions, directions, length_along
from sbo.synthesis.interpolation import Interpolator
from sbo.synthesis.turns import look_turned
from solvers.errors import InputError
from solvers.results.ideal import IdealArray, array_factor, array_factor_power, wavenumber
from solvers.results.polarisation import ORTHOGONAL, Polarisation, component
from solvers.results.responses import EmbeddedPatterns, FarField, frequency_index, unit_vectors
from solvers.results.sampling import stencil
from solvers.units import ISOTROPIC_VOLTS, SPEED_OF_LIGHT, Complexes, Floats

MOST_PORTS = 4096
# Figures are taken on the samples of the grids that our own simulations use: a cut, or θ × φ with
# twice the step in φ. On any other they are taken at the interpolated patterns' true maxima.
_CUT_STEP_DEG, _GRID_STEP_DEG, _SAMPLES_PER_LOBE = 0.25, 1.0, 8


def _power(field: Complexes, where: Directions, polarisation: str) -> Floats:
    if polarisation == "total":
        return np.sum(field.real**2 + field.imag**2, axis=0)
    return np.abs(component(field, where[:, 1], polarisation)) ** 2


class PatternModel(ABC):
    """Made by `pattern_model`. `edges` are the same array at the band's other frequencies."""

    frequency_hz: float
    polarisation: str
    port_count: int
    positions: Floats | None
    ports_per_element: int = 1
    scattering: Complexes | None = None
    # The reference impedances that the weights, the patterns and `scattering` are against.
    port_ohms: Floats
    edges: tuple[PatternModel, ...] = ()
    # The θ and φ axes of the data, or None where the pattern is known everywhere.
    axes: tuple[Floats, Floats] | None = None
    # Whether each port has a pattern of its own, given on a grid.
    sampled: bool
    # Whether figures are taken on the data's samples, not at the true maxima.
    on_samples: bool = False
    # Each element's position, or else the phase centre that its pattern shows.
    centres: Floats
    # The polarisation that cross-polarisation is measured against, if the model has one.
    co_polar: str | None = None

    @property
    def is_turned(self) -> bool:
        """Whether the elements are turned against each other."""
        return False

    @abstractmethod
    def rows(self, where: Directions) -> Complexes:
        """Each port's field in the chosen polarisation, as (component, direction, port)."""

    @abstractmethod
    def field(self, weights: Complexes, where: Directions) -> Complexes:
        """Eθ and Eφ of the array, as (2, direction)."""

    def power(self, weights: Complexes, where: Directions, polarisation: str = "") -> Floats:
        return _power(self.field(weights, where), where, polarisation or self.polarisation)

    def radiated(self, weights: Complexes) -> float | None:
        """The total power's mean over the sphere, or None without a whole sphere."""
        if not self.covers_up_to(180):
            return None
        count = int(np.pi / self.lobe_width) + 24
        nodes, shares = np.polynomial.legendre.leggauss(count)
        # Each half has its own rule, since a pattern may break off at the ground.
        theta = np.concatenate([45 * (nodes + 1), 45 * (nodes + 3)])
        phi = np.arange(3 * count) * 120 / count
        rings = [self.power(weights, directions(each, phi), "total").mean() for each in theta]
        return float(np.pi / 8 * np.sum(np.tile(shares, 2) * np.sin(np.radians(theta)) * rings))

    def covers(self, where: Directions) -> NDArray[np.bool_]:
        if self.axes is None:
            return np.ones(len(where), dtype=bool)
        return stencil(*self.axes, where[:, 0], where[:, 1]).covered

    def covers_up_to(self, theta_deg: float) -> bool:
        """Whether there is data all round, from broadside down to this θ."""
        phi = np.array([13.7, 103.7, 193.7, 283.7])
        return bool(self.covers(directions(np.array([[1.0], [theta_deg]]), phi)).all())

    def require(self, where: Directions, key: str) -> None:
        """Refuse directions that the data lacks, naming the key that asked for them."""
        missing = where[~self.covers(where)]
        if len(missing) and self.axes is not None:
            theta, phi = (
                f"{axis.min():g}° to {axis.max():g}°"
                if len(axis) > 4
                else ", ".join(f"{value:g}°" for value in axis)
                for axis in self.axes
            )
            raise InputError(
                f"{key} asks for θ = {missing[0, 0]:g}°, φ = {missing[0, 1]:g}°, but the patterns "
                f"cover θ = {theta} at φ = {phi}. Change the angle, or give patterns that hold it."
            )

    @property
    def band(self) -> tuple[PatternModel, ...]:
        """This model, then those at the band's other frequencies."""
        return (self, *self.edges)

    @property
    def element_count(self) -> int:
        return self.port_count // self.ports_per_element

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.frequency_hz

    @cached_property
    def lobe_width(self) -> float:
        """The narrowest ordinary side lobe in sin θ."""
        longest = max(length_along(self.centres, axis) for axis in np.eye(3))
        return self.wavelength / max(longest, 2 * self.wavelength)

    @cached_property
    def is_linear(self) -> bool:
        if self.positions is None:
            return not self.covers_up_to(60)
        sizes = np.linalg.svd(self.positions - self.positions.mean(axis=0), compute_uv=False)
        return len(sizes) < 2 or bool(sizes[1] <= 1e-6 * sizes[0])

    def _in_polarisation(self, fields: Complexes, where: Directions) -> Complexes:
        """The `rows` of Eθ and Eφ, which are given as (2, port, direction)."""
        if self.polarisation != "total":
            return component(fields, where[:, 1], self.polarisation).T[None]
        # A cut in a plane of symmetry has one component, which halves the work.
        sizes = np.abs(fields).max(axis=(1, 2), initial=0)
        return fields[sizes >= 1e-6 * sizes.max()].transpose(0, 2, 1)

    def _choose_polarisation(self, asked: str, field: Complexes, phi_deg: Floats) -> None:
        """`field` is (component, port, θ, φ). The elements' first ports say what is co-polar."""

        def strength(name: str, every: int = self.ports_per_element) -> float:
            return float(np.sum(np.abs(component(field[:, ::every], phi_deg, name)) ** 2))

        # A circular hand is co-polar only where it clearly beats both linear ones.
        bias = {"x": 1.0, "y": 1.0, "rhcp": 0.9, "lhcp": 0.9}
        strongest = max(bias, key=lambda name: bias[name] * strength(name))
        self.co_polar = asked if asked in ORTHOGONAL else strongest
        self.polarisation = asked if asked == "total" else self.co_polar
        if strength(self.co_polar, every=1) <= 1e-12 * strength(strongest):
            raise InputError(f'beams.polarisation is "{asked}", but the patterns hold none of it.')

    @property
    def cross_polar(self) -> str | None:
        return ORTHOGONAL.get(self.co_polar or "")


class SampledModel(PatternModel):
    """Embedded patterns on a grid. Between samples, each is interpolated about its own element."""

    sampled = True

    def __init__(self, patterns: EmbeddedPatterns, frequency_hz: float, polarisation: str) -> None:
        index = frequency_index(patterns.frequencies_hz, frequency_hz)
        self.frequency_hz, self.port_count = frequency_hz, patterns.port_count
        self.positions, self.ports_per_element = patterns.positions, patterns.ports_per_element
        self.scattering = patterns.scattering(frequency_hz)
        self.port_ohms = np.full(self.port_count, 50.0)
        if (network := patterns.network) is not None:
            self.port_ohms = network.z0[np.argmin(np.abs(network.f - frequency_hz))].real
        self._axes = (np.asarray(patterns.theta_deg), np.asarray(patterns.phi_deg))
        both = np.stack([patterns.e_theta[:, index], patterns.e_phi[:, index]])
        self._grid = both / ISOTROPIC_VOLTS
        self._check()
        self._choose_polarisation(polarisation, self._grid, self._axes[1])
        self._is_turned = patterns.is_turned
        known = None if self.positions is None else self.positions / self.wavelength
        self.interpolator = Interpolator(self._grid, self._axes, known, self.ports_per_element)
        self.centres = (
            self.interpolator.centres * self.wavelength
            if self.positions is None
            else self.positions
        )
        theta, phi = self.interpolator.steps_deg
        widest = min(
            _GRID_STEP_DEG if phi else _CUT_STEP_DEG,
            np.degrees(self.lobe_width) / _SAMPLES_PER_LOBE,
        )
        self.on_samples = bool(theta <= widest + 1e-4 and (not phi or abs(phi - 2 * theta) < 1e-4))
        self.axes = self._axes if self.on_samples else self.interpolator.axes

    def _check(self) -> None:
        ports, each = self.port_count, self.ports_per_element
        if each not in (1, 2):
            raise InputError(f"array.ports_per_element is {each}. Synthesis takes 1 or 2.")
        elements = ports // each if self.positions is None else len(self.positions)
        if elements * each != ports:
            raise InputError(
                f"there are patterns of {ports} ports, but {elements} elements with {each} each. "
                "Correct array.count or array.ports_per_element."
            )
        if self.scattering is not None and len(self.scattering) != ports:
            raise InputError(
                f"array.network has {len(self.scattering)} ports, but there are {ports} patterns."
            )
        if not np.isfinite(self._grid).all() or not self._grid.any():
            raise InputError("the patterns are all zero, or hold a value that is not a number.")

    @cached_property
    def is_turned(self) -> bool:
        if self._is_turned is not None or self.positions is None:
            return bool(self._is_turned)
        positions = self.positions / self.wavelength
        return look_turned(self._grid, self._axes, positions, self.polarisation)

    @cached_property
    def continuous(self) -> SampledModel:
        """The same patterns, judged between their samples too."""
        model = copy.copy(self)
        model.on_samples, model.axes = False, self.interpolator.axes
        return model

    def _held(self, where: Directions) -> tuple[Complexes, Floats] | None:
        """The samples and their signs, if figures are taken on samples and these are some."""
        if not self.on_samples or (near := stencil(*self._axes, *where.T)).weights.shape[1] > 1:
            return None
        signs = near.weights[:, 0] * near.covered
        return self._grid[:, :, near.rows[:, 0], near.columns[:, 0]], signs

    def rows(self, where: Directions) -> Complexes:
        held = self._held(where)
        fields = np.multiply(*held, order="C") if held else self.interpolator.port_fields(where)
        return self._in_polarisation(fields, where)

    def field(self, weights: Complexes, where: Directions) -> Complexes:
        held = self._held(where)
        return (weights @ held[0]) * held[1] if held else self.interpolator.field(weights, where)

    def field_error(self, weights: Complexes, where: Directions) -> Floats:
        """An estimate of what interpolation adds to the field's size, in the polarisation."""
        errors = self.interpolator.errors(weights, where)
        return np.sqrt(_power(errors, where, self.polarisation).sum(axis=0))


class IdealModel(PatternModel):
    """Element × array factor, known in every direction that the element is."""

    sampled = False
    positions: Floats

    def __init__(self, array: IdealArray, frequency_hz: float, polarisation: str) -> None:
        self._array, self.frequency_hz = array, frequency_hz
        self.positions, self.port_count = array.positions, len(array.positions)
        self.centres = self.positions
        self.polarisation, self.port_ohms = "total", np.full(self.port_count, 50.0)
        if isinstance(given := array.element, FarField):
            index = frequency_index(given.frequencies_hz, frequency_hz)
            self.axes = (given.theta_deg, given.phi_deg)
            both = np.stack([given.e_theta[index], given.e_phi[index]])
            self._choose_polarisation(polarisation, both[:, None], given.phi_deg)
        elif polarisation not in ("total", "co-polar"):
            raise InputError(
                f'beams.polarisation is "{polarisation}", but the {given} element has no '
                "polarisation of its own. Leave the key out, or give an element pattern."
            )

    def _element(self, where: Directions) -> Complexes:
        return self._array.element_field(self.frequency_hz, *where.T) / ISOTROPIC_VOLTS

    def rows(self, where: Directions) -> Complexes:
        field = self._element(where)
        if self.polarisation == "total":
            size = np.linalg.norm(field, axis=0)
        else:
            size = np.abs(component(field, where[:, 1], self.polarisation))
        # A phase common to all ports changes no level. Leaving it out shows up any symmetry.
        paths = unit_vectors(*where.T) @ (self.positions - self.positions.mean(axis=0)).T
        return (size[:, None] * np.exp(1j * wavenumber(self.frequency_hz) * paths))[None]

    def field(self, weights: Complexes, where: Directions) -> Complexes:
        factor = array_factor(self.positions, weights, self.frequency_hz, *where.T)
        return self._element(where) * factor

    def radiated(self, weights: Complexes) -> float | None:
        """In closed form where Sonine's integral gives the overlap of two elements."""
        element, flat = self._array.element, np.ptp(self.positions[:, 2]) == 0
        if isinstance(element, FarField) or (element == "cosine" and not flat):
            return super().radiated(weights)
        exponent = self._array.exponent if element == "cosine" else 0.0
        return array_factor_power(self.positions, weights, self.frequency_hz, exponent)


def pattern_model(
    source: EmbeddedPatterns | IdealArray,
    frequency_hz: float,
    *,
    band_hz: Sequence[float] | None = None,
    polarisation: Polarisation = "total",
) -> PatternModel:
    """The model at `frequency_hz`. With `band_hz`, one set of weights must hold over that band.

    A band is judged at its edges and the design frequency, and at every frequency between
    that embedded patterns hold.

    >>> import sbo, solvers
    >>> array = solvers.IdealArray(solvers.grid_positions(8, 0.015), "cosine")
    >>> model = sbo.pattern_model(array, 10e9, band_hz=(9.5e9, 10.5e9))
    >>> model.port_count, [each.frequency_hz / 1e9 for each in model.band]
    (8, [10.0, 9.5, 10.5])
    """
    if polarisation not in get_args(Polarisation):
        raise InputError(f'polarisation is "{polarisation}". Use one of {get_args(Polarisation)}.')
    ports = len(source.positions) if isinstance(source, IdealArray) else source.port_count
    if ports > MOST_PORTS:
        raise InputError(f"the array has {ports} ports. Synthesis takes at most {MOST_PORTS}.")

    def at(frequency: float, name: str) -> PatternModel:
        if isinstance(source, IdealArray):
            return IdealModel(source, frequency, name)
        return SampledModel(source, frequency, name)

    model = at(frequency_hz, polarisation)
    wanted = [] if band_hz is None else [float(each) for each in band_hz]
    if wanted and isinstance(source, EmbeddedPatterns):
        wanted += [each for each in source.frequencies_hz if min(wanted) < each < max(wanted)]
    taken = [frequency_hz]
    for frequency in sorted(wanted):
        if not np.isclose(frequency, taken, rtol=2e-6).any():
            taken.append(float(frequency))
    model.edges = tuple(at(frequency, model.polarisation) for frequency in taken[1:])
    return model
