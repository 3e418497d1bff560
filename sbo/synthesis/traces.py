"""A beam's pattern beside its mask, ready to plot."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sbo.synthesis import zones
from sbo.synthesis.beam import Beam
from sbo.synthesis.geometry import from_uv
from sbo.synthesis.goals import SIDE_LOBES, PencilBeam, Region
from sbo.synthesis.patterns import PatternModel
from solvers.units import Floats, power_db


@dataclass(frozen=True, eq=False)
class Trace:
    """Realized gain in dBi along `axis`: θ of a "cut", φ of a "cone", or both u and v of a "map".

    A map's arrays are (v, u). NaN marks no mask, or no visible direction. Where side lobes were
    minimised without a stated level, their ceiling is the level reached.
    """

    kind: Literal["cut", "cone", "map"]
    frequency_hz: float
    axis: Floats
    gain_dbi: Floats
    ceiling_dbi: Floats
    floor_dbi: Floats
    cross_polar_dbi: Floats | None


def trace(model: PatternModel, beam: Beam, region: Region | None = None) -> Trace:
    """The pattern over the goal's region or another, for the model or one of `model.band`."""
    goal = beam.goal
    region = region or (goal.region if isinstance(goal, PencilBeam) else None) or "plane"
    metrics = min(beam.band, key=lambda each: abs(each.frequency_hz - model.frequency_hz))
    kind: Literal["cut", "cone", "map"]
    axis: Floats
    shape: tuple[int, ...]
    if region == "hemisphere":
        kind, axis = "map", np.linspace(-1, 1, int(np.clip(6 / model.lobe_width, 60, 200)) * 2 + 1)
        uv = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        where, shape = from_uv(uv), (len(axis),) * 2
        visible = (np.hypot(*uv.T) <= 1) & model.covers(where)
    else:
        kind = "cone" if region == "cone" else "cut"
        curve = zones.cone(metrics.theta_deg, 0, 360)
        curve = curve if region == "cone" else zones.plane(metrics.phi_deg, -90, 90)
        where = curve.samples(model)
        axis, shape, visible = where[:, curve.axis], (len(where),), np.ones(len(where), bool)
    weights = beam.weights / np.linalg.norm(beam.weights)

    def gain(polarisation: str) -> Floats:
        values = np.full(len(where), np.nan)
        values[visible] = power_db(model.power(weights, where[visible], polarisation))
        return values.reshape(shape)

    ceiling, floor = np.full(len(where), np.nan), np.full(len(where), np.nan)
    for mask in goal.masks(model):
        bound = mask.bound_db(where) + metrics.scale_dbi
        if mask.minimised:
            stated = [check.limit for check in beam.checks if check.name == SIDE_LOBES]
            bound += stated[0] if stated else metrics.sll_db or 0
        bound[~(mask.zone.holds(where) & visible)] = np.nan
        if mask.floor:
            floor = np.fmax(floor, bound)
        else:
            ceiling = np.fmin(ceiling, bound)
    cross = gain(model.cross_polar or "") if metrics.cross_polar_db is not None else None
    masks = ceiling.reshape(shape), floor.reshape(shape)
    return Trace(kind, model.frequency_hz, axis, gain(""), *masks, cross)
