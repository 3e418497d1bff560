"""How much this machine can run at once."""

import ctypes
import sys
from contextlib import suppress
from pathlib import Path

import psutil

CGROUP_ROOT = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")
# Left for our own process and for the error of an estimate.
USABLE_SHARE = 0.85


def usable_memory() -> int:
    """The bytes that solvers may take now, within any container's or batch job's limit."""
    return int(USABLE_SHARE * min([psutil.virtual_memory().available, *_cgroup_limits()]))


def total_memory() -> int:
    """The same with nothing else running, for a choice that must not change between runs."""
    return int(USABLE_SHARE * min([psutil.virtual_memory().total, *_cgroup_limits()]))


def return_freed_memory() -> None:
    """glibc keeps freed arrays of up to 32 MB resident while anything newer lies above them."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _cgroup_limits() -> list[int]:
    """The limits on our control group and on those above it, in cgroups v2 and v1."""
    limits = []
    with suppress(OSError):
        for line in OWN_CGROUPS.read_text("utf-8", "replace").splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers not in ("", "memory"):
                continue
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            own = Path(group.lstrip("/"))
            for folder in (own, *own.parents):
                with suppress(OSError, ValueError):  # "max" means no limit.
                    limits.append(int((CGROUP_ROOT / controllers / folder / name).read_text()))
    return limits
