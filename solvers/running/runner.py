"""The model that every simulation goes through: a solver behind the cache."""

import warnings
from collections.abc import Sequence
from contextlib import suppress

from solvers.cache import Manifest, Store
from solvers.cache.entry import Key, address_of
from solvers.cache.request_hash import request_hash
from solvers.capabilities import Meshed
from solvers.errors import CacheError, DataWarning, InputError, SimulationError, TooLargeError
from solvers.events import BatchPlanned, Observer, PlannedRun, RunFinished
from solvers.files.scratch import clear_stale_scratch
from solvers.model import Cost, Request, Response, Solver
from solvers.running.batch import Batch, Run
from solvers.running.workers import ThisMachine, Workers
from solvers.structure.mistaken import mistaken_wires

EARLIER_MESH_NOTE = (
    "A run from the cache is on an earlier release's mesh. Run it online for today's figures."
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
            for request, run in zip(requests, asked, strict=True):
                if self.manifest is not None and run.response is not None:
                    self.manifest.use(run.key, request_hash(self.solver, request))
                elif isinstance(run.error, SimulationError):
                    self._note_failure(request)
        answered = (run.response for run in runs if run.response is not None)
        notes = [note for response in answered for note in response.notes]
        drawings = {id(each.structure): each.structure for each in requests}
        for structure in drawings.values() if isinstance(self.solver, Meshed) else ():
            notes += mistaken_wires(structure) if structure else []
        for note in dict.fromkeys(notes):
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
        keys = [
            self._stored_key(request) if self.offline else Key(self._address(request), identity)
            for request in requests
        ]
        runs: dict[Key, Run] = {}
        for key, request in zip(keys, requests, strict=True):
            if key not in runs:
                response = self.store.read(key)
                runs[key] = Run(request, key, response.cost if response else Cost(), response)
        return [runs[key] for key in keys], list(runs.values())

    def _address(self, request: Request) -> str:
        try:
            return address_of(self.solver.canonical_input(request))
        except SimulationError:  # The mesh cannot hold this design.
            self._note_failure(request)
            raise

    def _note_failure(self, request: Request) -> None:
        if self.manifest is not None and not self.offline:
            self.manifest.note_failure(request_hash(self.solver, request))

    def _stored_key(self, request: Request) -> Key:
        """The entry that the campaign used before, or else the newest that answers the request."""
        manifest = self.manifest
        if manifest is not None:
            if manifest.predates_hashes:
                key = self._earlier_key(request)
            else:
                key = manifest.answer_to(request_hash(self.solver, request))
            if key is not None:
                return key
        address = self._address(request)
        key = (manifest.used_before(address) if manifest else None) or self.store.newest(address)
        if key is None and manifest is None:
            with suppress(InputError, SimulationError):  # An earlier mesher could not draw it.
                key = self._earlier_key(request)
        return key or Key(address, "")

    def _earlier_key(self, request: Request) -> Key | None:
        """Where an earlier release stored the run, if this solver had one."""
        find = self.manifest.used_before if self.manifest else self.store.newest
        for solver in getattr(self.solver, "earlier_solvers", lambda _: ())(request):
            if key := find(address_of(solver.canonical_input(request))):
                # A campaign says once that it is an earlier release's.
                if note := solver.note or (None if self.manifest else EARLIER_MESH_NOTE):
                    warnings.warn(note, DataWarning, stacklevel=2)
                return key
        return None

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
