"""Whole campaigns on exported files, on measurements, and through the hand-off."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sbo.antennas.size import radius_of
from sbo.campaign.run import run_campaign
from sbo.campaign.workbench import open_workbench
from sbo.optimise.match import element_requests, scattering
from sbo.optimise.sampling import sphere as whole_sphere
from sbo.project.load import load_project
from sbo.report.outputs import write_results
from solvers.errors import InputError, WaitingForFiles
from solvers.formats.cst.ffs import write_ffs
from solvers.formats.hfss.ffd import write_ffd
from solvers.formats.recognise import read_export
from solvers.formats.sphere import position_phase
from solvers.formats.touchstone.network import write_touchstone
from solvers.model import PatternGrid
from solvers.results.responses import FarField, make_network
from solvers.units import ISOTROPIC_VOLTS
from tests.cheapest import CHEAPEST

THETA = np.arange(-90, 90.5, 0.5)
BEAMS = "[beams]\ntheta_deg = [0, 20]\nmax_gain_loss_db = 1.0\nsearch = { starts = 2 }\n"


def run(folder, text, **overrides):
    (folder / "project.toml").write_text(text)
    return run_campaign(load_project(folder / "project.toml", overrides), cache=folder / "cache")


@pytest.mark.parametrize(
    ("name", "ghz", "watts", "polarisation", "phi"),
    [("cst_array_set", 5, 0.5, "theta", 0), ("hfss_array_set", 21, 0.01, "phi", 0)],
)
def test_real_sets_reach_the_closed_form_and_take_a_null(
    shared, tmp_path, name, ghz, watts, polarisation, phi
):
    folder = shared / "exports" / name
    text = (
        f'frequency = "{ghz} GHz"\n[array]\npatterns = "{folder.as_posix()}"\n[beams]\n'
        f'theta_deg = 10\ngoal = "gain"\ncontrol = "amplitude-phase"\n'
        f'polarisation = "{polarisation}"\nmain_lobe = {{ half_width_deg = 15 }}\n'
    )
    files = sorted(folder.glob("*.ff?"), key=lambda path: (len(path.name), path.name))
    index = folder / "hfss_metadata.xml"
    places = [e.location_m for e in read_export(index).entries] if index.exists() else [(0, 0, 0)]

    def ports_at(theta):
        """Straight from the files, each port's field over that of 0 dBi."""
        toward = np.array([np.sin(np.radians(theta)), 0, np.cos(np.radians(theta))])
        fields = [read_export(path).field for path in files]
        at = (0, list(fields[0].theta_deg).index(theta), list(fields[0].phi_deg).index(phi))
        e = np.array([getattr(field, f"e_{polarisation}")[at] for field in fields])
        shift = np.exp(2j * np.pi * ghz / 0.299792458 * (np.array(places) @ toward))
        return e * shift / (ISOTROPIC_VOLTS * np.sqrt(watts))

    (beam,) = run(tmp_path, text).design.beams
    closed_form = 10 * np.log10(np.sum(np.abs(ports_at(10)) ** 2))
    assert beam.metrics.gain_dbi == pytest.approx(closed_form, abs=1e-3)
    (nulled,) = run(tmp_path, text + "nulls = [{ theta_deg = 40, depth_db = 40 }]\n").design.beams
    depth = abs(ports_at(40) @ nulled.weights / (ports_at(10) @ nulled.weights))
    assert 20 * np.log10(depth) <= -39.99
    assert nulled.metrics.gain_dbi < closed_form


def line_fields(count=8):
    """Cosine elements, half a wavelength apart, as (port, θ)."""
    offsets = np.arange(count) - (count - 1) / 2
    element = 2 * ISOTROPIC_VOLTS * np.sqrt(np.cos(np.radians(THETA)).clip(1e-4))
    return element * np.exp(1j * np.pi * np.outer(offsets, np.sin(np.radians(THETA))))


CABLES = 10 ** (np.array([0, 1, 0, -1, 0, 0.5, -0.5, 0]) / 20) * np.exp(
    1j * np.radians([25, -25, 0, 15, -15, 0, 30, -30])
)
ARRAY = 'frequency = "10 GHz"\n[array]\ncount = 8\nspacing = "0.5 wavelengths"\n'
SIMULATED = 'patterns = "port_{port}.ffd"\nincident_power = "1 W"\n'
MEASURED = (
    '[array.measured]\nfiles = "range.csv"\ntheta = "pan"\nangle_unit = "deg"\ntheta_sign = -1\n'
    'level = "dBm {port}"\nlevel_unit = "dB"\n'
)
PHASE = 'phase = "Phase {port}"\nphase_unit = "deg"\n'


