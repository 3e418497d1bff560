"""What ignoring mutual coupling would have cost (Pirhadi and others 2014, Figure 4).

Each beam is synthesised again on copies of the lone element's pattern. Both sets of weights are
then judged on the embedded patterns.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from sbo.arrays.simulated import SimulatedArray
from sbo.campaign.beams import BeamDesign
from sbo.campaign.feed import trace_table
from sbo.synthesis import (
    Beam,
    Method,
    PatternModel,
    Trace,
    evaluate,
    pattern_model,
    synthesise,
    trace,
)
from sbo.synthesis.limits import without_reflections
from solvers.model import Request
from solvers.results.ideal import IdealArray
from solvers.results.responses import EmbeddedPatterns
from solvers.units import Floats

PREDICTED = "without coupling, predicted"
UNCOUPLED = "without coupling, full-wave"
COUPLED = "with coupling, full-wave"


@dataclass(frozen=True, eq=False)
class CouplingComparison:
    """`figures` has a row for each beam, case and frequency. `traces` are the first beam's."""

    figures: pd.DataFrame
    traces: dict[str, Trace]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        cuts = [trace_table([cut]).assign(case=case) for case, cut in self.traces.items()]
        return {"coupling": self.figures, "coupling_patterns": pd.concat(cuts, ignore_index=True)}


def uncoupled_patterns(
    array: SimulatedArray, requests: Sequence[Request] | None = None
) -> EmbeddedPatterns:
    """The array's patterns if each element radiated as it does alone: one run for each port.

    `requests` are those runs. By default they are in the array's own directions.
    """
    lone, count = replace(array, positions=np.zeros((1, 3))), array.element.port_count
    requests = requests or [
        replace(lone.request(f"lone element, port {port + 1}", waves), pattern=array.grid)
        for port, waves in enumerate(np.eye(count, dtype=complex))
    ]
    grid, ports = array.grid, []
    for run in array.models.fine.simulate(requests):
        assert run.far_field is not None
        copies = IdealArray(array.positions, run.far_field)
        ports.append(copies.patterns(grid.frequencies_hz, grid.theta_deg, grid.phi_deg))
    e_theta, e_phi = (
        np.stack([getattr(port, name) for port in ports], axis=1).reshape(
            array.port_count, *ports[0].e_theta.shape[1:]
        )
        for name in ("e_theta", "e_phi")
    )
    return replace(ports[0], e_theta=e_theta, e_phi=e_phi, network=None, ports_per_element=count)


def compare_coupling(
    array: SimulatedArray,
    design: BeamDesign,
    seed: int = 0,
    method: Method | None = None,
    lone: Sequence[Request] | None = None,
) -> CouplingComparison:
    exact = design.model
    ideal = pattern_model(
        uncoupled_patterns(array, lone),
        array.frequency_hz,
        band_hz=array.band_hz,
        polarisation=exact.polarisation,  # type: ignore[arg-type]
    )
    rows, traces = [], {}
    for number, beam in enumerate(design.beams, 1):
        blind = replace(beam, limits=without_reflections(beam.limits))
        optimise = partial(_weights, ideal, blind, seed, method)
        real, imaginary = array.models.choose(f"beam {number} without coupling", optimise)
        weights = real + 1j * imaginary
        cases = {
            PREDICTED: (ideal, evaluate(ideal, beam.goal, blind.limits, weights)),
            UNCOUPLED: (exact, evaluate(exact, beam.goal, beam.limits, weights)),
            COUPLED: (exact, beam),
        }
        for case, (model, judged) in cases.items():
            if number == 1:
                traces[case] = trace(model, judged, "plane")
            rows += [
                (number, case, at.frequency_hz, at.ripple_db, at.sll_db, at.gain_dbi)
                for at in judged.band
            ]
    columns = ["beam", "case", "frequency_hz", "ripple_db", "sll_db", "gain_dbi"]
    return CouplingComparison(pd.DataFrame(rows, columns=columns), traces)


def _weights(model: PatternModel, like: Beam, seed: int, method: Method | None) -> Floats:
    weights = synthesise(model, like.goal, like.limits, seed=seed, method=method).weights
    return np.array([weights.real, weights.imag])
