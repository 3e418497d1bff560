"""How fast each engine steps, and the memory that ours takes."""

import multiprocessing
import os
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from pathlib import Path

import psutil

from benchmarks.engine_cases import patches, request_for
from solvers import FDTD, Request, Solver
from solvers.builtin.run import Run
from solvers.fdtd.problem import Problem
from solvers.files.scratch import scratch_folder
from solvers.openems.axis_order import AxisOrder
from solvers.openems.locate import find_openems
from solvers.openems.solver import HUGE_PAGES
from solvers.openems.xml_input import write_input


def our_rate(
    problem: Problem,
    updates: float = 1.5e9,
    threads: int = 1,
    clock: Callable[[], float] = time.process_time,
) -> float:
    """Cell updates a second, with the monitors. The first sample, which faults pages in, is out."""
    run, cells = Run(problem, threads), problem.grid.cell_count
    with closing(run.stepper):
        if run.stepper.updates < 0.8 * cells * run.stepper.interval:
            raise ValueError("a mirror plane would flatter the rate")
        run.advance(1)
        before, start = run.stepper.steps, clock()
        run.advance(max(2, round(updates / cells / run.stepper.interval)))
        return cells * (run.stepper.steps - before) / (clock() - start)


def openems_seconds(problem: Problem, updates: float = 2e8) -> tuple[float, float]:
    """Its processor time for the set-up, and for one step. It is run as `OpenEMS` runs it."""
    steps = max(40, round(updates / problem.grid.cell_count))
    model = AxisOrder.fastest(problem.grid).model(write_input(problem, steps))
    command = [*find_openems().command("openEMS"), "model.xml", "--engine=multithreaded"]
    with scratch_folder() as folder:
        (folder / "model.xml").write_bytes(model)
        with psutil.Popen(
            [*command, "--numThreads=1"],
            cwd=folder,
            env=HUGE_PAGES | os.environ,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        ) as process:
            start, end = (
                sum(process.cpu_times()[:2])
                for line in process.stdout
                if line.startswith(("Running FDTD engine", "Time for"))
            )
    return start, (end - start) / steps


def peak_bytes(solver: Solver, request: Request) -> int:
    """The most that a run and its far field add to a new process's resident memory. Linux only."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_added_bytes, solver, request).result()


def _added_bytes(solver: Solver, request: Request) -> int:
    FDTD("sketch").solve(request_for(patches(1)))
    # This resets the high-water mark.
    Path("/proc/self/clear_refs").write_text("5")
    before = psutil.Process().memory_info().rss
    solver.solve(request)
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0]) - before
