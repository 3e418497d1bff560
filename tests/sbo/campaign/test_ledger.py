from sbo.campaign import ledger
from solvers.events import RunFinished, RunStarted
from solvers.model import Cost


def test_a_stage_that_outlasts_its_plan_still_expects_the_run_under_way(monkeypatch):
    clock, news = [0.0], []
    monkeypatch.setattr(ledger.time, "monotonic", lambda: clock[0])
    book = ledger.Ledger(news.append)
    book.expect({"board": 100.0, "pattern": 5.0})
    observe, cost = book.observer("fine"), Cost(100.0)
    with book.stage("board"):
        observe(RunStarted("run 1", cost))
        clock[0] = 200.0
        observe(RunFinished("run 1", cost, False))
        assert news[-1].seconds_left == 10
        observe(RunStarted("run 2", cost))
        assert news[-1].seconds_left == 210
