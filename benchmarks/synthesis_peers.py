"""What a user would run in place of the engine, given a fair, vectorised objective."""

import cvxpy
import numpy as np
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from scipy.optimize import differential_evolution

from sbo.synthesis import Limits, PatternModel, PencilBeam, conventional_weights
from sbo.synthesis.geometry import from_uv
from sbo.synthesis.steering import steering
from solvers.units import Complexes, Floats


class PenalisedProblem(Problem):
    """Side-lobe level in dB plus ten times any excess gain loss, over phases and couplers."""

    def __init__(self, model: PatternModel, goal: PencilBeam, limits: Limits) -> None:
        self.carrier, self.dual = steering(model, goal), model.ports_per_element == 2
        self.rows = model.rows(np.concatenate([goal.direction, goal.zone().samples(model)]))[0].T
        uniform = abs(conventional_weights(model, goal) @ self.rows[:, 0])
        self.least_db = 20 * np.log10(uniform) - limits.max_gain_loss_db
        high = np.full(model.port_count, np.pi)
        low = -high
        if self.dual:
            low = np.append(low, np.zeros(model.element_count))
            high = np.append(high, np.full(model.element_count, np.arctan(limits.max_mode_ratio)))
        super().__init__(n_var=len(low), xl=low, xu=high)

    def weights(self, x: Floats) -> Complexes:
        phases, split = np.split(x, [len(self.carrier)], axis=-1)
        weights = self.carrier * np.exp(1j * phases)
        if self.dual:
            weights *= np.stack([np.cos(split), np.sin(split)], axis=-1).reshape(weights.shape)
        return weights

    def cost(self, x: Floats) -> Floats:
        field = np.abs(self.weights(x) @ self.rows)
        beam, lobe = 20 * np.log10([field[..., 0], field[..., 1:].max(axis=-1)])
        return lobe - beam + 10 * np.maximum(self.least_db - beam, 0)

    def _evaluate(self, x: Floats, out: dict, *args: object, **kwargs: object) -> None:
        out["F"] = self.cost(x)


def by_differential_evolution(problem: PenalisedProblem) -> Complexes:
    bounds = list(zip(problem.xl, problem.xu, strict=True))
    found = differential_evolution(
        lambda x: problem.cost(x.T), bounds, seed=0, vectorized=True, updating="deferred"
    )
    return problem.weights(found.x)


def by_cma_es(problem: PenalisedProblem) -> Complexes:
    algorithm = CMAES(x0=(problem.xl + problem.xu) / 2)
    return problem.weights(minimize(problem, algorithm, ("n_evals", 100_000), seed=1).X)


def by_genetic_algorithm(problem: PenalisedProblem) -> Complexes:
    return problem.weights(minimize(problem, GA(pop_size=200), ("n_gen", 500), seed=1).X)


OPTIMISERS = {
    "SciPy differential evolution": by_differential_evolution,
    "pymoo CMA-ES": by_cma_es,
    "pymoo GA, 200 × 500": by_genetic_algorithm,
}


def by_cvxpy(model: PatternModel, goal: PencilBeam, limits: Limits) -> Complexes:
    """The cone program as it is usually written, on a u-v grid of six points a lobe."""
    axis = np.arange(-1, 1.001, model.lobe_width / 6)
    uv = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    where = from_uv(uv[np.hypot(*uv.T) <= 1])
    lobes, beam = model.rows(where[goal.outside_main_lobe(where)])[0], model.rows(goal.direction)
    weights = cvxpy.Variable(model.port_count, complex=True)
    most_norm = 10 ** (limits.max_gain_loss_db / 20) / np.sqrt(model.port_count)
    constraints = [beam[0] @ weights == 1, cvxpy.norm(weights) <= most_norm]
    cvxpy.Problem(cvxpy.Minimize(cvxpy.max(cvxpy.abs(lobes @ weights))), constraints).solve()
    return weights.value
