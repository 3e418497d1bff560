from sbo.campaign import ledger
from solvers.events import RunFinished, RunProgress, RunStarted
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


def test_a_long_run_tells_its_progress_now_and_then_and_compiling_sets_no_pace(monkeypatch):
    clock, news = [0.0], []
    monkeypatch.setattr(ledger.time, "monotonic", lambda: clock[0])
    book = ledger.Ledger(news.append)
    book.expect({"tune": 1.0, "ports": 60.0})
    observe = book.observer("fine")
    with book.stage("tune"):
        observe(RunStarted("first", Cost(1.0)))
        for clock[0] in range(1, 13):
            observe(RunProgress("first", clock[0] / 20))
        observe(RunFinished("first", Cost(12.0), False))
        assert [line.text for line in news[1:-1]] == ["first: 25% done", "first: 50% done"]
        observe(RunStarted("second", Cost(1.0)))
        clock[0] += 2
        observe(RunFinished("second", Cost(2.0), False))
        assert news[-1].seconds_left == 120
