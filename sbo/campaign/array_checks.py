"""What can be said of a simulated array before any run: its size, and the limits of its scan."""

from collections.abc import Iterator

import numpy as np

from sbo.arrays.scan_limits import scan_warnings
from sbo.arrays.size import solver_memory_bytes, stored_pattern_bytes
from sbo.campaign.plan import PREDICT, UNCONFIRMED
from sbo.campaign.workflow import Workflow
from solvers.errors import TooLargeError
from solvers.running.machine import usable_memory
from solvers.running.runner import CachedModel

# Above this many elements, a run for each port takes days.
MANY_ELEMENTS = 64


def check_array(flow: Workflow) -> None:
    """Refuse an array that is too large, and warn at once of what will spoil its scan."""
    array = flow.array
    texts = list(_check_size(flow)) if len(array.positions) > MANY_ELEMENTS else []
    if array.lattice is not None:
        towards = np.concatenate([goal.direction for goal in flow.beams.goals()])
        highest = max(flow.settings.frequencies_hz)
        texts += scan_warnings(flow.element.structure(), array.lattice, towards, highest)
    flow.bench.ledger.warn(texts)


def _check_size(flow: Workflow) -> Iterator[str]:
    array, fine, predicted = flow.array, flow.bench.models.fine, flow.is_predicted
    if predicted and not flow.settings.workflow.confirm_beams:
        return
    needed = 0 if predicted else stored_pattern_bytes(array)
    if isinstance(fine, CachedModel) and not (fine.offline or flow.settings.models.scheduler):
        needed = max(needed, solver_memory_bytes(array, fine.solver))
    if needed > (free := usable_memory()):
        subject = f"simulating all {len(array.positions):,} elements"
        raise TooLargeError.of(subject, needed, free, UNCONFIRMED if predicted else PREDICT)
    if not predicted and array.lattice:
        yield f"All {len(array.positions):,} elements are simulated together. {PREDICT}"
