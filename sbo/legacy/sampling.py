"""Up to edition 2, no grid of directions knew an element's size, and no sweep was widened."""

import numpy as np

from sbo.arrays.simulated import SimulatedArray
from sbo.legacy.rules import replaces
from sbo.optimise.sampling import Sampling, step_deg


@replaces(step_deg, until=2)
def usual_step(usual_deg: float, *_: float) -> float:
    return usual_deg


@replaces(Sampling.widened, until=2)
def never_widened(sampling: Sampling) -> Sampling:
    return sampling


@replaces(SimulatedArray.length, until=2)
def between_centres(array: SimulatedArray) -> float:
    return float(np.ptp(array.positions, axis=0).max())
