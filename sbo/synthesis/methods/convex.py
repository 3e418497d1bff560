"""Free amplitudes and phases for a pencil beam: a cone program, solved with a proof.

Side lobes are held under 1 while the field in the beam's direction is maximised. Nulls, ceilings
and gain loss are cones relative to that field. The program starts on a coarse set of directions
and gains the pattern's true peaks until its dual bound meets the true level.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sbo.synthesis.evaluation import reference_gain
from sbo.synthesis.geometry import Directions
from sbo.synthesis.goals import Mask
from sbo.synthesis.methods.cones import ClarabelProgram, ConeProgram, Cones
from sbo.synthesis.methods.interior_point import MIN_VARIABLES, MIN_VARIABLES_AREAL, DenseProgram
from sbo.synthesis.methods.layout import element_groups
from sbo.synthesis.methods.problem import Task, checked_rows
from sbo.synthesis.patterns import IdealModel
from sbo.synthesis.steering import conventional_weights, steering
from solvers.units import Complexes, Floats, amplitude_db, power_db

# "Optimal" means proven to be within this of the best possible level.
OPTIMALITY_GAP_DB = 0.02
# Nulls and ceilings are aimed at from this far inside, since their peaks move a little each round.
_MASK_MARGIN_DB = 0.001
# The same for the gain, as a share of the field.
_GAIN_MARGIN = 1e-5
# Side lobes that can vanish altogether would leave the program unbounded. They stop at -100 dB.
_MAX_NORM = 1e5


@dataclass(frozen=True)
class Relaxed:
    """The optimum without the limits that are not convex. `proven` is for that problem."""

    weights: Complexes
    proven: bool


def solve_convex(task: Task, solver: type[ConeProgram] | None = None) -> Relaxed | None:
    """None where the convex limits cannot all be met. The size chooses the `solver`."""
    model, goal = task.model, task.goal
    basis, real = _basis(task)
    beam = model.rows(goal.direction)[:, 0]
    # With two polarisations in the beam's direction, only the stronger one is linear.
    _, strengths, forms = np.linalg.svd(beam, full_matrices=False)
    form = beam[0] if len(beam) == 1 else strengths[0] * forms[0]
    c = (form @ basis).real
    if not (size := np.linalg.norm(c)):
        return None
    c, masks = c / size, goal.masks(model)
    minimising = any(mask.minimised for mask in masks)

    def tails(mask: Mask, where: Directions) -> Floats:
        rows = np.stack([part @ basis for part in checked_rows(model, where)]) / size
        # Dividing by the bound keeps the cone of a deep null as well scaled as any other.
        bound_db = mask.bound_db(where)[:, None] - (0 if mask.minimised else _MASK_MARGIN_DB)
        parts = rows.real if real else np.concatenate([rows.real, rows.imag])
        return np.ascontiguousarray(parts / 10 ** (bound_db / 20))

    blocks = [
        Cones(
            tails(mask, mask.zone.samples(model, task.convex_per_lobe)),
            head=float(mask.minimised),
            slope=float(not mask.minimised),
        )
        for mask in masks
    ]
    balls = _balls(task, float(size), minimising)
    large = masks and len(c) >= (MIN_VARIABLES_AREAL if task.is_areal else MIN_VARIABLES)
    program = (solver or (DenseProgram if large else ClarabelProgram))(c, blocks + balls)
    # The gap is closed no faster than the samples catch up with the true peaks.
    aim_db, gap_db = OPTIMALITY_GAP_DB * (0.8 if task.is_areal else 0.1), 1.0
    weights = None
    for _ in range(60):
        if not program.solve(10 ** (max(gap_db, 0.6 * aim_db) / 20) - 1):
            return None if weights is None else Relaxed(weights, False)
        weights = basis @ program.x
        level = float(power_db(model.power(weights, goal.direction))[0])
        shortfall = float(amplitude_db(program.bound / (c @ program.x)))
        between, broken = 0.0, 0.0
        for index, mask in enumerate(masks):
            where, past = mask.worst_points(model, weights)
            past -= level - (amplitude_db(c @ program.x) if mask.minimised else 0)
            if mask.minimised:
                between = float(past.max())
            else:
                broken = max(broken, float(past.max()))
            if (near := past > -gap_db / 2 - _MASK_MARGIN_DB).any():
                program.add(index, tails(mask, where[near]))
        if shortfall + between <= aim_db and not broken:
            break
        gap_db = float(np.clip(max(between, broken) / 2, gap_db / 4, gap_db))
    # The proof must be for the limits as stated, not as aimed at.
    eased = program.eased_bound(
        [10 ** (_MASK_MARGIN_DB / 20) - 1] * len(blocks) + [_GAIN_MARGIN] * len(balls)
    )
    shortfall += float(amplitude_db(eased / program.bound))
    norm = np.linalg.norm(program.x)
    other = float(power_db(1 + np.sum(strengths[1:] ** 2) * norm**2 / 10 ** (level / 10)))
    proven = shortfall + between + other <= OPTIMALITY_GAP_DB and norm < 0.5 * _MAX_NORM
    return Relaxed(basis @ program.x, bool(proven) and not model.edges)


def _balls(task: Task, size: float, minimising: bool) -> list[Cones]:
    """The limits on incident power, for a beam whose field is `size` · c·x."""
    if not minimising:
        return [Cones(None, 1.0, 0.0)]
    balls = [Cones(None, _MAX_NORM, 0.0)]
    if (loss := task.limits.max_gain_loss_db) is not None:
        conventional = conventional_weights(task.model, task.goal)
        least = reference_gain(task.model, task.goal, conventional) * 10 ** (-loss / 10)
        balls.append(Cones(None, 0.0, size / np.sqrt(least) / (1 + _GAIN_MARGIN)))
    return balls


def _basis(task: Task) -> tuple[sparse.csc_array, bool]:
    """Orthonormal columns B with w = B x for real x, and whether every pattern is then real.

    An ideal array that is its own image through its centre has an optimum whose image is its
    conjugate: the mean of any optimum and its conjugate image. That halves the variables.
    """
    model, limits = task.model, task.limits
    each, driven = model.ports_per_element, limits.driven(model)
    port = np.arange(model.port_count)
    owner = np.repeat(element_groups(model, limits), each) * each + port % each
    carrier, real = steering(model, task.goal), False
    if isinstance(model, IdealModel):
        centred = model.positions - model.positions.mean(axis=0)
        order = np.lexsort(np.round(centred / model.wavelength, 7).T)
        image = np.empty_like(order)
        image[order] = order[::-1]
        mirrored = np.abs(centred + centred[image]).max() < 1e-9 * model.wavelength
        if real := bool(mirrored and np.array_equal(driven, driven[image])):
            owner = np.minimum(port, image)
            carrier = np.exp(-1j * np.angle(model.rows(task.goal.direction)[0, 0]))
    column = np.unique(owner[driven], return_inverse=True)[1]
    values = carrier[driven] / np.sqrt(np.bincount(column)[column])
    shape = (len(port), column.max() + 1)
    even = sparse.csc_array((values, (port[driven], column)), shape=shape)
    if not real:
        return sparse.hstack([even, 1j * even], format="csc"), False
    if limits.symmetric:
        return even, True
    sign = np.sign(image - port)[driven]
    odd = sparse.csc_array((1j * sign * values, (port[driven], column)), shape=shape)
    return sparse.hstack([even, odd[:, np.unique(column[sign != 0])]], format="csc"), True
