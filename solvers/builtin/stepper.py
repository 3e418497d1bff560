"""Advancing the fields from sample to sample, on one thread or on several."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise

import numpy as np

from solvers.builtin import kernel
from solvers.builtin.kernel import Indices, Monitors, Singles, State
from solvers.builtin.lanes import LANES
from solvers.builtin.recorder import MOST_THREADS
from solvers.running.supervision import supervisor
from solvers.units import Floats

# What a sweep keeps in use: a share of the last cache. Tiles that fit the second are too small.
CACHE_BYTES = 6_000_000
MOST_DEPTH = 16
# The share of the time for which threads may wait for the first sweeps of a sample.
WAITING_SHARE = 0.05
# Cell updates in one call of the kernel: about a tenth of a second, so Ctrl-C is soon seen.
UPDATES_AT_ONCE = 50e6
# Cell updates for each sample that pay for a thread.
UPDATES_PER_THREAD = 3e6
# A sweep is cut into so many pieces for each thread, so that the next sweep can soon follow it.
PIECES_PER_THREAD = 8


class Stepper:
    """Takes `interval` steps, which are `updates` of a cell, for each sample.

    `helpers_seconds` is the processor time of the threads other than the caller's. With work to do
    `after_step`, a sweep is one step deep, and so keeps to one thread.
    """

    def __init__(
        self,
        state: State,
        monitors: Monitors,
        interval: int,
        threads: int | None,
        after_step: Callable[[int], None] | None = None,
    ) -> None:
        self._after_step = after_step
        self.state, self.monitors, self.interval = state, monitors, interval
        self.steps, self.helpers_seconds = 0, 0.0
        self._supervisor = supervisor()
        self._cores = self._supervisor.cores if threads is None else lambda: threads
        planes, rows, vectors = state.shape
        self.updates = planes * rows * vectors * LANES * interval
        row_bytes = (
            (state.fields.nbytes + sum(each.nbytes for each in state.memories)) / planes / rows
        )
        self._depth, self._tile = _blocking(CACHE_BYTES / row_bytes, rows)
        self._pool = ThreadPoolExecutor(MOST_THREADS - 1, "fdtd")

    def close(self) -> None:
        self._pool.shutdown()

    def advance(self, phasors: Singles, values: Floats) -> None:
        """Fill each row of `values`, and add to the spectra with the same row of `phasors`."""
        useful = min(MOST_THREADS, self.interval, int(self.updates / UPDATES_PER_THREAD))
        threads = max(1, min(useful, self._cores())) if useful > 1 else 1
        if threads == 1 and not self._after_step and self.updates < UPDATES_AT_ONCE:
            count, depths = int(UPDATES_AT_ONCE / self.updates), self._depths(1)
            for first in range(0, len(values), count):
                self._supervisor.check()
                own, rows = phasors[first : first + count], values[first : first + count]
                kernel.march(self.state, self.monitors, self.steps, depths, self._tile, own, rows)
                self.steps += len(rows) * self.interval
            return
        for own, row in zip(phasors, values, strict=True):
            if self._after_step:
                for step in range(self.steps, self.steps + self.interval):
                    self._supervisor.check()
                    kernel.sweep(self.state, step, 1, self.state.shape[1], 0, self.state.shape[0])
                    self._after_step(step)
            else:
                relay = _Relay(self._depths(threads))
                self._together(partial(self._sweeps, relay), threads, relay.abandon)
            self.steps += self.interval
            kernel.read_probes(self.state.fields, self.monitors, row)
            if own.size:
                self._together(
                    partial(kernel.transform, self.state.fields, self.monitors, own), threads
                )

    def _depths(self, threads: int) -> Indices:
        """The steps of each sweep between two samples. Each thread gets as many sweeps."""
        depth: float = self._depth
        if threads > 1:
            # Each thread starts about one and a half depths behind the one before it.
            planes = WAITING_SHARE * self.state.shape[0] * self.interval
            depth = min(depth, math.sqrt(planes / (1.5 * threads * (threads - 1))))
        count = min(self.interval, threads * math.ceil(self.interval / depth / threads))
        return np.diff(np.arange(count + 1, dtype=np.int64) * self.interval // count)

    def _together(
        self,
        work: Callable[[int, int], None],
        threads: int,
        abandon: Callable[[], None] = lambda: None,
    ) -> None:
        """`abandon` frees those that wait for a thread which failed, or which Ctrl-C stopped."""

        def timed(part: int) -> float:
            start = time.thread_time()
            try:
                work(part, threads)
            except BaseException:
                abandon()
                raise
            return time.thread_time() - start

        try:
            others = [self._pool.submit(timed, part) for part in range(1, threads)]
            work(0, threads)
            self.helpers_seconds += sum(each.result() for each in others)
        except BaseException:
            abandon()
            raise

    def _sweeps(self, relay: _Relay, part: int, threads: int) -> None:
        """Every so many sweeps, each following the one before it at a safe distance."""
        for index in range(part, len(relay.depths), threads):
            depth, step = relay.depths[index], self.steps + sum(relay.depths[:index])
            fronts = self.state.shape[0] + depth - 1
            pieces = math.ceil(self.updates * depth / self.interval / UPDATES_AT_ONCE)
            if threads > 1:
                pieces = max(pieces, min(PIECES_PER_THREAD * threads, fronts // depth))
            for first, last in pairwise(fronts * each // pieces for each in range(pieces + 1)):
                self._supervisor.check()
                if not relay.wait_for(index, min(last + 1, self.state.shape[0])):
                    return
                kernel.sweep(self.state, step, depth, self._tile, first, last)
                relay.finish(index, last - depth + 1)


class _Relay:
    """How many planes each sweep has finished."""

    def __init__(self, depths: Indices) -> None:
        self.depths: list[int] = depths.tolist()
        self._planes = [0] * len(depths)
        self._abandoned = False
        self._change = threading.Condition()

    def wait_for(self, sweep: int, planes: int) -> bool:
        """Whether the sweep may go on."""
        with self._change:
            self._change.wait_for(
                lambda: self._abandoned or not sweep or self._planes[sweep - 1] >= planes
            )
        return not self._abandoned

    def finish(self, sweep: int, planes: int) -> None:
        with self._change:
            self._planes[sweep] = planes
            self._change.notify_all()

    def abandon(self) -> None:
        with self._change:
            self._abandoned = True
            self._change.notify_all()


def _blocking(cached_rows: float, rows: int) -> tuple[int, int]:
    """The depth and the tile for which a sweep reads least from memory for each update."""
    options = []
    for depth in range(1, MOST_DEPTH + 1):
        per_plane = cached_rows / (depth + 2)
        if per_plane >= rows:
            options.append((1 / depth, depth, rows + depth))
        else:
            tile = max(1, int(per_plane - depth / 2 - 1))
            options.append((1 / depth + 1 / tile, depth, tile))
            if tile == 1:
                break
    return min(options)[1:]
