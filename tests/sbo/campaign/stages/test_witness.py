import pytest

import sbo
from sbo.campaign.run import plan_campaign
from solvers import InputError

ARRAY = {"array": {"count": 3, "spacing": "15 mm"}, "beams": {"theta_deg": [0, 10, 20]}}


def project(path, witness, **more):
    models = {"solver": "built-in", "fine": {"mesh": 10}, "witness": witness}
    return sbo.load_project(path, {"models": models, **more})


def test_the_subject_decides_what_is_repeated(path, tmp_path):
    def runs(witness, **more):
        planned = plan_campaign(project(path, witness, **more), cache=tmp_path)
        return planned.query("stage == 'witness'").runs.tolist()

    assert runs(True, **ARRAY) == runs({"subject": "array"}, **ARRAY) == [1, 2]
    assert runs({"subject": "element"}, **ARRAY) == [1]
    with pytest.raises(InputError, match=r"there is no \[array\]"):
        runs({"subject": "array"})


def test_a_missing_witness_stops_the_campaign_unless_it_is_not_required(
    path, resonator, tmp_path, monkeypatch
):
    monkeypatch.setenv("SBO_OPENEMS", str(tmp_path / "absent"))
    calls = resonator(lambda *_: 0)
    with pytest.raises(InputError, match=r"remove models\.witness"):
        sbo.run(project(path, True), cache=tmp_path, jobs=1)
    assert not calls
    for offline in (False, True):
        loaded = project(path, {"required": False})
        result = sbo.run(loaded, cache=tmp_path, offline=offline)
        assert "witness" not in result.tables and not result.missed
        assert "not confirmed by openEMS" in result.warnings[0]
