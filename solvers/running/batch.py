"""Running a batch's missing runs side by side, and storing each as it finishes."""

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass

from joblib import Parallel, delayed

from solvers.cache.bundle import rescue
from solvers.cache.entry import Key, decode, encode
from solvers.cache.store import Store
from solvers.errors import CacheError, SimulationError, WaitingForFiles
from solvers.events import (
    Event,
    Observer,
    RunFailed,
    RunFinished,
    RunProgress,
    RunStarted,
    RunWaiting,
)
from solvers.model import Cost, Request, Response, Solver
from solvers.running.supervision import Stopped, supervised
from solvers.running.workers import Workers

CLAIM_RETRY_S = 0.1


@dataclass
class Run:
    """One distinct request, and what has become of it."""

    request: Request
    key: Key
    cost: Cost
    response: Response | None = None
    error: Exception | None = None
    waits_for: str | None = None

    @property
    def label(self) -> str:
        return self.request.label or self.request.antenna

    @property
    def is_open(self) -> bool:
        return self.response is None and self.error is None


class Batch:
    """One use only. A run's own failure spares the others; any other error starts no more."""

    def __init__(
        self, solver: Solver, store: Store, workers: Workers, observer: Observer | None
    ) -> None:
        self.solver, self.store, self.workers, self.observer = solver, store, workers, observer
        self._stop = threading.Event()
        self._fatal: list[Exception] = []
        self._telling = threading.Lock()
        self._activity = threading.Condition()
        self._active = 0

    def tell(self, event: Event) -> None:
        if self.observer is not None:
            with self._telling:
                self.observer(event)

    def finish(self, runs: Sequence[Run], jobs: int) -> None:
        """Give every run its response, or raise once all that can be done is done."""
        # The longest first, so that no core idles at the end.
        waiting = sorted(runs, key=lambda run: -run.cost.seconds)
        try:
            while waiting and not self._fatal:
                parallel = Parallel(min(jobs, len(waiting)), backend="threading", batch_size=1)
                parallel(delayed(self._attempt)(run) for run in waiting)
                # What is left is in another campaign's hands, until it finishes or dies.
                if waiting := [run for run in waiting if run.is_open]:
                    time.sleep(CLAIM_RETRY_S)
        finally:
            # After Ctrl-C joblib leaves its threads running, and their solvers with them.
            self._stop.set()
            with self._activity:
                self._activity.wait_for(lambda: self._active == 0)
        if self._fatal:
            raise _gather_fatal(self._fatal)
        _raise_failures(runs)

    def _attempt(self, run: Run) -> None:
        with self._activity:
            self._active += 1
        try:
            if not (self._stop.is_set() or self._fatal):
                with self.store.claim(run.key) as ours:
                    if ours:
                        self._answer(run)
                    elif run.waits_for is None:
                        run.waits_for = self.store.holder(run.key)
                        self.tell(RunWaiting(run.label, run.waits_for))
        except Stopped:
            pass
        except Exception as error:
            self._fatal.append(error)
        finally:
            with self._activity:
                self._active -= 1
                self._activity.notify_all()

    def _answer(self, run: Run) -> None:
        # Another campaign may have finished this run since we looked.
        run.response = self.store.read(run.key)
        if run.response is not None:
            self.tell(RunFinished(run.label, run.response.cost, cached=True))
            return
        self.tell(RunStarted(run.label, run.cost))
        try:
            with supervised(progress=lambda share: self.tell(RunProgress(run.label, share))):
                response = self.workers.solve(
                    self.solver, run.request, run.key.identity, self._stop
                )
            content = encode(run.key, run.request, response)
        except (SimulationError, WaitingForFiles) as error:
            run.error = error
            self.tell(RunFailed(run.label, str(error)))
            return
        try:
            self.store.write(run.key, content)
        except CacheError as error:
            raise CacheError(f"{error}\n{rescue(run.label, run.key, content)}") from error
        # Through the stored bytes, so that a rerun sees exactly what this run sees.
        run.response = decode(content)[1]
        self.tell(RunFinished(run.label, run.response.cost, cached=False))


def _gather_fatal(errors: Sequence[Exception]) -> Exception:
    """Each run that could not be stored has its own line, which says where it went."""
    if len(errors) > 1 and all(isinstance(error, CacheError) for error in errors):
        return CacheError(_distinct_lines(errors))
    return errors[0]


def _raise_failures(runs: Sequence[Run]) -> None:
    failed = [run for run in runs if isinstance(run.error, SimulationError)]
    if failed:
        more = f" ({len(failed) - 1} more of this batch failed too.)" if len(failed) > 1 else ""
        raise SimulationError(f"{failed[0].label}: {failed[0].error}{more}") from failed[0].error
    waits = [run.error for run in runs if isinstance(run.error, WaitingForFiles)]
    if waits:
        paths = dict.fromkeys(path for wait in waits for path in wait.requests)
        messages = dict.fromkeys(str(wait) for wait in waits)
        raise WaitingForFiles("\n".join(messages), list(paths))


def _distinct_lines(errors: Sequence[Exception]) -> str:
    return "\n".join(dict.fromkeys(line for error in errors for line in str(error).splitlines()))
