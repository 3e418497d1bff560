"""Files that CST, HFSS and a measuring range really wrote, against values found separately."""

import json

import numpy as np
import pytest

from solvers.errors import DataWarning, InputError
from solvers.formats.array_set.read import read_array
from solvers.formats.describe import describe
from solvers.formats.measured.columns import Columns, read_measured
from solvers.formats.recognise import read_export, read_network
from solvers.formats.sphere import directivity_dbi, radiated_power_w
from solvers.units import ISOTROPIC_VOLTS, amplitude_db, power_db


@pytest.fixture(scope="module")
def files(shared):
    expected = json.loads((shared / "exports/expected.json").read_text())["files"]
    return {shared / "exports" / name: facts for name, facts in expected.items()}


def having(files, key):
    found = [(read_export(path), facts) for path, facts in files.items() if key in facts]
    assert found
    return found


def span(values):
    return pytest.approx({"n": len(values), "min": min(values), "max": max(values)})


def trapezoid_watts(field):
    total = (abs(field.e_theta) ** 2 + abs(field.e_phi) ** 2) / ISOTROPIC_VOLTS**2
    total *= abs(np.sin(np.radians(field.theta_deg)))[:, None]
    for angles in (field.phi_deg, field.theta_deg):
        closed = np.ptp(angles) in (180, 360)
        total = np.trapezoid(total) / (len(angles) - 1) if closed else total.mean(axis=-1)
    return total * np.pi / 2


def test_far_fields(files):
    for file, facts in having(files, "theta_deg"):
        field = file.field
        assert (facts["theta_deg"], facts["phi_deg"]) == (
            span(field.theta_deg),
            span(field.phi_deg),
        )
        assert facts["frequencies_Hz"] == (
            list(field.frequencies_hz) if file.states_frequency else None
        )
        directivity, power = directivity_dbi(field), radiated_power_w(field)
        for block, own in enumerate(facts.get("per_frequency", [facts])):
            assert (directivity is None) == ("directivity_dBi" not in own)
            if directivity is not None:
                # The listed values are by the trapezoid rule, which gives the poles no weight.
                plain = trapezoid_watts(field)[block]
                gap_db = power_db(power[block] / plain)
                assert abs(gap_db) < 0.02
                assert directivity[block] + gap_db == pytest.approx(
                    own["directivity_dBi"], abs=1e-4
                )
                assert plain == pytest.approx(own.get("integrated_power_W", plain), rel=1e-6)
            peak = np.hypot(abs(field.e_theta[block]), abs(field.e_phi[block])).max()
            if "peak_from_components" in own:
                in_db = own["peak_unit"] == "dB"
                level = amplitude_db(peak / ISOTROPIC_VOLTS) if in_db else peak
                assert level == pytest.approx(own["peak_from_components"])
                continue
            assert peak == pytest.approx(own["peak_rE_V"])
            sample = own["sample"]
            row = list(field.theta_deg).index(sample["theta_deg"])
            at = (block, row, list(field.phi_deg).index(sample["phi_deg"]))
            assert field.e_theta[at] == pytest.approx(complex(*sample["E_theta_V"]))
            assert field.e_phi[at] == pytest.approx(complex(*sample["E_phi_V"]))
            if "position_m" in facts:
                assert list(file.origin_m) == facts["position_m"]
                assert (
                    list(file.powers_w[block, ::-1]) == own["header_radiated_accepted_stimulated_W"]
                )