@pytest.fixture
def range_folder(tmp_path):
    """The line as simulated, and as measured 60 dB down through unequal cables, off centre."""
    for port, e in enumerate(line_fields(), 1):
        e = e[None, :, None]
        write_ffd(tmp_path / f"port_{port}.ffd", FarField([10e9], THETA, [0.0], e, 0 * e))
    off_centre = np.exp(3j * np.cos(np.radians(THETA)))
    seen = line_fields() * CABLES[:, None] * off_centre / ISOTROPIC_VOLTS / 1000
    table = {"Pan": -THETA}
    for port, e in enumerate(seen, 1):
        table |= {f"dBm {port}": 20 * np.log10(abs(e)), f"Phase {port}": np.angle(e, deg=True)}
    text = pd.DataFrame(table).to_csv(sep=";", decimal=",", index=False)
    (tmp_path / "range.csv").write_text("Halle 2;Prüfling 7\n\n" + text, "cp1252")
    return tmp_path


def side_lobes_db(fields, beam):
    level = np.abs(beam.weights @ fields)
    away = np.abs(np.sin(np.radians(THETA)) - np.sin(np.radians(beam.metrics.theta_deg)))
    at_beam = level[np.argmin(away)]
    return 20 * np.log10(level[away >= 2.24 / 8].max() / at_beam)


def test_a_measurement_is_compared_port_by_port_and_beam_by_beam(range_folder):
    result = run(range_folder, ARRAY + SIMULATED + MEASURED + PHASE + BEAMS)
    ports, beams = result.tables["measured_ports"], result.tables["measured_beams"]
    np.testing.assert_allclose(ports.gain_offset_db, 20 * np.log10(abs(CABLES)), atol=1e-6)
    np.testing.assert_allclose(ports.phase_offset_deg, np.angle(CABLES, deg=True), atol=0.5)
    assert ports.level_rms_db.max() < 1e-6 and ports.phase_rms_deg.max() < 1e-4
    built = [side_lobes_db(line_fields() * CABLES[:, None], beam) for beam in result.design.beams]
    np.testing.assert_allclose(beams.measured_sll_db, built, atol=0.01)
    assert (beams.measured_sll_db > beams.simulated_sll_db + 1).all()
    assert any("uncalibrated" in warning for warning in result.warnings)


def test_a_design_on_the_measurement_makes_up_for_the_cables(range_folder):
    replaced = run(range_folder, ARRAY + SIMULATED + MEASURED + PHASE + 'use = "replace"\n' + BEAMS)
    alone = run(range_folder, ARRAY + MEASURED + PHASE + "gain_offset_db = 60\n" + BEAMS)
    for result in (replaced, alone):
        beam = result.design.beams[0]
        built = line_fields() * CABLES[:, None]
        assert "measured" in result.source
        assert beam.metrics.sll_db == pytest.approx(side_lobes_db(built, beam), abs=0.01)
        assert beam.metrics.sll_db < -12.5
        gain = abs(beam.weights @ built[:, 180] / ISOTROPIC_VOLTS) ** 2 / 8
        assert beam.metrics.gain_dbi == pytest.approx(10 * np.log10(gain), abs=0.05)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MEASURED + PHASE, "needs gain_offset_db"),
        (MEASURED + "gain_offset_db = 60\n", "has no phase"),
        (SIMULATED + MEASURED.replace("-1", "1") + PHASE, "theta_sign"),
        (SIMULATED + MEASURED.replace("pan", "tilt"), 'no column named "tilt"'),
        (SIMULATED + MEASURED.replace('level_unit = "dB"', ""), "measured needs level_unit"),
    ],
)
def test_what_a_measurement_lacks_is_asked_for(range_folder, text, message):
    with pytest.raises(InputError, match=message):
        run(range_folder, ARRAY + text + BEAMS)


def test_levels_alone_are_still_compared(range_folder):
    tables = run(range_folder, ARRAY + SIMULATED + MEASURED + BEAMS).tables
    assert tables["measured_ports"].gain_offset_db[1] == pytest.approx(1)
    assert "measured_beams" not in tables


def test_the_excitation_files_hold_the_weights(range_folder):
    result = run(range_folder, ARRAY + SIMULATED + BEAMS)
    write_results(result, range_folder / "out")
    table = pd.read_csv(range_folder / "out/excitations/hfss_modal_beam_2.csv")
    watts, degrees = table.Magnitude.str[:-1].astype(float), table.Phase.str[:-3].astype(float)
    waves = np.sqrt(watts) * np.exp(1j * np.radians(degrees))
    np.testing.assert_allclose(waves, result.design.beams[1].weights / 8**0.5, atol=1e-6)


