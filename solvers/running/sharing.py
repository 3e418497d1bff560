"""One run for several requests that differ only in the outputs that they want."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple, replace

import numpy as np
from numpy.typing import NDArray

from solvers.model import PatternGrid, Request, Response
from solvers.results.power import PowerBudget
from solvers.results.responses import FarField


def merged(request: Request, other: Request) -> Request:
    """`request`, which also wants all that `other` wants."""
    pattern = request.pattern or other.pattern
    if request.pattern and other.pattern:
        pattern = PatternGrid(*map(_union, astuple(request.pattern), astuple(other.pattern)))
    sweep = _union(request.frequencies_hz, other.frequencies_hz)
    return replace(request, frequencies_hz=sweep, pattern=pattern)


def covers(run: Request, wanted: Request) -> bool:
    """Whether a solver that reads the structure answers `wanted` too when it answers `run`."""
    same = ("excitation", "structure", "mesh_like")
    if any(getattr(run, name) != getattr(wanted, name) for name in same):
        return False
    pairs = [(run.frequencies_hz, wanted.frequencies_hz)]
    if wanted.pattern:
        if run.pattern is None:
            return False
        pairs += zip(astuple(run.pattern), astuple(wanted.pattern), strict=True)
    return all(set(held) >= set(asked) for held, asked in pairs)


def cut(response: Response, run: Request, wanted: Request) -> Response:
    """The part of the response to `run` that answers `wanted`. Nothing is interpolated."""
    rows = _places(run.frequencies_hz, wanted.frequencies_hz)
    field = power = None
    if run.pattern and wanted.pattern and (whole := response.far_field):
        at, theta, phi = map(_places, astuple(run.pattern), astuple(wanted.pattern))
        axes = whole.frequencies_hz[at], whole.theta_deg[theta], whole.phi_deg[phi]
        field = FarField(*axes, *(e[np.ix_(at, theta, phi)] for e in (whole.e_theta, whole.e_phi)))
        if response.power:
            power = PowerBudget(*(watts[at] for watts in vars(response.power).values()))
    return replace(
        response,
        frequencies_hz=response.frequencies_hz[rows],
        incident=response.incident[rows],
        reflected=response.reflected[rows],
        far_field=field,
        power=power,
    )


def _union(first: Sequence[float], second: Sequence[float]) -> tuple[float, ...]:
    return tuple(sorted(map(float, {*first, *second})))


def _places(held: Sequence[float], asked: Sequence[float]) -> NDArray[np.intp]:
    place = {value: index for index, value in enumerate(held)}
    return np.array([place[value] for value in asked], dtype=np.intp)
