"""How well each coarse mesh, once aligned, stands for each finer one."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import combinations

import numpy as np
import pandas as pd

from sbo.antennas.element import Element
from sbo.campaign.accuracy.subjects import reflection
from sbo.surrogates.scaling import FrequencyScaling, fit_scaling
from solvers.errors import InputError, SimulationError
from solvers.model import Response

# The error is taken this far either side of the fine model's best match.
ERROR_REACH = 0.05
TRIES_PER_DESIGN = 25


def nearby_designs(
    start: Element, count: int, step: float, seed: int, check: Callable[[Element], object]
) -> list[Element]:
    """Designs that pass `check`, with every tuned dimension `step` of its range up or down."""
    random, found = np.random.default_rng(seed), [start]
    for _ in range(TRIES_PER_DESIGN * count):
        if len(found) > count:
            break
        moved = {}
        for name, (low, high) in start.bounds.items():
            move = random.choice((-step, step)) * (high - low)
            value = start.dimensions[name]
            moved[name] = value + move if low <= value + move <= high else value - move
        design = start.with_dimensions(moved)
        if design not in found:
            with suppress(InputError, SimulationError):
                check(design)
                found.append(design)
    return found[1:]


def pair_table(
    runs: Mapping[str, Sequence[Sequence[Response]]], names: Sequence[str]
) -> pd.DataFrame:
    """`runs[mesh][design][subject]`, the coarsest mesh and the starting design first.

    The scaling is fitted at the start alone. The nearby errors are those of the worst design.
    """
    rows = []
    for coarse, fine in combinations(runs, 2):
        for index, name in enumerate(names):
            start, *nearby = [
                (c[index], f[index]) for c, f in zip(runs[coarse], runs[fine], strict=True)
            ]
            scaling = fit_scaling(
                start[0].frequencies_hz, reflection(start[0]), reflection(start[1])
            )
            row = {
                "coarse": coarse,
                "fine": fine,
                "subject": name,
                "cell_ratio": start[1].cost.cells / (start[0].cost.cells or np.nan),
                "cost_ratio": start[1].cost.seconds / (start[0].cost.seconds or np.nan),
                "alpha0_hz": scaling.alpha0_hz,
                "alpha1": scaling.alpha1,
            }
            for place, designs in (("start", [start]), ("nearby", nearby)):
                for when, applied in (("before", FrequencyScaling()), ("after", scaling)):
                    errors = (_error(*pair, applied) for pair in designs)
                    row[f"{place}_error_{when}"] = max(errors, default=np.nan)
            rows.append(row)
    return pd.DataFrame(rows)


def _error(coarse: Response, fine: Response, scaling: FrequencyScaling) -> float:
    sweep, truth = fine.frequencies_hz, reflection(fine)
    near = np.abs(sweep / sweep[np.argmin(np.abs(truth))] - 1) <= ERROR_REACH
    difference = scaling.apply(sweep, reflection(coarse)) - truth
    return float(np.sqrt(np.mean(np.abs(difference[near]) ** 2)))