@pytest.mark.parametrize(
    ("theta", "phi"),
    [
        (np.arange(0, 360.0), [0.0]),
        (np.arange(0, 91.0), [0.0, 180.0]),
        (np.arange(-180, 180.0), np.arange(-90, 91, 30.0)),
        (np.arange(0, 181.0), np.arange(-180, 180, 30.0)),
    ],
)
def test_the_range_of_angles_does_not_change_a_design(tmp_path, theta, phi):
    def beam(folder, theta, phi):
        folder.mkdir()
        t, p = np.radians(theta)[None, :, None], np.radians(phi)
        for port in range(8):
            e = 5 * np.cos(t).clip(0) * np.exp(1j * np.pi * (port - 3.5) * np.sin(t) * np.cos(p))
            field = FarField([10e9], theta, phi, e * np.cos(p), -e * np.sin(p))
            write_ffd(folder / f"port_{port + 1}.ffd", field)
        return run(folder, ARRAY + SIMULATED + BEAMS, **{"beams.theta_deg": -20}).design.beams[0]

    ours, signed = beam(tmp_path / "a", theta, phi), beam(tmp_path / "b", THETA[::2], [0.0])
    assert ours.metrics.sll_db == pytest.approx(signed.metrics.sll_db, abs=0.01)
    assert ours.metrics.gain_dbi == pytest.approx(signed.metrics.gain_dbi, abs=0.01)


SCRIPT = """
import json, sys
asked = json.load(open(sys.argv[1]))
length = asked["dimensions_m"]["length"]
with open(asked["answer_folder"] + "/a.s1p", "w") as file:
    print(f"! Parameters = {{length={length * 1e3}}}\\n# Hz S RI R 50", file=file)
    for hz in asked["frequencies_hz"]:
        s = 1 / (1 + 25j * (hz * length / SPEED - 1)) - 1
        print(hz, s.real, s.imag, file=file)
"""


def test_a_sweep_guides_the_users_program(tmp_path):
    (tmp_path / "solve.py").write_text(SCRIPT.replace("SPEED", "76e6"))
    hz = np.linspace(9e9, 11e9, 101)
    for mm in (7, 7.3, 7.6, 7.9, 8.2):
        s = 1 / (1 + 25j * (hz * mm / 75e9 - 1)) - 1
        write_touchstone(tmp_path / f"{mm}.s1p", make_network(hz, s[:, None, None]), {"length": mm})
    result = run(
        tmp_path,
        'frequency = "10 GHz"\n[element]\nantenna = "mine"\ndimensions.length = "7.2 mm"\n'
        'bounds.length = ["6 mm", "9 mm"]\n'
        '[models.coarse]\nsolver = "sweep"\nfiles = "*.s1p"\nlength_unit = "mm"\n'
        '[models.fine]\nsolver = "command"\nmodel = "v1"\ncommand = "solve.py"\nfolder = "r"\n',
    )
    write_results(result, tmp_path / "out")
    element = json.loads((tmp_path / "out/summary.json").read_text("utf-8"))["element"]
    assert element["dimensions_mm"]["length"] == pytest.approx(7.6, abs=0.017)
    assert 0 < element["sweep_cross_validation"]["rms_error"] < 0.1


def through_the_hand_off(project, folder, answer, cache=None):
    """Repeat the campaign as a user would. Returns its result and the number of waits."""
    for waits in range(40):
        try:
            return run_campaign(project, out=folder, cache=cache or folder / "cache"), waits
        except WaitingForFiles as waiting:
            for path in waiting.requests:
                answer(json.loads(path.read_text()), path.parent / "answer")
    raise AssertionError("the campaign keeps waiting")


def inset_patches(asked, folder):
    """Stands in for a solver: coupled resonators with cosine patterns."""
    mm = {name: value * 1e3 for name, value in asked["dimensions_m"].items()}
    hz, count = np.array(asked["frequencies_hz"]), len(asked["positions_m"])
    resonance = {"coarse": 74e9, "fine": 75.5e9}[asked["fidelity"]] / mm["patch_length"]
    y = (1 + 25j * (hz / resonance - resonance / hz)) / (3 * np.cos(0.36 * mm["inset"]) ** 2)
    unit = np.eye(count)
    y = y[:, None, None] * unit + 0.15j * (np.eye(count, k=1) + np.eye(count, k=-1))
    s = (unit - y) @ np.linalg.inv(unit + y)
    write_touchstone(folder / f"a.s{count}p", make_network(hz, s), mm)
    for port, e in enumerate(line_fields(count) if asked["pattern"] else (), 1):
        e = e[None, :, None]
        write_ffd(folder / f"port_{port}.ffd", FarField([10e9], THETA, [0.0], e, 0 * e))


