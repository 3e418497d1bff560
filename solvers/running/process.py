"""Running a solver's program so that it neither hangs for ever nor outlives us."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from solvers.errors import InputError, SimulationError
from solvers.running.supervision import supervisor

GUARD = Path(__file__).with_name("guard.py")
POLL_S = 0.1
SAMPLE_S = 1.0
# Below this share of one core, a program is waiting for something and not for the processor.
IDLE_SHARE = 0.02
# Ctrl-C reaches us alone, and we stop the program. This is Windows's form of a new session.
OWN_GROUP = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
# Windows reports a crash as an exit code from 0xC0000000 up.
WINDOWS_CRASHES = {
    0xC0000005: "access violation",
    0xC0000017: "out of memory",
    0xC000001D: "illegal instruction",
    0xC00000FD: "stack overflow",
    0xC0000135: "a DLL is missing",
}


def run_program(
    command: Sequence[str | Path],
    folder: Path,
    log_path: Path,
    time_limit_s: float,
    environment: Mapping[str, str] | None = None,
) -> float:
    """Run `command` in `folder`, without a shell, and return its processor seconds.

    Both output streams go to `log_path`. Time spent waiting for a busy processor does not count
    towards the limit. A crash, an exit code other than 0 or a hang is a SimulationError, and a
    program that cannot be started is an InputError.
    """
    with log_path.open("wb") as log:
        guard = subprocess.Popen(
            [sys.executable, "-I", "-S", GUARD, *command],
            cwd=folder,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            start_new_session=True,
            creationflags=OWN_GROUP,
        )
    with guard:
        assert guard.stdin
        try:
            report = _await_report(guard, time_limit_s)
        finally:
            guard.stdin.close()
            guard.wait()

    if report is None:
        raise _failure(f"was stopped as hung, at its time limit of {time_limit_s:.4g} s", log_path)
    outcome, _, details = report.strip().partition(" ")
    if outcome == "unstarted":
        raise InputError(f"{command[0]} cannot be started ({details}). Check its path.")
    if outcome != "ended":
        raise _failure("was killed", log_path)
    code, seconds = details.split()
    if int(code) != 0:
        raise _failure(describe_exit(int(code)), log_path)
    return float(seconds)


def _await_report(guard: subprocess.Popen[bytes], limit_s: float) -> str | None:
    """The guard's last word, or None at the limit."""
    assert guard.stdout
    output, lines = guard.stdout.fileno(), []
    # A thread, because Windows cannot wait on a pipe with a timeout.
    reader = threading.Thread(target=lambda: lines.append(os.read(output, 4096)), daemon=True)
    reader.start()
    check_stop = supervisor().check
    charged_s, used_s, sampled = 0.0, 0.0, time.monotonic()
    while True:
        reader.join(POLL_S)
        if lines:
            return lines[0].decode(errors="replace")
        check_stop()
        if time.monotonic() - sampled >= min(SAMPLE_S, limit_s):
            # Capped, so that a suspended laptop or Ctrl-Z does not look like a hang.
            elapsed_s = min(time.monotonic() - sampled, 2 * SAMPLE_S)
            before_s, used_s, sampled = used_s, _processor_seconds(guard.pid), time.monotonic()
            working = used_s - before_s > IDLE_SHARE * elapsed_s
            charged_s += min(used_s - before_s, elapsed_s) if working else elapsed_s
            if charged_s > limit_s:
                return None


def _processor_seconds(guard_pid: int) -> float:
    total = 0.0
    with suppress(psutil.Error):
        for process in psutil.Process(guard_pid).children(recursive=True):
            with suppress(psutil.Error):
                total += sum(process.cpu_times()[:4])
    return total


def describe_exit(code: int) -> str:
    if code >> 28 == 0xC:
        return f"crashed ({WINDOWS_CRASHES.get(code, hex(code))})"
    if code >= 0:
        return f"failed with exit code {code}"
    if -code == getattr(signal, "SIGKILL", None):
        return "was killed, perhaps for lack of memory"
    return f"crashed ({signal.strsignal(-code)})"


def _failure(what: str, log_path: Path) -> SimulationError:
    with log_path.open("rb") as log:
        log.seek(max(0, log_path.stat().st_size - 2000))
        lines = log.read().decode(errors="replace").strip().splitlines()
    said = f" Its last line was {lines[-1].strip()[:200]!r}." if lines else ""
    return SimulationError(f"the solver {what}.{said} The log is kept: {log_path}")
