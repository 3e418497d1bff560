"""The built-in engine beside openEMS, each on the same problem.

`python -m benchmarks.engine PART...` runs those parts. Only `threads` is in wall time.
"""

import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import sbo
import solvers
from benchmarks import engine_cases as cases
from benchmarks.engine_meters import openems_seconds, our_rate, peak_bytes
from benchmarks.figures import Figure, show
from benchmarks.solver_choice import StaircaseFDTD
from solvers import FDTD, OpenEMS
from solvers.fdtd.problem import Problem
from solvers.openems.pulse import step_count

REFERENCE = Path(__file__).resolve().parents[2] / "shared/engine/patch-array-16"
# Patches and their mesh. One corner is driven, so there is no mirror plane.
SIZES = ((2, "sketch"), (2, "fine"), (16, "fine"), ((6, 6), "fine"), ((6, 6), 46))
# openEMS's run has a fixed length. One longer than this is timed for some steps, and scaled.
LONGEST_SECONDS = 200


def _patches(count: int | tuple[int, int], mesh: str | float = "fine") -> Problem:
    return OpenEMS(mesh).problem(cases.request_for(cases.patches(count)))


def _ratio(work: str, ours: str, peer: str, ratio: float, target: float) -> Figure:
    return Figure(work, f"{ours}, {ratio:.1f} times", peer, f"{target:g} times", ratio >= target)


def steps() -> Iterator[Figure]:
    for problem in (_patches(*size) for size in SIZES):
        cells = problem.grid.cell_count
        ours, theirs = our_rate(problem) / 1e6, cells / openems_seconds(problem)[1] / 1e6
        work = f"Million updates a second on {cells:,} cells"
        yield _ratio(work, f"{ours:.0f}", f"openEMS: {theirs:.0f}", ours / theirs, 6)


def runs() -> Iterator[Figure]:
    for name, structure, mesher in (
        ("A slot-fed patch", cases.patches(1), OpenEMS()),
        ("A line of 8, with port 1 driven", cases.patches(8), OpenEMS()),
        ("A board of 4 with its feed", cases.board(), OpenEMS(crowded_edges=True)),
    ):
        request = cases.request_for(structure)
        problem = mesher.problem(request)
        ours = FDTD(threads=1).run(problem)
        if mesher.estimate(request).seconds < LONGEST_SECONDS:
            theirs = mesher.run(problem)
            seconds = theirs.seconds
            peer = f"openEMS: {seconds:.0f} s, {theirs.steps:,} steps"
        else:
            (set_up, each), count = openems_seconds(problem), step_count(problem)
            seconds = set_up + each * count
            peer = f"openEMS, scaled: {seconds:.0f} s, {count:,} steps"
        work, own = f"{name}, {problem.grid.cell_count:,} cells", f"{ours.steps:,} steps"
        yield _ratio(work, f"{ours.seconds:.1f} s, {own}", peer, seconds / ours.seconds, 10)


def threads() -> Iterator[Figure]:
    problem, seconds = _patches(16), []
    for count in (1, 2):
        start = time.perf_counter()
        FDTD(threads=count).run(problem)
        seconds.append(time.perf_counter() - start)
    one, two = seconds
    work = f"A whole run of {problem.grid.cell_count:,} cells on two threads"
    yield _ratio(work, f"{two:.1f} s", f"one: {one:.1f} s", one / two, 1.6)
    problem = _patches(*SIZES[-1])
    one, two = (our_rate(problem, 4e9, count, time.perf_counter) / 1e6 for count in (1, 2))
    work = f"Million updates a second on {problem.grid.cell_count:,} cells and two threads"
    yield _ratio(work, f"{two:.0f}", f"one: {one:.0f}", two / one, 1.6)