def test_the_shipped_project_runs_to_its_end_and_then_offline(tmp_path):
    project = load_project("outside-solver", {"models.fine.incident_power": "1 W"})
    result, waits = through_the_hand_off(project, tmp_path, inset_patches)
    assert result.tuned.s11_db <= -20
    assert 3 < waits < 20
    assert not result.warnings
    again = run_campaign(project, out=tmp_path / "other", cache=tmp_path / "cache", offline=True)
    assert again.tables["weights"].equals(result.tables["weights"])


class EngineAsVendor:
    """Answers each request file with full-wave runs, exported as CST or HFSS would."""

    def __init__(self, bench, style):
        self.array, self.fine, self.style = bench.starting_array(), bench.models.fine, style

    def __call__(self, asked, folder):
        element = self.array.element.with_dimensions(asked["dimensions_m"])
        count, hz = len(asked["positions_m"]), tuple(asked["frequencies_hz"])
        if count == 1:
            # The direct campaign's very runs. One that records less may stop a few steps apart.
            pattern = whole_sphere([10e9], radius_of(element))
            requests = element_requests(element, np.array(hz), "element", pattern=pattern)
        else:
            sphere = PatternGrid(
                (10e9,), tuple(np.arange(0, 181, 2.0)), tuple(np.arange(0, 361, 10.0))
            )
            requests = [self.array.of(element).request("port", row) for row in np.eye(count)]
            requests = [replace(request, pattern=sphere) for request in requests]
        runs = self.fine.simulate(requests)
        network, mm = make_network(hz, scattering(runs)), asked["dimensions_m"]
        path = folder / f"model.s{count}p"
        write_touchstone(path, network, {name: f"{value * 1e3:.6g}" for name, value in mm.items()})
        if count == 1:
            return
        unmix = np.linalg.inv([run.incident_at(10e9) for run in runs])
        e = np.tensordot(unmix, [[r.far_field.e_theta, r.far_field.e_phi] for r in runs], 1)
        fields = [replace(runs[0].far_field, e_theta=a, e_phi=b) for a, b in e]
        getattr(self, self.style)(fields, asked["positions_m"], folder)

    @staticmethod
    def scaled(field, factor):
        return replace(field, e_theta=field.e_theta * factor, e_phi=field.e_phi * factor)

    def cst(self, fields, places, folder):
        for port, field in enumerate(fields, 1):
            write_ffs(folder / f"farfield (f=10) [{port}].ffs", self.scaled(field, 0.5**0.5), 0.5)

    def hfss(self, fields, places, folder):
        sources = {}
        for port, (field, place) in enumerate(zip(fields, places, strict=True)):
            phase = position_phase(10e9, field.theta_deg, field.phi_deg, place)
            write_ffd(folder / f"exportfield_{port}.ffd", self.scaled(field, 0.1 / phase))
            sources[f"patch{port}_T1"] = {
                "file_name": f"exportfield_{port}.ffd",
                "location": place,
                "incident_power": {"10000000000.0": 0.01},
            }
        (folder / "pyaedt_antenna_metadata.json").write_text(
            json.dumps({"element_pattern": sources})
        )


# So coarse a mesh does not quite conserve power.
@pytest.mark.filterwarnings("ignore:At 10 GHz one excitation would radiate")
@pytest.mark.parametrize("style", ["cst", "hfss"])
def test_the_papers_campaign_through_the_hand_off_agrees_with_the_direct_run(
    cheap_campaign, kept_cache, tmp_path, style
):
    direct = cheap_campaign
    # The coarse model stays built-in, so this also mixes fidelities.
    outside = {"models.fine": {"solver": "hand-off", "model": f"our engine writing as {style}"}}
    project = load_project(direct.project.path, CHEAPEST | outside)
    with open_workbench(direct.project, cache=kept_cache) as bench:
        vendor = EngineAsVendor(bench, style)
        result, waits = through_the_hand_off(project, tmp_path, vendor, kept_cache)
    assert waits >= 4 and result.centring.fine_runs and result.tapers
    assert result.tuned.s11_db == pytest.approx(direct.tuned.s11_db, abs=0.1)
    for name in ("beams", "scan"):
        ours, theirs = (one.tables[name].filter(regex="_dbi?$") for one in (result, direct))
        assert ours.size >= 6
        np.testing.assert_allclose(ours, theirs, atol=0.1)
