"""The model that every simulation goes through: a solver behind the cache."""

import warnings
from collections.abc import Sequence

from solvers.cache import Manifest, Store
from solvers.cache.entry import Key, address_of
from solvers.errors import CacheError, DataWarning, InputError, TooLargeError
from solvers.events import BatchPlanned, Observer, PlannedRun, RunFinished
from solvers.files.scratch import clear_stale_scratch
from solvers.model import Cost, Request, Response, Solver
from solvers.running.batch import Batch, Run
from solvers.running.workers import ThisMachine, Workers

OLD_RUN_NOTE = (
    "A run from the cache was made with the old defaults of an earlier release, such as lossless "
    "metal, Mur's boundary or a less exact coaxial port. Run it online for figures to build from."
)


class CachedModel:
    """Answers from the store, and runs the solver for the rest, side by side.

    `jobs` caps the runs at once; the default is one for each core, as far as memory allows.
    `offline` uses the store alone. `observer` is called with the events of `solvers.events`.
    With `scheduler`, a Dask scheduler's address, the runs take place on its workers; call
    `close` at the end.

    >>> import solvers
    >>> wire = solvers.Conductor((0, 0, 1e-3), (0, 0, 7e-3))
    >>> arm = solvers.Conductor((0, 0, -7e-3), (0, 0, -1e-3))
    >>> dipole = solvers.Structure(10e9, (wire, arm, solvers.Port((0, 0, -1e-3), (0, 0, 1e-3))))
    >>> request = solvers.Request("dipole", {}, dipole, (1,), (9e9, 10e9, 11e9))
    >>> model = solvers.CachedModel(solvers.OpenEMS("sketch"), solvers.Store())
    >>> [response] = model.simulate([request])
    >>> response.reflected.shape, model.plan([request]).runs[0].cached
    ((3, 1), True)
    """

    def __init__(
        self,
        solver: Solver,
        store: Store,
        jobs: int | None = None,
        offline: bool = False,
        manifest: Manifest | None = None,
        observer: Observer | None = None,
        scheduler: str | None = None,
    ) -> None:
        if jobs is not None and jobs < 1:
            raise InputError(f"jobs is {jobs}. Give 1 or more, or leave it out to use every core.")
        self.solver, self.store, self.offline = solver, store, offline
        self.manifest, self.observer = manifest, observer
        self._workers: Workers = ThisMachine(jobs)
        if scheduler is not None:
            from solvers.running.cluster import Cluster

            self._workers = Cluster(scheduler, jobs)
        clear_stale_scratch()

    def simulate(self, requests: Sequence[Request]) -> list[Response]:
        """Answer independent requests, in their order. Equal requests share one run."""
        asked, runs = self._look_up(requests)
        missing = [run for run in runs if run.response is None]
        if missing and self.offline:
            raise CacheError(
                f'the run "{missing[0].label}" is not in the cache {self.store.path}, and an '
                "offline campaign simulates nothing. Import the campaign's bundle with "
                "`sbo cache import`, or leave out --offline."
            )
        plan = self._plan(runs)
        batch = Batch(self.solver, self.store, self._workers, self.observer)
        try:
            batch.tell(plan)
            for run in runs:
                if run.response is not None:
                    batch.tell(RunFinished(run.label, run.cost, cached=True))
            batch.finish(missing, plan.jobs)
        finally:
            for run in runs:
                if self.manifest is not None and run.response is not None:
                    self.manifest.use(run.key)
        answered = (run.response for run in runs if run.response is not None)
        for note in dict.fromkeys(note for response in answered for note in response.notes):
            warnings.warn(note, DataWarning, stacklevel=2)
        return [run.response for run in asked if run.response is not None]

    def plan(self, requests: Sequence[Request]) -> BatchPlanned:
        """What `simulate` would do. Refuses a run that is too large for memory."""
        return self._plan(self._look_up(requests)[1])

    def identity(self) -> str:
        """That of the solver where it runs. InputError if it is not installed there."""
        return self._workers.identity(self.solver)

    def close(self) -> None:
        """Leave the cluster, if there is one."""
        self._workers.close()

    def _look_up(self, requests: Sequence[Request]) -> tuple[list[Run], list[Run]]:
        """A run for each request, and the distinct ones among them."""
        identity = "" if self.offline or not requests else self.identity()
        addresses = [self._address(request) for request in requests]
        runs: dict[str, Run] = {}
        for address, request in zip(addresses, requests, strict=True):
            if address not in runs:
                key = self._offline_key(address) if self.offline else Key(address, identity)
                response = self.store.read(key)
                runs[address] = Run(request, key, response.cost if response else Cost(), response)
        return [runs[address] for address in addresses], list(runs.values())

    def _address(self, request: Request) -> str:
        """Offline, a run is also found where an earlier release stored it."""
        address = address_of(self.solver.canonical_input(request))
        if self.offline and self.store.newest(address) is None:
            earlier_inputs = getattr(self.solver, "earlier_inputs", lambda _: ())
            for earlier in map(address_of, earlier_inputs(request)):
                if (self.manifest.used_before if self.manifest else self.store.newest)(earlier):
                    warnings.warn(OLD_RUN_NOTE, DataWarning, stacklevel=2)
                    return earlier
        return address

    def _offline_key(self, address: str) -> Key:
        used = self.manifest.used_before(address) if self.manifest else None
        return used or self.store.newest(address) or Key(address, "")

    def _plan(self, runs: Sequence[Run]) -> BatchPlanned:
        missing = [run for run in runs if run.response is None]
        for run in missing:
            run.cost = self.solver.estimate(run.request)
        jobs = self._jobs(missing) if missing and not self.offline else 1
        planned = (PlannedRun(run.label, run.cost, run.response is not None) for run in runs)
        return BatchPlanned(tuple(planned), jobs)

    def _jobs(self, missing: Sequence[Run]) -> int:
        largest = max(missing, key=lambda run: run.cost.memory_bytes)
        jobs, usable_bytes = self._workers.capacity(largest.cost.memory_bytes)
        if largest.cost.memory_bytes > usable_bytes:
            raise TooLargeError.of(
                f'the run "{largest.label}" has {largest.cost.cells:,} cells and',
                largest.cost.memory_bytes,
                usable_bytes,
                "Use a coarser mesh, fewer elements or a larger machine.",
            )
        return min(jobs, len(missing))
