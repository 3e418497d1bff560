"""Frequency scaling on a series-fed column, where one resonance looks like the next."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from sbo.surrogates.runs import Run
from sbo.surrogates.scaling import FrequencyScaling, fit_scaling
from sbo.surrogates.space_mapping import SpaceMapping

F0 = 5.8e9
SWEEP = np.linspace(0.75, 1.25, 251) * F0


def column(count, q, patch=1.0, line=1.0, load=1.0):
    """The reflection of resonant loads a wavelength apart. `patch` and `line` scale frequency."""
    y, detuning = 0j * SWEEP, SWEEP / (F0 * patch) - F0 * patch / SWEEP
    tangent = np.tan(2 * np.pi * SWEEP / (F0 * line) * (1 - 0.004j))
    for _ in range(count):
        y = y + load / count * (1 + 1j * q * detuning)
        y = (y + 1j * tangent) / (1 + 1j * y * tangent)
    return (1 - y) / (1 + y)


def models(seed):
    """The fine and the coarse column, as functions of three variables near zero."""
    random = np.random.default_rng(seed)
    count, q = random.integers(3, 12), random.uniform(3, 25)

    def model(patch, line, load, phase):
        def reflection(x):
            sizes = patch * (1 + x[0] / 10), line * (1 + x[1] / 10), load * (1 + x[2])
            return column(count, q, *sizes) * np.exp(1j * phase)

        return reflection

    return model(1, 1, 1, 0), model(*random.normal([1, 1, 1, 0], [0.03, 0.01, 0.2, 0.4]))


def rms(error):
    return np.sqrt(np.mean(np.abs(error) ** 2))


@settings(max_examples=60)
@given(st.integers(0, 10_000))
def test_a_scaling_never_fits_worse_than_none(seed):
    fine, coarse = (model(np.zeros(3)) for model in models(seed))
    scaling = fit_scaling(SWEEP, coarse, fine)
    known = (scaling(SWEEP) >= SWEEP[0]) & (scaling(SWEEP) <= SWEEP[-1])
    for part in (np.asarray, np.abs):
        scaled, plain = (part(each) - part(fine) for each in (scaling.apply(SWEEP, coarse), coarse))
        assert rms(scaled[known]) <= rms(plain[known])


def test_a_column_that_is_only_shifted_is_still_scaled():
    scaling = fit_scaling(SWEEP, column(8, 20, 1.012, 1.012), column(8, 20))
    assert scaling != FrequencyScaling() and abs(scaling(F0) / F0 - 1.012) < 2e-4


def test_the_surrogate_of_a_column_predicts_most_of_a_change():
    points, near = np.random.default_rng(0).uniform(-0.1, 0.1, (6, 3)), abs(SWEEP / F0 - 1) < 0.08
    errors, changes = [], []
    for fine, coarse in map(models, range(20)):
        runs = [Run(x, SWEEP, {"s": coarse(x)[:, None, None]}) for x in 0.08 * np.eye(4, 3, -1)]
        anchor = Run(np.zeros(3), SWEEP, {"s": fine(np.zeros(3))[:, None, None]})
        true = np.array([fine(x) for x in points])
        predicted = SpaceMapping().fit(runs, [anchor]).predict(points, SWEEP)[..., 0, 0]
        errors.append(rms((predicted - true)[:, near]))
        changes.append(rms((anchor.s[:, 0, 0] - true)[:, near]))
    assert np.mean(errors) < np.mean(changes) / 3
