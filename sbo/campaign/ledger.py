"""What each stage of a campaign cost, and the news of it while it runs."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass

import pandas as pd

from solvers.errors import DataWarning
from solvers.events import (
    Event,
    Observer,
    RunFailed,
    RunFinished,
    RunProgress,
    RunStarted,
    RunWaiting,
)

# A run tells how far it is only after this long without other news.
QUIET_SECONDS = 5.0
COMPILE_SECONDS = 10.0


@dataclass(frozen=True)
class Progress:
    """One line of news. `seconds_left` is rough, and None where it is unknown."""

    stage: str
    text: str
    runs: int
    cache_hits: int
    seconds_left: float | None


Listener = Callable[[Progress], None]


@dataclass
class _Stage:
    stage: str
    fine_runs: int = 0
    coarse_runs: int = 0
    cached: int = 0
    solver_seconds: float = 0.0
    wall_seconds: float = 0.0


class Ledger:
    """`solver_seconds` are processor time, and a cached run counts what it once took."""

    def __init__(self, listener: Listener | None = None) -> None:
        self._listener = listener
        self._stages: list[_Stage] = []
        self._planned: dict[str, float] = {}
        self._started: dict[str, tuple[float, float]] = {}
        self._for_later: set[str] = set()
        self._done_early: dict[str, RunFinished] = {}
        self._timed: list[tuple[float, float]] = []
        self._stage_start = self._last_news = time.monotonic()

    def expect(self, seconds_by_stage: Mapping[str, float]) -> None:
        self._planned = dict(seconds_by_stage)

    def book_later(self, labels: Iterable[str]) -> None:
        """These runs start early, and count in the stage that then takes them from the cache."""
        self._for_later.update(labels)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        entry, self._stage_start = _Stage(name), time.monotonic()
        self._stages.append(entry)
        try:
            yield
        finally:
            entry.wall_seconds = time.monotonic() - self._stage_start
            self._planned.pop(name, None)

    def observer(self, role: str) -> Observer:
        """Books the runs of the "coarse" or the "fine" model."""

        def observe(event: Event) -> None:
            if isinstance(event, RunStarted):
                self._started[event.label] = (time.monotonic(), event.estimate.seconds)
                if role == "fine":
                    cells = f" on {event.estimate.cells:,} cells" if event.estimate.cells else ""
                    self.tell(f"{event.label}: started{cells}")
            elif isinstance(event, RunProgress):
                if time.monotonic() - self._last_news >= QUIET_SECONDS:
                    self.tell(f"{event.label}: {event.share:.0%} done")
            elif isinstance(event, RunWaiting):
                holder = f"another campaign ({event.holder})"
                self.tell(f"{event.label}: waiting for {holder} to finish this run")
            elif isinstance(event, RunFailed):
                self.tell(f"{event.label}: no result")
            elif isinstance(event, RunFinished):
                self._book(role, event)

        return observe

    def warn(self, texts: Iterable[str]) -> None:
        """At once, since the result's warnings may be hours away."""
        for text in texts:
            self.tell(f"warning: {text}")
            warnings.warn(text, DataWarning, stacklevel=2)

    def tell(self, text: str) -> None:
        self._last_news = time.monotonic()
        if self._listener is not None:
            total = sum(entry.fine_runs + entry.coarse_runs for entry in self._stages)
            total += len(self._done_early)
            hits = sum(entry.cached for entry in self._stages)
            stage = self._stages[-1].stage if self._stages else ""
            self._listener(Progress(stage, text, total - hits, hits, self._seconds_left(stage)))

    def table(self) -> pd.DataFrame:
        return pd.DataFrame([asdict(entry) for entry in self._stages]).round(2)

    def _book(self, role: str, event: RunFinished) -> None:
        if not self._stages:
            self._stages.append(_Stage("script"))
        if event.label in self._for_later:
            self._for_later.remove(event.label)
            self._done_early[event.label] = event
        else:
            entry = self._stages[-1]
            entry.fine_runs += role == "fine"
            entry.coarse_runs += role != "fine"
            entry.cached += self._done_early.pop(event.label, event).cached
            entry.solver_seconds += event.cost.seconds
        if event.label in self._started:
            start, estimate = self._started.pop(event.label)
            self._timed.append((estimate, time.monotonic() - start))
        self.tell(
            f"{event.label}: " + ("cached" if event.cached else f"{event.cost.seconds:.1f} s")
        )

    def _seconds_left(self, stage: str) -> float | None:
        """The plan's remaining stages, at the pace that the runs so far have shown.

        A stage that outlasts its plan still has the runs that are under way.
        """
        # The first run may also have compiled a kernel, which would spoil a short one's pace.
        is_short = bool(self._timed) and self._timed[0][0] < COMPILE_SECONDS
        timed = self._timed[1:] if is_short else self._timed
        if not (estimated := sum(estimate for estimate, _ in timed)):
            return None
        pace = sum(taken for _, taken in timed) / estimated
        current = self._planned.get(stage, 0.0) * pace
        now, later = time.monotonic(), sum(self._planned.values()) * pace - current
        ends = [start + estimate * pace for start, estimate in self._started.values()]
        return later + max(now, self._stage_start + current, *ends) - now
