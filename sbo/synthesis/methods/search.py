"""Problems that are not convex: screen many starts, then finish the best of them exactly."""

from collections.abc import Sequence

import numpy as np

from sbo.synthesis.goals import ShapedBeam
from sbo.synthesis.methods.convergence import MAX_SQP_VARIABLES, MAX_TIGHT_VARIABLES, converge
from sbo.synthesis.methods.layout import Layout, element_groups
from sbo.synthesis.methods.problem import Task
from sbo.synthesis.methods.screening import descend
from sbo.synthesis.methods.terms import Term
from sbo.synthesis.steering import conventional_weights, reference_ports
from solvers.units import Complexes, Floats

# Multiplications in one pattern of every start, which sets how many starts a large array gets.
_WORK = 1e7
# (sharpness, iterations, share of the candidates kept afterwards)
_ROUNDS = ((4, 15, 0.75), (16, 25, 0.4), (64, 30, 1.0))


def search(
    task: Task, rng: np.random.Generator, starts: int | None, given: Sequence[Complexes]
) -> Complexes:
    """Good local optima as (port, candidate), the best first and exactly converged."""
    layout = task.layout()
    known = np.stack(given or [conventional_weights(task.model, task.goal)], axis=1)
    # A uniform taper is a saddle, which no gradient would leave.
    x = task.encode(layout, known) + 1e-3 * rng.standard_normal((layout.size, known.shape[1]))
    finalists: Floats = x
    others: Floats = x[:, :0]
    if starts != 0:
        others = _screened(task, layout, rng, starts, x)
        finalists = others[:, : 3 if layout.size <= MAX_TIGHT_VARIABLES else 1]
        if given and layout.size <= MAX_TIGHT_VARIABLES:
            finalists = np.concatenate([finalists, x], axis=1)
    best = converge(task, layout, finalists)
    return layout.weights(np.concatenate([best[:, None], others], axis=1))


def _screened(
    task: Task, layout: Layout, rng: np.random.Generator, starts: int | None, known: Floats
) -> Floats:
    terms = task.rough_terms()
    work = sum(term.count for term in terms) * task.model.port_count
    count = starts or int(np.clip(_WORK / work, 1, min(5 * layout.size + 16, 192)))
    x = np.concatenate([known, random_starts(task, layout, rng, count)], axis=1)
    x, cost = screen(layout, terms, x)
    # More variables or masks make many more optima, and the good ones lie near each other.
    plain = layout.size <= 20 and len(task.goal.masks(task.model)) <= 1
    for _ in range(0 if plain or layout.size > MAX_SQP_VARIABLES else 3):
        parents = x[:, np.arange(1 + count // 2) % min(x.shape[1], 1 + count // 24)]
        shaken = rng.random(parents.shape) < 0.3
        children = parents + shaken * rng.normal(0, 0.9, parents.shape)
        children[layout.splits.stop :] = parents[layout.splits.stop :]
        found, found_cost = screen(layout, terms, children)
        gained = cost[0] - found_cost[0]
        x, cost = _distinct(np.hstack([x, found]), np.append(cost, found_cost))
        if layout.size > MAX_TIGHT_VARIABLES and gained < 0.005:
            break
    return x


def screen(layout: Layout, terms: list[Term], x: Floats) -> tuple[Floats, Floats]:
    """Sharpen the cost by rounds, dropping the worst candidates after each."""
    patience = float(np.clip(layout.size / 16, 1, 3))
    for sharpness, iterations, share in _ROUNDS:
        x, cost = descend(layout, terms, x, sharpness, int(patience * iterations))
        kept = max(1, int(share * len(cost)))
        x, cost = x[:, :kept], cost[:kept]
    return _distinct(x, cost)


def _distinct(x: Floats, cost: Floats) -> tuple[Floats, Floats]:
    """The best first. Candidates of the same cost are the same optimum, or its mirror image."""
    order = np.argsort(cost, kind="stable")
    order = order[np.diff(cost[order], prepend=-np.inf) > 3e-4]
    return x[:, order], cost[order]


def random_starts(task: Task, layout: Layout, rng: np.random.Generator, count: int) -> Floats:
    if isinstance(task.goal, ShapedBeam):
        return task.encode(layout, _shaped_starts(task, task.goal, rng, count))

    def draws(chosen: slice) -> Floats:
        return rng.standard_normal((chosen.stop - chosen.start, count))

    phases = draws(layout.phases) * rng.uniform(0.2, 0.8, count)
    if layout.has_splits:
        phases[1::2] = rng.uniform(-np.pi, np.pi, phases[1::2].shape)
    levels = np.clip(0.7 + 0.15 * draws(layout.levels), 0.05 + 0.95 * layout.lowest, 0.99)
    splits = 0.5 * layout.widest * np.tanh(draws(layout.splits))
    if layout.has_splits and (is_second := reference_ports(task.model, task.goal)[1::2]).any():
        # The port that carries the beam takes the power, and the phases near the steered ones.
        swapped = np.zeros(len(splits), dtype=bool)
        swapped[element_groups(task.model, task.limits)] = is_second
        splits[swapped] = layout.widest - np.abs(splits[swapped])
        pairs = phases.reshape(len(splits), 2, count)
        pairs[swapped] = pairs[swapped, ::-1]
    return layout.variables(phases, levels, splits)


def _shaped_starts(task: Task, goal: ShapedBeam, rng: np.random.Generator, count: int) -> Complexes:
    """Least-squares fits to the curve, each with another smooth phase along it."""
    model = task.model
    where = goal.zone(with_main_lobe=True).samples(model, 4)
    rows = model.rows(where)
    rows = rows[np.argmax(np.abs(rows).sum(axis=(1, 2)))] * task.limits.driven(model)
    low, high = np.sin(np.radians(goal.span_deg))
    place = (2 * np.sin(np.radians(where[:, 0])) - low - high) / (high - low)
    wanted = 10 ** (goal.curve_db(where) / 20) * (np.abs(place) <= 1)
    # The phase's slope says which part of the aperture radiates that way.
    reach = np.pi * (high - low) / model.lobe_width / 2
    slopes = np.polynomial.chebyshev.chebvander(np.clip(place, -1, 1), 4) @ (
        rng.uniform(-1, 1, (5, count)) * np.array([[0.6], [0.8], [0.4], [0.3], [0.3]])
    )
    phases = reach * np.cumsum(slopes * np.gradient(place)[:, None], axis=0)
    return np.linalg.lstsq(rows, wanted[:, None] * np.exp(1j * phases), rcond=0.05)[0]
