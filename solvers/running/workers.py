"""Where runs take place. `solvers.running.cluster` has the other kind of workers."""

import threading
from typing import Protocol

import joblib

from solvers.model import Request, Response, Solver
from solvers.running.machine import usable_memory
from solvers.running.supervision import supervised


class Workers(Protocol):
    def identity(self, solver: Solver) -> str:
        """That of the solver as it is installed where the runs take place."""
        ...

    def capacity(self, memory_bytes: int) -> tuple[int, int]:
        """How many runs of this size can go side by side, and the most memory one may take."""
        ...

    def solve(
        self, solver: Solver, request: Request, identity: str, stop: threading.Event
    ) -> Response:
        """Do one run, blocking the calling thread. Raises Stopped once `stop` is set."""
        ...

    def close(self) -> None: ...


class ThisMachine:
    """Threads are enough here: a solver works in a process of its own, or without Python's lock."""

    def __init__(self, jobs: int | None) -> None:
        self.jobs = jobs or joblib.cpu_count()
        self._running: list[Request] = []

    def identity(self, solver: Solver) -> str:
        return solver.identity()

    def capacity(self, memory_bytes: int) -> tuple[int, int]:
        usable = usable_memory()
        return min(self.jobs, usable // max(memory_bytes, 1)), usable

    def solve(
        self, solver: Solver, request: Request, identity: str, stop: threading.Event
    ) -> Response:
        self._running.append(request)
        try:
            with supervised(stop=stop, cores=lambda: self.jobs // len(self._running)):
                return solver.solve(request)
        finally:
            self._running.pop()

    def close(self) -> None:
        pass
