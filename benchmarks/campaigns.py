"""Whole campaigns through the command line: time, the share outside the solver, and memory.

`python -m benchmarks.campaigns NAME...` runs other shipped projects cold, up to 45 minutes each.
Each project's results and cache stay in out/benchmarks/NAME until its next benchmark.
"""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.figures import Figure, show

SBO = str(Path(sys.executable).with_name("sbo"))
QUICK = "patch-array-quick"
SAMPLE_S = 0.1
KEPT = Path(__file__).parents[1] / "out" / "benchmarks"


@dataclass(frozen=True)
class Timing:
    """`outside` is the share of the processor time that no solver's run took."""

    seconds: float
    outside: float
    peak_bytes: int


def watch(name: str, log: Path) -> Timing:
    """Run a project, with its results and cache beside `log`."""
    command = [SBO, "run", name, "--out", log.with_name("out"), "--cache", log.with_name("cache")]
    start, used, peak = time.monotonic(), sum(os.times()[2:4]), 0
    with log.open("wb") as output, psutil.Popen(command, stdout=output, stderr=output) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(SAMPLE_S)
    if process.returncode:
        raise RuntimeError(f"{name} ended with exit code {process.returncode}: see {log}")
    seconds, used = time.monotonic() - start, sum(os.times()[2:4]) - used
    runs = json.loads((log.with_name("out") / "summary.json").read_text())["simulations"]
    return Timing(seconds, 1 - runs["solver_seconds"] / used, peak)


def _start_up(*command: str) -> float:
    def once() -> float:
        start = time.monotonic()
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
        return time.monotonic() - start

    return min(once() for _ in range(5))


def measure(names: Sequence[str] = (QUICK,)) -> Iterator[Figure]:
    ours, bare = _start_up(SBO, "--help"), _start_up(sys.executable, "-c", "pass")
    yield Figure("`sbo --help`", f"{ours:.2f} s", f"bare Python {bare:.2f} s", "0.3 s", ours <= 0.3)
    for name in names:
        folder = KEPT / Path(name).stem
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        cold = watch(name, folder / "cold.log")
        weights = (folder / "out/weights.csv").read_bytes()
        warm = watch(name, folder / "cached.log")
        same = weights == (folder / "out/weights.csv").read_bytes()
        limit = 2 if name == QUICK else 45
        minutes, gigabytes = cold.seconds / 60, cold.peak_bytes / 1e9
        yield Figure(f"`{name}`, cold", f"{minutes:.1f} min", "", f"{limit} min", minutes <= limit)
        yield Figure("Its processor time outside the solver", f"{cold.outside:.0%}")
        yield Figure("Our process's peak memory", f"{gigabytes:.2f} GB", "", "1 GB", gigabytes < 1)
        target, met = ("15 s", warm.seconds <= 15) if name == QUICK else ("", None)
        yield Figure("From the cache", f"{warm.seconds:.1f} s", "", target, met)
        yield Figure("Its weights.csv", "the same" if same else "differs", "", "same bytes", same)


if __name__ == "__main__":
    show(measure(sys.argv[1:] or (QUICK,)))
