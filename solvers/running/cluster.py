"""Runs on the workers of a Dask cluster. Only this process touches the cache."""

import functools
import logging
import platform
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from solvers.errors import InputError, SboError, SimulationError
from solvers.model import Request, Response, Solver
from solvers.running.machine import usable_memory
from solvers.running.process import POLL_S
from solvers.running.supervision import Stopped, supervised

try:
    from distributed import Client, KilledWorker, get_worker
except ImportError as missing:
    raise InputError(
        "a cluster needs Dask. Install antenna-sbo again with its extra `cluster`, here and on "
        "the workers."
    ) from missing

CONNECT_S = 10
WORKER_WAIT_S = 120.0
ROLL_CALL_S = 5.0


class Cluster:
    """Meets `solvers.running.workers.Workers`. It connects on first use."""

    def __init__(self, address: str, jobs: int | None = None) -> None:
        self.address, self.jobs = address, jobs
        self._client: Any = None
        self._connecting = threading.Lock()

    def identity(self, solver: Solver) -> str:
        identities = self._ask_workers(solver.identity)
        if len(set(identities.values())) > 1:
            listed = "; ".join(f"{worker} has {name}" for worker, name in identities.items())
            raise InputError(f"the workers' solvers differ: {listed}. Install the same on all.")
        return str(next(iter(identities.values())))

    def capacity(self, memory_bytes: int) -> tuple[int, int]:
        threads: dict[str, int] = defaultdict(int)
        usable = {}
        for host, host_bytes, worker_threads in self._ask_workers(_resources).values():
            threads[host] += worker_threads
            usable[host] = host_bytes
        fits = {host: usable[host] // max(memory_bytes, 1) for host in usable}
        # Dask places the runs, and may put all of them on the host where the fewest fit.
        limits = [fits[host] for host in fits if fits[host] < threads[host]]
        total = sum(threads.values())
        return min(total, self.jobs or total, *limits), min(usable.values())

    def solve(
        self, solver: Solver, request: Request, identity: str, stop: threading.Event
    ) -> Response:
        if stop.is_set():
            raise Stopped
        client = self._connect()
        # Bound, so that Dask does not search the request for futures and take it apart.
        task = functools.partial(_solve_on_worker, solver, request, identity)
        try:
            return self._wait(client, task, stop)
        except KeyboardInterrupt:  # A batch of one runs in the main thread.
            stop.set()
            raise
        except KilledWorker as error:
            raise SimulationError(
                "every worker that tried this run died. See the workers' logs, and their memory."
            ) from error
        except (CancelledError, OSError) as error:
            raise self._lost(f"the connection was lost ({error})") from error
        finally:
            if stop.is_set():
                self.close()  # The scheduler then cancels our runs, and the workers stop them.

    def close(self) -> None:
        with self._connecting:
            if self._client is not None:
                self._client.close()
                self._client = None

    def _connect(self) -> Any:
        with self._connecting:
            if self._client is None:
                # Our errors say what Dask would log at length.
                logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
                try:
                    self._client = Client(self.address, timeout=CONNECT_S, set_as_default=False)
                except (OSError, ValueError) as error:
                    raise InputError(
                        f"no Dask scheduler answers at {self.address} ({error}). Give the address "
                        "that `dask scheduler` prints, such as tcp://node1:8786."
                    ) from error
            return self._client

    def _wait(self, client: Any, task: Callable[[], Response], stop: threading.Event) -> Response:
        """Send the run and wait for it. If its worker dies, the scheduler gives it to another."""
        if client.status != "running":
            raise self._lost("the connection was lost")
        future, done = client.submit(task, pure=False), threading.Event()
        future.add_done_callback(lambda _: done.set())
        called = last_seen = time.monotonic()
        while not (done.wait(POLL_S) or stop.is_set()):
            if client.status != "running":
                raise self._lost("the connection was lost")
            if time.monotonic() - called > ROLL_CALL_S:
                called = time.monotonic()
                if client.nthreads():
                    last_seen = called
                elif called - last_seen > WORKER_WAIT_S:
                    raise self._no_workers()
        if stop.is_set():
            raise Stopped
        response: Response = future.result()
        return response

    def _ask_workers(self, question: Callable[..., Any]) -> dict[str, Any]:
        """Every living worker's answer."""
        client, deadline = self._connect(), time.monotonic() + WORKER_WAIT_S
        while time.monotonic() < deadline:
            try:
                replies = client.run(question, on_error="return")
            except (OSError, RuntimeError) as error:
                raise self._lost(f"the connection was lost ({error})") from error
            # A worker that has just died answers with an OSError.
            answers = {
                who: reply for who, reply in replies.items() if not isinstance(reply, OSError)
            }
            for worker, answer in answers.items():
                if isinstance(answer, Exception):
                    raise InputError(f"the worker {worker} cannot run the solver: {answer}")
            if answers:
                return answers
            time.sleep(5 * POLL_S)
        raise self._no_workers()

    def _no_workers(self) -> SboError:
        return self._lost(f"there has been no worker for {WORKER_WAIT_S:.0f} s")

    def _lost(self, cause: str) -> SboError:
        return SboError(
            f"the cluster at {self.address}: {cause}. Start it and its workers, and run again. "
            "Finished runs are kept."
        )


def _resources(dask_worker: Any) -> tuple[str, int, int]:
    return platform.node(), usable_memory(), dask_worker.state.nthreads


def _solve_on_worker(solver: Solver, request: Request, identity: str) -> Response:
    worker = get_worker()
    if solver.identity() != identity:
        raise InputError(
            f"the worker {worker.address} joined with {solver.identity()}, but the others have "
            f"{identity}. Install the same on all."
        )
    task, over = worker.state.tasks[worker.get_current_task()], threading.Event()

    def stop_when_cancelled() -> None:
        """Dask cannot end a running task. It only marks one whose campaign has gone."""
        while not over.wait(POLL_S):
            if task.state == "cancelled":
                over.set()

    threading.Thread(target=stop_when_cancelled, daemon=True).start()
    try:
        with supervised(stop=over, cores=lambda: 1):
            return solver.solve(request)
    except SimulationError as error:
        raise SimulationError(f"on {platform.node()}, {error}") from error
    except Stopped:
        raise SboError("the scheduler cancelled a run. Run the campaign again.") from None
    finally:
        over.set()
