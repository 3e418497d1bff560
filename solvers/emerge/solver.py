"""EMerge as a `Solver`."""

from __future__ import annotations

import hashlib
import json
import threading
import zipfile
from dataclasses import asdict, dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from solvers.densities import cells_per_wavelength
from solvers.emerge.answer import Answer, respond, sample_points
from solvers.emerge.environment import VERSION, find_environment
from solvers.emerge.job import Job, make_job
from solvers.errors import InputError, SimulationError
from solvers.files.scratch import scratch_folder
from solvers.model import Cost, Request, Response
from solvers.running.process import run_program
from solvers.structure.checks import checked_structure

# Raise this when the same job would give another response.
DRIVER_VERSION = 1
AIR_MARGIN = 0.2
# How many jobs' answers are held in memory, for further excitations of the same structure.
HELD_ANSWERS = 4
# Rough figures for one thread, for estimates only. A factorisation grows faster than its mesh.
REFERENCE_TETRAHEDRA, GROWTH, SHARE_PER_PORT = 10_000, 1.2, 0.4
START_SECONDS, REFERENCE_SECONDS, START_BYTES, REFERENCE_BYTES = 3.0, 9.0, 300e6, 550e6


@dataclass
class _Held:
    lock: threading.Lock = field(default_factory=threading.Lock)
    outcome: Answer | None = None


_holding = threading.Lock()


@lru_cache(maxsize=HELD_ANSWERS)
def _held(_digest: bytes) -> _Held:
    return _Held()


@dataclass(frozen=True)
class EMerge:
    """Finite elements of second order, by EMerge. `sbo solver install emerge` installs it.

    `mesh` is a density's name, or a number as for `OpenEMS`. `air_margin` is the gap before the
    absorber in wavelengths. One run solves every port, so further excitations of the same
    structure in the same process cost almost nothing.

    >>> import solvers
    >>> solvers.EMerge("draft").air_margin
    0.2
    """

    mesh: str | float = "fine"
    air_margin: float = AIR_MARGIN
    solves_every_port: ClassVar[bool] = True

    def canonical_input(self, request: Request) -> bytes:
        outputs = [request.frequencies_hz, request.pattern and asdict(request.pattern)]
        waves = [f"{wave.real + 0:.6g},{wave.imag + 0:.6g}" for wave in request.excitation]
        return json.dumps(["EMerge", self._job(request).content, waves, outputs]).encode()

    def earlier_solvers(self, request: Request) -> list[Any]:
        """Frozen copies of this solver, by which an offline rerun addresses earlier runs."""
        from solvers.legacy.emerge.inputs import earlier_solvers

        return earlier_solvers(cells_per_wavelength(self.mesh), self.air_margin, request)

    def identity(self) -> str:
        find_environment()
        return f"EMerge {VERSION}, driver {DRIVER_VERSION}"

    def estimate(self, request: Request) -> Cost:
        """For the first excitation. Any other of the same structure then costs almost nothing."""
        count = self._job(request).tetrahedra
        scale = count / REFERENCE_TETRAHEDRA
        ports = 1 + SHARE_PER_PORT * (len(request.excitation) - 1)
        seconds = START_SECONDS + REFERENCE_SECONDS * scale**GROWTH * ports
        return Cost(seconds, count, int(START_BYTES + REFERENCE_BYTES * scale**GROWTH * ports**0.5))

    def solve(self, request: Request) -> Response:
        job = self._job(request)
        text = json.dumps(job.content).encode()
        with _holding:
            held = _held(hashlib.sha256(text + repr(job.unit).encode()).digest())
        seconds = 0.0
        with held.lock:
            if held.outcome is None:
                held.outcome, seconds = _run(job, text, _time_limit_s(self.estimate(request)))
        cost = replace(self.estimate(request), seconds=seconds, cells=held.outcome.cells)
        return respond(job, held.outcome, request, cost)

    def _job(self, request: Request) -> Job:
        if request.structure is None or not request.structure.ports:
            raise InputError(
                f'EMerge needs a structure with a port, and the antenna "{request.antenna}" has '
                "none. Name a built-in antenna or a Python function, or use an outside solver."
            )
        try:
            density = cells_per_wavelength(self.mesh)
        except InputError as error:
            raise InputError(f"mesh {error}") from None
        structure = checked_structure(request.structure)
        fields_hz = tuple(request.pattern.frequencies_hz) if request.pattern else ()
        return make_job(
            structure, density, self.air_margin, tuple(request.frequencies_hz), fields_hz
        )


def _time_limit_s(cost: Cost) -> float:
    """It leaves room to compile the kernels."""
    return 900 + 50 * cost.seconds


def _run(job: Job, text: bytes, time_limit_s: float) -> tuple[Answer, float]:
    environment = find_environment()
    with scratch_folder() as folder:
        (folder / "job.json").write_bytes(text)
        np.save(folder / "points.npy", sample_points(job))
        log = folder / "EMerge.log"
        seconds = run_program(environment.command, folder, log, time_limit_s, environment.variables)
        return _read(folder / "answer.npz"), seconds


def _read(path: Path) -> Answer:
    try:
        with np.load(path) as saved:
            answer = Answer(
                saved["scattering"], saved["fields"], saved["heat"], int(saved["cells"])
            )
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise SimulationError(f"EMerge's answer is missing or cut off ({error})") from error
    if not all(np.isfinite(each).all() for each in (answer.scattering, answer.fields, answer.heat)):
        raise SimulationError("EMerge's answer is not finite")
    return answer
