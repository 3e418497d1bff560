import numpy as np

import sbo
import solvers
from sbo.campaign.ledger import Ledger
from sbo.campaign.spare_cores import with_early_port_runs


def test_port_runs_start_beside_a_lone_run_and_count_once_in_their_own_stage(tmp_path):
    news = []
    ledger = Ledger(news.append)
    solver, store = solvers.FDTD("sketch"), solvers.Store(tmp_path)
    model = solvers.CachedModel(solver, store, jobs=2, observer=ledger.observer("fine"))
    element = sbo.load_project("patch-array-quick").starting_element()
    array = sbo.SimulatedArray(sbo.Models(model, model), element, solvers.grid_positions(2, 0.015))

    with ledger.stage("scan"):
        busy = with_early_port_runs(array, ledger)
        for _ in range(2):
            (run,) = busy.drive({"both": np.ones(2, dtype=complex)})
    with ledger.stage("ports"):
        patterns = sbo.superpose(array)

    started = {line.text.split(":")[0]: line.stage for line in news if "started" in line.text}
    assert started == {"both": "scan", "port 1": "scan", "port 2": "ports"}
    assert ledger.table()[["fine_runs", "cached"]].to_numpy().tolist() == [[2, 1], [2, 0]]
    assert (news[-1].runs, news[-1].cache_hits) == (3, 1)
    assert sbo.check_superposition(patterns, run) <= -40
