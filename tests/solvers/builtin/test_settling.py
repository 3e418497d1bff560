"""A run stops early only where going on would change nothing."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.engine_cases import Difference, answer, catalogue, patches, request_for
from solvers import FDTD, Ground, Laminate, Material, Port, Sheet, Structure
from solvers.builtin.settling import Settling
from solvers.builtin.tail import Tail
from tests.solvers.builtin.problems import HZ, MM, dipole, patch

# A third of what the two engines may differ by.
SETTLED = Difference(s=0.003, gain_db=0.02, efficiency=0.002, field=0.005)


def meander(legs, is_open=False):
    """A matched line that is many times as long as its board, and so long silent at its ports."""
    half, pitch, length, top = 0.6 * MM, 4 * MM, 30 * MM, 1.27 * MM
    parts = []
    for leg in range(legs):
        y, turn = leg * pitch, length * (1 - leg % 2)
        parts.append(Sheet.rectangle("line", (-half, length + half), (y - half, y + half), top))
        if leg + 1 < legs:
            parts.append(Sheet.rectangle("line", (turn - half, turn + half), (y, y + pitch), top))
    ends = [(-half, 0), (length + half if legs % 2 else -half, y)][: 2 - is_open]
    parts += [Port((x, y - half, 0), (x, y + half, top)) for x, y in ends]
    layers = Ground(0), Laminate(Material("alumina", 9.8), (0, top))
    return Structure(HZ, tuple(parts), layers, ((-3 * MM, 33 * MM), (-3 * MM, legs * pitch)))


# Each with the periods of its long run.
CASES = {
    "dipole": (dipole, 60),
    "slot-fed patch": (lambda: catalogue("slot-fed-patch"), 150),
    "dielectric resonator": (lambda: catalogue("dielectric-resonator"), 150),
    "array": (lambda: patches(3), 100),
    "two modes of high Q": (lambda: patch(0.2 * MM, 1.2 * MM), 250),
    "long line": (lambda: meander(5), 120),
    "long line with an echo": (lambda: meander(3, is_open=True), 150),
}


@pytest.mark.parametrize("name", CASES)
def test_a_far_longer_run_gives_the_same(name, monkeypatch):
    draw, periods = CASES[name]
    request, engine = request_for(draw(), field_count=5), FDTD("sketch")
    problem = engine.problem(request)
    usual = answer(engine, problem, request.pattern)
    waves_alone = answer(engine, replace(problem, field_frequencies_hz=()), None)
    late = property(lambda self: int(periods / problem.carrier_hz / self.interval_s))
    monkeypatch.setattr(Settling, "earliest", late)
    longer = answer(engine, problem, request.pattern)
    for run in (usual, waves_alone):
        assert Difference.of(run, longer).is_within(SETTLED), Difference.of(run, longer)


def test_a_high_q_costs_few_steps_whatever_ring_down_was_guessed():
    """Its modes take 100 periods to fall to a tenth."""
    engine = FDTD("sketch")
    problem = engine.problem(replace(request_for(patch(0.2 * MM, 1.2 * MM)), pattern=None))
    steps = {engine.run(replace(problem, ring_cycles=guess)).steps for guess in (0.1, 500)}
    assert len(steps) == 1
    assert steps.pop() < problem.steps_in(40)


@given(st.integers(0, 10_000), st.integers(1, 6))
def test_the_tail_gives_the_whole_transform_of_damped_oscillations(seed, count):
    random, times = np.random.default_rng(seed), np.arange(60.0)
    centres = random.permutation(np.linspace(0.1, 0.35, 6))[:count] + random.uniform(0, 0.02)
    poles = np.exp(np.pi * centres * (2j - 1 / 10 ** random.uniform(1, 2.7, count)))
    amplitudes = random.normal(size=(count, 5, 2)) @ [1, 1j]
    samples = (poles ** times[:, None] @ amplitudes).real.astype(np.float32).astype(float)
    frequencies = np.append(centres, np.linspace(0.05, 0.4, 30))
    delays = np.exp(-2j * np.pi * frequencies)[:, None]
    exact = (1 / (1 - poles * delays)) @ amplitudes / 2
    exact += (1 / (1 - poles.conj() * delays)) @ amplitudes.conj() / 2
    # The last channel is left out of the fit, as the near field is.
    window = Tail.fit(samples[:, :-1], 30, 1.0).window(frequencies, times)
    errors = np.abs((window * delays**times) @ samples - exact)
    assert errors.max() < 1e-3 * np.abs(exact).max()
