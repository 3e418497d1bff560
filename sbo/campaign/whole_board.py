"""The figures of a board's own run, from its connectors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sbo.arrays.simulated import SimulatedArray
from sbo.campaign.feed import through_feed
from sbo.campaign.workflow import beam_model
from sbo.project.settings import ProjectSettings
from sbo.surrogates.secant import field_of, secant_patterns
from sbo.synthesis import Beam, PencilBeam, Trace, synthesise
from solvers.model import Response
from solvers.results.responses import EmbeddedPatterns, unit_vectors
from solvers.units import Complexes, Floats, power_db

# The next board has other copper and another mesh. Phases a few degrees off lift a lobe this far.
ROOM_DB = 1.5


def board_figures(run: Response) -> pd.DataFrame:
    """At each frequency of the pattern. The losses are the feed's and the elements' together."""
    field, power = field_of(run), run.power
    assert power is not None
    share = np.interp(field.frequencies_hz, run.frequencies_hz, run.reflected_share())
    sent = [np.sum(np.abs(run.incident_at(each)) ** 2) for each in field.frequencies_hz]
    return pd.DataFrame(
        {
            "frequency_hz": field.frequencies_hz,
            "input_match_db": power_db(share),
            "gain_dbi": field.gain_dbi().max(axis=(1, 2)) - power_db(np.array(sent)),
            "radiation_efficiency": power.radiation_efficiency,
            "total_efficiency": power.radiation_efficiency * (1 - share),
            "power_imbalance": power.imbalance,
        }
    )


def beam_figures(
    run: Response, array: SimulatedArray, beam: Beam, settings: ProjectSettings
) -> tuple[tuple[Trace, ...], pd.DataFrame]:
    """The run's pattern, judged as its beam's is, beside that of an ideal feed."""
    field, patterns = field_of(run), _as_on_the_board(array.ideal_patterns, run, beam.weights)
    waves = np.tile(beam.weights / np.linalg.norm(beam.weights), (len(field.frequencies_hz), 1))
    traces, figures = through_feed(beam_model(settings, patterns), beam, waves)
    ideal = pd.DataFrame([vars(each) for each in beam.band])[list(figures)].astype(float)
    peaks = [_peak(gain, field.theta_deg, field.phi_deg) for gain in field.gain_dbi()]
    aim = unit_vectors(beam.metrics.theta_deg, beam.metrics.phi_deg)
    figures["pointing_error_deg"] = np.degrees(np.arccos(np.clip(np.array(peaks) @ aim, -1, 1)))
    return traces, figures.join(ideal.add_prefix("ideal_"))


def better_waves(
    run: Response,
    patterns: EmbeddedPatterns,
    waves: Complexes,
    beam: Beam,
    settings: ProjectSettings,
) -> Complexes:
    """What the feed should deliver, where `waves` gave the run's pattern.

    The board's edges and the feed's own radiation add a field that the array alone lacks. The beam
    is synthesised again with it, and with room under a limit on its side lobes.
    """
    model = beam_model(
        settings, replace(_as_on_the_board(patterns, run, waves), network=patterns.network)
    )
    goal = beam.goal
    if isinstance(goal, PencilBeam) and goal.max_sll_db is not None:
        goal = replace(goal, max_sll_db=goal.max_sll_db - ROOM_DB)
    found = synthesise(model, goal, beam.limits, seed=settings.seed, start=beam.weights).weights
    return found / np.abs(found).max()


def _as_on_the_board(
    patterns: EmbeddedPatterns, run: Response, waves: Complexes
) -> EmbeddedPatterns:
    """With the least change that makes their field for `waves` the run's."""
    field, size = field_of(run), np.linalg.norm(run.incident[0]) / np.linalg.norm(waves)
    sent = np.tile(size * waves, (len(field.frequencies_hz), 1))
    stand_in = Response(field.frequencies_hz, sent, 0 * sent, field)
    return replace(secant_patterns(patterns, [stand_in]), network=None)


def worst_match_db(run: Response, bands: Sequence[Floats]) -> float:
    places = np.concatenate([np.linspace(band[0], band[-1], 101) for band in bands])
    return float(power_db(np.interp(places, run.frequencies_hz, run.reflected_share()).max()))


def _peak(gain_dbi: Floats, theta_deg: Floats, phi_deg: Floats) -> Floats:
    row, column = np.unravel_index(np.argmax(gain_dbi), gain_dbi.shape)
    return unit_vectors(theta_deg[row], phi_deg[column])
