"""One run of the engine: set it up, step until it has settled, and return its records."""

from __future__ import annotations

import math
import time
from contextlib import closing
from dataclasses import replace

import numpy as np

from solvers.builtin.axis import Axis
from solvers.builtin.coefficients import initial_state
from solvers.builtin.cost import expected_steps
from solvers.builtin.cut.grid import CutGrid
from solvers.builtin.layout import Layout
from solvers.builtin.recorder import Recorder
from solvers.builtin.settling import WAVES, Settling
from solvers.builtin.sources import Pulse, Sources
from solvers.builtin.staircase import fill
from solvers.builtin.stepper import Stepper
from solvers.builtin.symmetry import mirrors
from solvers.builtin.tail import Tail
from solvers.builtin.wires.exchange import Exchange
from solvers.builtin.wires.mirrors import shared_mirrors
from solvers.builtin.wires.network import Network
from solvers.errors import SimulationError
from solvers.fdtd.post.response import Records
from solvers.fdtd.problem import MOST_STEPS, Problem
from solvers.running.machine import return_freed_memory
from solvers.running.supervision import supervisor
from solvers.units import Floats

# A run gives up after this many times its expected ring-down, or these periods if that is more.
MOST_RING_DOWNS, PATIENCE_CYCLES = 10, 300
# Each check follows this share more samples than the last.
CHECK_SHARE = 0.08
# Progress is told after about so many cell updates, which take about ten seconds.
UPDATES_PER_REPORT = 4e9


def simulate(problem: Problem, threads: int | None = None) -> Records:
    start = time.thread_time()
    run = Run(problem, threads)
    return_freed_memory()
    with closing(run.stepper):
        tail = run.settle()
    recorder, steps, helpers_seconds = run.recorder, run.stepper.steps, run.stepper.helpers_seconds
    ports = recorder.ports(run.times, run.samples, tail.window)
    # The fields make room for their spectra.
    del run
    ports.check_alive(problem.driven_ports, problem.carrier_hz)
    fields = recorder.near_field() if problem.field_frequencies_hz else None
    return Records(ports, fields, time.thread_time() - start + helpers_seconds, steps)


class Run:
    """The fields of a problem, and the samples that have been taken of them."""

    def __init__(self, problem: Problem, threads: int | None = None) -> None:
        self.problem, self.pulse = problem, Pulse.over(*problem.band_hz)
        time_step = problem.grid.time_step
        media = problem.grid.take_media() if isinstance(problem.grid, CutGrid) else fill(problem)
        sources = Sources.of(problem)
        media.add_absorbing_walls(problem)
        signs = mirrors(problem, media, sources)
        network = Network.of(problem, media) if problem.grid.circuit.branches else None
        signs = shared_mirrors(problem, network, signs) if network else signs
        axes = tuple(Axis.of(problem, axis, sign) for axis, sign in enumerate(signs))
        layout = replace(Layout.fastest(axes, media), spare=2 * len(network.ohms) if network else 0)
        state = initial_state(layout, media, sources, self.pulse.samples(time_step), time_step)
        self.recorder = Recorder(problem, layout, media, network)
        interval = max(1, int(1 / (2 * self.pulse.highest_hz * time_step)))
        self.interval_s = interval * time_step
        after_step = Exchange(network, problem.grid, layout, state).advance if network else None
        self.stepper = Stepper(state, self.recorder.monitors, interval, threads, after_step)
        self.samples = np.zeros((0, self.recorder.probe_count))
        self._expected_steps, self._reported = expected_steps(problem), 0.0

    @property
    def times(self) -> Floats:
        return self.interval_s * np.arange(1, len(self.samples) + 1)

    def settle(self) -> Tail:
        """Step until the records are whole, and return the tail that ends those of the ports."""
        problem, quiet = self.problem, math.ceil(self.pulse.seconds / self.interval_s)
        settling = Settling(self.recorder, self.interval_s, quiet)
        cycles = max(MOST_RING_DOWNS * problem.ring_cycles, PATIENCE_CYCLES)
        most = min(
            cycles / problem.carrier_hz / self.interval_s, MOST_STEPS / self.stepper.interval
        )
        self.advance(settling.earliest)
        while (unrest := settling.unrest(self.samples)) >= 1:
            if len(self.samples) > most:
                raise SimulationError(
                    f"the fields had not died away after {self.times[-1] * problem.carrier_hz:.0f} "
                    f"periods (the waves still change by about {unrest * WAVES:.1%}). Look for a "
                    "closed cavity without loss, or raise the structure's `ring_cycles`."
                )
            self.advance(max(2, int(CHECK_SHARE * (len(self.samples) - quiet))))
        if problem.field_frequencies_hz:
            # The near field's past samples are not kept, so its window falls on those to come.
            tail = settling.shortest_tail(self.samples)
            self.advance(tail.order, tail)
        return settling.tail(self.samples)

    def advance(self, count: int, tail: Tail | None = None) -> None:
        """Take more samples. With a `tail`, they are the near field's last."""
        frequencies = np.array(self.problem.field_frequencies_hz, dtype=float)
        times = self.interval_s * (len(self.samples) + np.arange(1, count + 1))
        window = 1 if tail is None else tail.window(frequencies, times).T
        phasors = 2 * self.interval_s * window * np.exp(-2j * np.pi * np.outer(times, frequencies))
        values = np.empty((count, self.samples.shape[1]))
        parts = phasors.astype(np.complex64, "C").view(np.float32)
        at_once = math.ceil(UPDATES_PER_REPORT / self.stepper.updates)
        for first in range(0, count, at_once):
            self.stepper.advance(parts[first : first + at_once], values[first : first + at_once])
            self._report()
        self.samples = np.concatenate([self.samples, values])

    def _report(self) -> None:
        """A run's length is not known beforehand, so the share slows as it nears 1."""
        updates = self.stepper.updates * self.stepper.steps / self.stepper.interval
        if updates - self._reported >= UPDATES_PER_REPORT:
            self._reported, share = updates, self.stepper.steps / self._expected_steps
            supervisor().progress(share if share < 0.8 else 1 - 0.16 / share)
