"""The faults that openEMS prints before it exits as if all were well."""

import re
from collections.abc import Callable

# Its own messages name the class or the function that speaks, or have one of a few fixed forms.
# A loader, a shell or a batch system may print around them, and says nothing of the run.
_OWN = re.compile(
    r"[\w ]+::|RunFDTD|openEMS: Error|Address Operator|\w+: +(Error|Warning), |Error in "
    r"|Can't (read openEMS|open file)|Error: .*!!!|Warning: .*(primitive|Propert|ParameterSet)"
)
_FAULT = re.compile(r"error|warning|invalid|unknown|can't", re.I)
_UNUSED = re.compile(r"Warning: Unused primitive .* property: (metal|foil|dielectric)")
_HARMLESS = re.compile(
    r"max\. number of timesteps|forced timestep|timestep seems to be|maximum excited freq", re.I
)


def first_fault(log: str, buried: Callable[[], int] = lambda: 0) -> str | None:
    """The first line in which the solver reports a fault.

    `buried` counts the boxes that others cover. As many may go unused.
    """
    lines = [line.strip() for line in log.splitlines()]
    if (unused := sum(map(bool, map(_UNUSED.match, lines)))) and unused <= buried():
        lines = [line for line in lines if not _UNUSED.match(line)]
    faults = (line for line in lines if _OWN.match(line) and _FAULT.search(line))
    return next((line for line in faults if not _HARMLESS.search(line)), None)
