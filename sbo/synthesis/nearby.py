"""The best weights within a step of given ones, for a model that is exact only at those."""

from dataclasses import dataclass, replace

import numpy as np

from sbo.synthesis.beam import Beam
from sbo.synthesis.evaluation import judge
from sbo.synthesis.limits import Limits
from sbo.synthesis.methods.problem import Task
from sbo.synthesis.methods.search import search
from sbo.synthesis.methods.terms import Power, Ratio, Term
from sbo.synthesis.patterns import PatternModel
from solvers.units import Complexes


@dataclass(frozen=True)
class _TrustedTask(Task):
    centre: Complexes
    trust_radius: float

    def _terms(self, per_lobe: float | None, dtype: type, first: int) -> list[Term]:
        unit, identity = self.centre / np.linalg.norm(self.centre), np.eye(len(self.centre)) + 0j
        away, whole = (
            Power(rows[:, None], first, dtype)
            for rows in (identity - np.outer(unit, unit.conj()), identity)
        )
        step = Ratio("trust_radius", away, whole, self.trust_radius**2)
        return [*super()._terms(per_lobe, dtype, first), step]


def best_nearby(model: PatternModel, beam: Beam, aim: Limits, trust_radius: float) -> Beam:
    """The local optimum under the limits `aim`, judged by the beam's own.

    `trust_radius` is the sine of the angle from the beam's weights, so 1 is no bound.
    """
    task = _TrustedTask(model, beam.goal, aim, beam.weights, trust_radius)
    weights = search(task, np.random.default_rng(0), 0, [beam.weights])[:, 0]
    return replace(judge(model, beam.goal, beam.limits, weights), method=beam.method)
