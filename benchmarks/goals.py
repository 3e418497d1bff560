"""The gallery's goals from random starts, beside optimisers that use the fine model alone.

A cost is all solver time over the time of one fine run. It resumes from the cache.
"""

import argparse
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed

import sbo
import solvers
from benchmarks.figures import Figure, show
from benchmarks.metered import metered_models
from benchmarks.tuning_peers import PEERS, Finished, run_peer
from sbo.optimise.result import TunedElement
from sbo.optimise.simulation import Simulator
from sbo.optimise.space import DesignSpace
from sbo.project.load import Project

PROBLEMS = (
    "probe-fed-patch",
    "circularly-polarised-patch",
    "stacked-patch",
    "dual-band-inverted-f",
    "e-shaped-patch",
)
BESIDE_PEERS = ("circularly-polarised-patch", "e-shaped-patch")
# The engine was developed on seeds under 100.
SEEDS = (101, 102, 103, 104, 105)
MESH = "medium"
SHARE_MET, MOST_COST, MANY_VARIABLES, MOST_COST_OF_MANY = 0.9, 25, 8, 40
PEER_PATIENCE = 4


@dataclass(frozen=True)
class Outcome:
    met: bool
    cost: float
    fine_runs: int
    coarse_runs: int = 0


def problem(name: str, mesh: str) -> Project:
    return sbo.load_project(name, {"models.fine.mesh": mesh})


def random_start(element: sbo.Element, seed: int) -> sbo.Element:
    """Uniform over the designs inside the bounds that can be drawn."""
    space, random = DesignSpace(element), np.random.default_rng(seed)
    while not space.is_valid(point := random.uniform(size=len(space))):
        pass
    return space.element(point)


def tune(project: Project, seed: int) -> tuple[TunedElement, Outcome]:
    settings, element = project.settings, project.starting_element()
    coarse, fine = metered_models(project)
    goals = settings.element.all_goals(settings.frequency, None, project.path.parent, 1)
    with warnings.catch_warnings(action="ignore", category=solvers.DataWarning):
        tuned = sbo.tune_element(sbo.Models(coarse, fine), random_start(element, seed), goals)
    cost = (coarse.total + fine.total) / np.mean(list(fine.seconds.values()))
    return tuned, Outcome(tuned.met, cost, tuned.fine_runs, tuned.coarse_runs)


def ours(project: Project, seed: int) -> Outcome:
    return tune(project, seed)[1]


def peer(project: Project, seed: int, name: str) -> Outcome:
    """It lowers the worst goal's excess over its limit, as our own search does."""
    tuned, own = tune(project, seed)
    goals, like, (_, fine) = tuned._objective, tuned._search.simulator, metered_models(project)
    simulator = Simulator(
        sbo.Models(fine, fine), goals.space, like.sampling, like.pattern, like.directions
    )
    levels = []

    def objective(point: np.ndarray) -> float:
        point = goals.space.snapped(np.clip(point, 0, 1))
        run = simulator.try_fine(point) if goals.space.is_valid(point) else None
        if run is None:
            return max(levels, default=3.0) + 0.1
        levels.append(float(goals.of_run(run).worst[0]))
        if levels[-1] <= 0 or simulator.fine_designs >= PEER_PATIENCE * own.cost:
            raise Finished
        return levels[-1]

    with warnings.catch_warnings(action="ignore"):
        run_peer(name, objective, goals.space.point(tuned.start))
    met = min(levels) <= 0
    # A peer that gives up early is charged as one that is stopped.
    cost = simulator.fine_designs if met else PEER_PATIENCE * own.cost
    return Outcome(met, cost, simulator.fine_designs)


def _described(outcomes: Sequence[Outcome]) -> str:
    costs = ", ".join(f"{each.cost:.0f}{'' if each.met else '*'}" for each in outcomes)
    met = sum(each.met for each in outcomes)
    return f"{met} of {len(outcomes)} met, median {_median(outcomes):.1f} ({costs})"


def _median(outcomes: Sequence[Outcome]) -> float:
    return float(np.median([each.cost for each in outcomes]))


def measure(
    names: Sequence[str] = PROBLEMS,
    seeds: Sequence[int] = SEEDS,
    mesh: str = MESH,
    peers: Sequence[str] = tuple(PEERS),
    jobs: int = 2,
) -> Iterator[Figure]:
    """A cost with * did not meet the goals."""
    found, spread = {}, Parallel(jobs)
    for name in names:
        project = problem(name, mesh)
        found[name] = spread(delayed(ours)(project, seed) for seed in seeds)
        variables = len(project.starting_element().bounds)
        limit = MOST_COST if variables < MANY_VARIABLES else MOST_COST_OF_MANY
        work, met = f"{name}, {variables} variables", _median(found[name]) <= limit
        yield Figure(work, _described(found[name]), target=f"median {limit}", met=met)
    share = float(np.mean([each.met for outcomes in found.values() for each in outcomes]))
    yield Figure("Starts that meet every goal", f"{share:.0%}", "", "90%", share >= SHARE_MET)
    for name in filter(BESIDE_PEERS.__contains__, names):
        for other in peers:
            theirs = spread(delayed(peer)(problem(name, mesh), seed, other) for seed in seeds)
            ratio = _median(found[name]) / _median(theirs)
            beside = f"{other}: {_described(theirs)}"
            yield Figure(name, f"{ratio:.2f} of its cost", beside, "a third", ratio <= 1 / 3)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.goals", description=__doc__)
    parser.add_argument("names", nargs="*", default=PROBLEMS, help="shipped projects with goals")
    parser.add_argument("--seeds", nargs="+", type=int, default=SEEDS)
    parser.add_argument("--mesh", default=MESH, help="of the fine model")
    parser.add_argument("--peers", nargs="*", choices=list(PEERS), default=list(PEERS))
    parser.add_argument("--jobs", type=int, default=2)
    show(measure(**vars(parser.parse_args())))


if __name__ == "__main__":
    main()
