"""The scan asks for one run at a time. The other cores meanwhile start on the ports' runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sbo.arrays.simulated import SimulatedArray
from sbo.arrays.superposition import port_excitations
from sbo.campaign.ledger import Ledger
from solvers.capabilities import runs_each_excitation
from solvers.model import Request, Response
from solvers.running.runner import CachedModel


@dataclass(eq=False)
class _Filled:
    """Tops each batch up to `jobs` runs from `later`, whose answers wait in the cache."""

    model: CachedModel
    later: list[Request]
    jobs: int
    ledger: Ledger

    def simulate(self, requests: Sequence[Request]) -> list[Response]:
        missing = sum(not run.cached for run in self.model.plan(requests).runs)
        spare = max(0, self.jobs - missing) if missing else 0
        early, self.later = self.later[:spare], self.later[spare:]
        self.ledger.book_later(request.label for request in early)
        return self.model.simulate([*requests, *early])[: len(requests)]


def with_early_port_runs(array: SimulatedArray, ledger: Ledger) -> SimulatedArray:
    """The same array, whose runs take along those that `superpose` will need."""
    fine = array.models.fine
    if not (isinstance(fine, CachedModel) and runs_each_excitation(fine.solver)) or fine.offline:
        return array
    requests = [array.request(*item) for item in port_excitations(array).items()]
    plan = fine.plan(requests)
    later = [request for request, run in zip(requests, plan.runs, strict=True) if not run.cached]
    if not later:
        return array
    return replace(
        array, models=replace(array.models, fine=_Filled(fine, later, plan.jobs, ledger))
    )