def test_touchstone(files):
    for file, facts in having(files, "option_line"):
        network, sample = file.network, facts["sample"]
        s = network.s[sample["index"]]
        assert (facts["ports"], facts["frequency_Hz"]) == (network.nports, span(network.f))
        entries = {"S11": s[0, 0], "S21": s[1, 0], "S12": s[0, 1], "S_last_1": s[-1, 0]}
        for name, value in (entries | {"S_last_last": s[-1, -1]}).items():
            assert value == pytest.approx(complex(*sample[name]))
        largest = np.linalg.norm(network.s, 2, axis=(1, 2)).max()
        assert largest == pytest.approx(facts["max_singular_value"])
        assert list(file.port_names) == facts.get("port_names", list(file.port_names))
        if "parameters" in facts:
            assert len(file.parameters) == facts["parameters"]["count"]
            assert facts["parameters"]["last"].items() <= file.parameters.items()
        ohms = facts["reference_keyword_ohm"] or [50] * network.nports
        if " R " not in facts["option_line"]:
            ohms = [complex(*pair) for pair in sample["port_impedance_comment_ohm"]]
        assert list(network.z0[sample["index"]]) == pytest.approx(ohms)


def test_conflicting_references_are_reported(shared):
    with pytest.warns(DataWarning, match=r"50 Ω.*7.727 to 30.05 Ω"):
        read_network(shared / "exports/hfss_touchstone/hfss_19.2.s8p")


def test_indexes(files):
    for file, facts in having(files, "sources"):
        listed = facts["sources"]
        if isinstance(listed, int):
            assert len(file.entries) == listed
            pairs = [(file.entries[0], facts["first"]), (file.entries[-1], facts["last"])]
        else:
            assert file.touchstone.name == facts["touchstone"]
            pairs = zip(file.entries, listed, strict=True)
        for entry, own in pairs:
            assert (entry.name, entry.file.stem) == (own["name"], own["file"].removesuffix(".ffd"))
            assert list(entry.location_m) == pytest.approx(own["xyz_m"])
            if powers := own.get("incident_accepted_radiated_W_at_26e9"):
                assert list(entry.powers_at(26e9)) == powers


def test_curves(files):
    ((file, facts),) = having(files, "curves")
    for curve, own in zip(file.curves, facts["curves"], strict=True):
        assert (curve.label, own["frequency_Hz"]) == (own["label"], span(curve.frequencies_hz))
        assert {name: float(value) for name, value in curve.parameters.items()} == own["parameters"]
        assert amplitude_db(curve.magnitude.min()) == pytest.approx(own["min_dB"])
    for file, facts in having({p: f for p, f in files.items() if "frequency_Hz" in f}, "columns"):
        (curve,), sample = file.curves, facts["sample"]
        *_, first, second = sample["values"].values()
        value = curve.values[np.argmin(abs(curve.frequencies_hz - sample["frequency_Hz"]))]
        assert facts["frequency_Hz"] == span(curve.frequencies_hz)
        assert value == pytest.approx(complex(first, second))


def test_chamber_table(files):
    ((table, facts),) = having(files, "rows_per_polarisation")
    seen = describe(table.path)
    assert (seen["rows"], seen["frequencies_hz"]) == (facts["rows"], facts["frequencies_Hz"])
    assert seen["columns"][0]["max"] == facts["peak"]["dBm"]
    columns = Columns(
        *("Position Positionierer", "deg", "Position Drehscheibe", "Messwert", "db"),
        **{"polarisation": "Polarisation", "theta_label": "PV", "phi_label": "PH"},
        step_deg=1,
    )
    (pattern,) = read_measured(table.path, columns)
    level = amplitude_db(pattern.field.e_phi[0] / ISOTROPIC_VOLTS)
    assert level.shape == (18, 361)
    assert level[9, 291] == pytest.approx(facts["peak"]["dBm"], abs=0.1)
    assert "no phase" in pattern.unusable


def test_the_power_check_names_the_port_that_holds_the_whole_array(shared):
    folder = shared / "exports/hfss_array_set"
    with pytest.raises(InputError, match=r"power check failed: port 1 .* at 26 GHz") as refusal:
        read_array(folder, frequencies_hz=26e9)
    assert "port 2" not in str(refusal.value)
    with pytest.warns(DataWarning) as caught:
        read_array(folder, frequencies_hz=26e9, accept_failed=["power"])
    assert any("power check was overridden: port 1" in str(one.message) for one in caught)
