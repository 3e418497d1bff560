"""The whole antenna: a feed joined to an array's S-matrix and embedded patterns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sbo.feed.circuit import drive
from sbo.feed.design import Feed, load_matrices
from solvers.errors import InputError
from solvers.responses import EmbeddedPatterns, FarField
from solvers.units import Complexes, amplitude_db, power_db


@dataclass(frozen=True, eq=False)
class FedArray:
    """What 1 W into the feed does, at each frequency of the patterns.

    `waves` is (frequency, port), in √W into the array. In `figures`, `efficiency` is the share of
    that watt that the elements accept; their own loss is in `gain_dbi`, the peak realized gain.
    """

    waves: Complexes
    far_field: FarField
    figures: pd.DataFrame


def join_array(feed: Feed, patterns: EmbeddedPatterns) -> FedArray:
    """Solve the feed and the array together. Without an S-matrix the ports count as matched."""
    if patterns.port_count != len(feed.weights):
        raise InputError(
            f"the feed has {len(feed.weights)} outputs, but there are patterns for "
            f"{patterns.port_count} ports. Give one weight for each port."
        )
    frequencies = np.asarray(patterns.frequencies_hz)
    load = load_matrices(patterns.network, frequencies, feed.weights, feed.board)
    scattering = feed.network(frequencies).s
    reflection, waves = drive(scattering, load)
    returned = np.zeros_like(waves) if load is None else np.einsum("fmn,fn->fm", load, waves)
    far_field = patterns.combine(waves)
    figures = {
        "frequency_hz": frequencies,
        "input_match_db": amplitude_db(reflection),
        "feed_loss_db": -power_db(_power(scattering[:, 1:, 0])),
        "array_reflection_db": power_db(_power(returned) / _power(waves)),
        "efficiency": _power(waves) - _power(returned),
        "gain_dbi": far_field.gain_dbi().max(axis=(1, 2)),
    }
    if load is None:
        figures["array_reflection_db"] = np.full(len(frequencies), np.nan)
    return FedArray(waves, far_field, pd.DataFrame(figures))


def _power(waves: Complexes) -> np.ndarray:
    return np.sum(np.abs(waves) ** 2, axis=-1)