def memory() -> Iterator[Figure]:
    engine = StaircaseFDTD(threads=1)
    for name, structure, count in (
        ("A line of 8", cases.patches(8), 1),
        ("A line of 8", cases.patches(8), 25),
        ("A dielectric resonator", cases.catalogue("dielectric-resonator"), 25),
    ):
        request = cases.request_for(structure, field_count=count)
        cost, peak = engine.estimate(request), peak_bytes(engine, request)
        work = f"{name}, {count} far-field frequencies: bytes a cell"
        texts = f"{peak / cost.cells:.0f}", f"estimated: {cost.memory_bytes / cost.cells:.0f}"
        limit = min(cost.memory_bytes, 100 * cost.cells) if count < 25 else cost.memory_bytes
        yield Figure(work, *texts, "100, " * (count < 25) + "the estimate", peak <= limit)


def agreement() -> Iterator[Figure]:
    structures = {f"`{name}`": cases.catalogue(name) for name in sbo.ANTENNAS}
    structures["The demo's array"] = cases.patches(4)
    requests = {name: cases.request_for(each) for name, each in structures.items()}
    for name, request in (requests | {"A 2 : 1 divider": cases.divider_request()}).items():
        problem = OpenEMS("coarse").problem(request)
        both = [cases.answer(each, problem, request.pattern) for each in (FDTD(), OpenEMS())]
        found, limits = cases.Difference.of(*both), cases.AGREEMENT
        texts = [
            f"{each.s:.4f}, {each.gain_db:.3f} dB, {each.efficiency:.4f}"
            for each in (found, limits)
        ]
        work = f"{name}: S, gain and efficiency against openEMS's"
        yield Figure(work, texts[0], target=texts[1], met=found.is_within(limits))


def reference() -> Iterator[Figure]:
    """The design that openEMS found for `patch-array-16`, on the same mesh and with its weights."""
    if not REFERENCE.is_dir():
        yield Figure("`patch-array-16`", "skipped: the reference data in ../shared is absent")
        return
    sizes, weights, beams = (
        pd.read_csv(REFERENCE / f"{name}.csv") for name in ("dimensions", "weights", "beams")
    )
    project = sbo.load_project("patch-array-16")
    final = dict(zip(sizes.name, sizes.final_mm / 1e3, strict=True))
    element = project.starting_element().with_dimensions(final)
    fine = solvers.CachedModel(StaircaseFDTD(), solvers.Store())
    array = sbo.SimulatedArray(sbo.Models(fine, fine), element, project.settings.array.centres)
    patterns, theirs = sbo.superpose(array), solvers.read_network(REFERENCE / "array.s16p")
    error = max(
        np.abs(patterns.scattering(f) - s).max() for f, s in zip(theirs.f, theirs.s, strict=True)
    )
    work = "`patch-array-16`: every complex S, at every frequency"
    yield Figure(work, f"{error:.4f}", target="0.01", met=error <= 0.01)
    model, errors = sbo.pattern_model(patterns, array.frequency_hz), []
    for beam, (_, own) in zip(beams.itertuples(), weights.groupby("beam"), strict=True):
        waves = own.amplitude * np.exp(1j * np.radians(own.phase_deg))
        ours = sbo.evaluate(model, sbo.PencilBeam(beam.theta_deg), sbo.Limits(), waves).metrics
        errors.append((ours.sll_db - beam.sll_db, ours.gain_dbi - beam.gain_dbi))
    worst = np.abs(errors).max(axis=0)
    for name, error, limit in zip(("side lobes", "gain"), worst, (0.2, 0.05), strict=True):
        work = f"`patch-array-16`: the {name} of {len(errors)} beams"
        yield Figure(work, f"{error:.3f} dB", target=f"{limit} dB", met=error <= limit)


PARTS = {each.__name__: each for each in (steps, runs, threads, memory, agreement, reference)}


def measure(names: Sequence[str]) -> Iterator[Figure]:
    # The kernel is compiled or loaded before anything is measured.
    FDTD("sketch").solve(replace(cases.request_for(cases.patches(1)), pattern=None))
    for name in names:
        yield from PARTS[name]()


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f'There is no part "{min(unknown)}". Write any of {", ".join(PARTS)}.')
    show(measure(sys.argv[1:] or [*PARTS]))
