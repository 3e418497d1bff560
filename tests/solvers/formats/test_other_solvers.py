"""Far fields from FEKO, NEC-2 and openEMS, against a dipole's own and against real files."""

import re
import subprocess

import h5py
import numpy as np
import pytest

from solvers import DataWarning, InputError, read_array, read_pattern
from solvers.formats.describe import describe
from solvers.formats.sphere import radiated_power_w
from solvers.openems.installer.install import install_nec2c
from solvers.units import ISOTROPIC_VOLTS, power_db
from tests.solvers.dipoles import LIGHT, Dipole, touchstone
from tests.solvers.formats.openems_run import openems_dipole


def assert_is(patterns, dipoles, atol=1e-6):
    for port, dipole in enumerate(dipoles):
        for block, frequency in enumerate(patterns.frequencies_hz):
            own = dipole.pair(patterns.theta_deg[:, None], patterns.phi_deg, frequency)
            found = [patterns.e_theta[port, block], patterns.e_phi[port, block]]
            np.testing.assert_allclose(found, own, atol=atol)


def test_feko_realised_gain_tells_the_incident_power(saved, dipole):
    path = saved(dipole.ffe((10e9, 9e9), origin=(0.01, 0, -0.02)))
    assert read_pattern(path).powers_w[:, 0] == pytest.approx(2.5e-3)
    assert_is(read_array([path]), [dipole])


def test_feko_axes_of_its_own_are_turned(saved, dipole):
    path = saved(dipole.ffe(axes=[[0, 1, 0], [0, 0, 1], [1, 0, 0]]))
    assert_is(read_array([path]), [dipole], atol=0.02)


def test_feko_gain_and_directivity_need_more(saved, dipole):
    network = saved(touchstone([[0.1**0.5]]), "a.s1p")
    with pytest.warns(DataWarning, match="no resistor in series"):
        assert_is(read_array([saved(dipole.ffe(result="Gain"))], network), [dipole])
    path = saved(dipole.ffe(result="Directivity"))
    with pytest.raises(InputError, match="Give incident_power"):
        read_array([path], network)
    assert_is(read_array([path], incident_power_w=2.5e-3), [dipole])
    with pytest.warns(DataWarning, match="Only 0.20% of the power"):
        read_array([path], incident_power_w=1)


def test_two_excitations_in_one_file_are_not_taken_for_one(saved, dipole):
    other = Dipole((0, 1, 0))
    for text in (dipole.ffe() + other.ffe(), dipole.nec() + other.nec()):
        with pytest.raises(InputError, match="several excitations"):
            read_array([saved(text)])


def test_a_second_request_is_named(saved, dipole):
    file = read_pattern(saved(dipole.nec(30) + dipole.nec(15)))
    assert file.field.theta_deg.size == 13
    assert "are not read: 1" in file.doubts[0]


def test_nec_volts_become_a_wave(saved, dipole):
    assert_is(read_array([saved(dipole.nec())]), [dipole], atol=3e-3)
    text = dipole.nec()
    with pytest.raises(InputError, match="cut off"):
        read_pattern(saved(text[: text.index("    0.00   360.00")]))


def run_nec(path, volts, loaded=(1, 2, 3), ohms=50):
    """Three dipoles along y, with the given source behind each port."""
    cards = [
        "CE",
        *(f"GW {n} 11 {n * 0.3 - 0.6} -.15 0 {n * 0.3 - 0.6} .15 0 .001" for n in (1, 2, 3)),
    ]
    cards += ["GE 0", *(f"LD 4 {n} 6 6 {ohms} 0" for n in loaded), "FR 0 1 0 0 478.875 0"]
    cards += [f"EX 0 {n} 6 0 {v.real} {v.imag}" for n, v in enumerate(volts, 1) if v]
    deck = path.with_name("deck.nec")
    deck.write_text("\n".join([*cards, "RP 0 19 25 1000 0 0 10 15", "EN", ""]))
    command = [*install_nec2c(), f"-i{deck.name}", f"-o{path.name}"]
    subprocess.run(command, cwd=path.parent, check=True)
    rows = re.findall(r"^ +(?:6|17|28) +[123] .*", path.read_text(), re.MULTILINE)
    return np.array([complex(*map(float, row.split()[6:8])) for row in rows])


@pytest.mark.parametrize(("ohms", "in_series"), [(50, True), (50, False), (75, False)])
def test_nec2c_ports_add_up_to_its_own_run_of_the_array(tmp_path, ohms, in_series):
    per_wave = np.sqrt(8 * ohms)
    currents = [run_nec(tmp_path / "s.txt", volts, ohms=ohms) for volts in np.eye(3) + 0j]
    s = np.eye(3) - 2 * ohms * np.array(currents).T
    (tmp_path / "a.s3p").write_text(touchstone(s, [478.875e6], ohms=ohms))
    for port, volts in enumerate(np.diag([1, 2j, -0.5]), 1):
        loaded = [n for n in (1, 2, 3) if in_series or n != port]
        run_nec(tmp_path / f"port_{port}.out", volts, loaded, ohms)
    array = read_array(tmp_path / "port_{port}.out", tmp_path / "a.s3p", frequencies_hz=478.875e6)
    waves = np.array([0.5, 0.7j, -0.3 + 0.2j])
    run_nec(tmp_path / "all.txt", waves * per_wave, ohms=ohms)
    direct = read_pattern(tmp_path / "all.txt")
    assert "3 sources" in direct.doubts[0]
    np.testing.assert_allclose(array.combine(waves).e_phi, direct.field.e_phi, atol=0.01)
    run_nec(tmp_path / "port_1.out", [1 + 0j], loaded=())
    with pytest.raises(InputError, match="other ports were shorted"):
        read_array(tmp_path / "port_{port}.out")


def write_openems(folder, dipole, legacy=True, name="nf2ff.h5", records=True):
    """A delayed pulse into 75 Ω, and the far field of its spectrum at 2 m."""
    folder.mkdir(exist_ok=True)
    hz, width, delay = np.array([9e9, 10e9]), 5e-11, 4e-10
    for record, ohms, late in (("port_ut1", 75, 0), ("port_it1", 1, 1e-12)) * records:
        t = np.arange(0, 1e-9, 5e-12) + late
        pulse = ohms * np.exp(-(((t - delay) / width) ** 2))
        np.savetxt(folder / record, np.column_stack([t, pulse]), header="t/s\tvalue", comments="% ")
    amperes = (
        2 * width * np.pi**0.5 * np.exp(-((np.pi * hz * width) ** 2) - 2j * np.pi * hz * delay)
    )
    waves = amperes * (75 + 50) / 20
    theta, phi = np.arange(0, 181, 10.0), np.arange(-180, 181, 15.0)
    with h5py.File(folder / name, "w") as file:
        for axis, values in (("theta", np.radians(theta)), ("phi", np.radians(phi)), ("r", [2])):
            file[f"Mesh/{axis}"] = np.float32(values)
        for block, (frequency, wave) in enumerate(zip(hz, waves, strict=True)):
            scale = wave * np.exp(-4j * np.pi * frequency / LIGHT) / 2
            pair = scale * np.array(dipole.pair(theta[:, None], phi, frequency))
            for part, e in zip(("theta", "phi"), pair, strict=True):
                stored = {"_real": e.T.real, "_imag": e.T.imag} if legacy else {"": e}
                for suffix, values in stored.items():
                    file[f"nf2ff/E_{part}/FD/f{block}{suffix}"] = values
        radiated = dipole.efficiency * abs(waves) ** 2
        file["nf2ff"].attrs.update(Frequency=np.float32(hz), Prad=radiated)
    return abs(waves) ** 2


@pytest.mark.parametrize("legacy", [True, False])
def test_openems_runs_are_scaled_by_their_ports_records(tmp_path, line, legacy):
    for port, dipole in enumerate(line.dipoles, 1):
        write_openems(tmp_path / f"run_{port}", dipole, legacy)
    patterns = read_array(tmp_path / "run_{port}/nf2ff.h5", positions=line.positions)
    assert list(patterns.frequencies_hz) == [9e9, 10e9]
    assert_is(patterns, line.dipoles)


def test_openems_without_records_serves_one_frequency(tmp_path, dipole):
    watts = write_openems(tmp_path, dipole, records=False)
    with pytest.warns(DataWarning, match="no record"):
        found = read_array(tmp_path, incident_power_w=watts[1], frequencies_hz=10e9)
    assert radiated_power_w(found.port(0)) == pytest.approx(dipole.efficiency, rel=0.01)
    with pytest.raises(InputError, match="pulse's spectrum"):
        read_array(tmp_path, incident_power_w=watts[1])


def test_openems_records_do_not_serve_the_field_of_another_run(tmp_path, line):
    for port, dipole in enumerate(line.dipoles, 1):
        write_openems(tmp_path, dipole, name=f"nf2ff_{port}.h5")
    with pytest.raises(InputError, match=r"nf2ff_2\.h5 is of another run"):
        read_array(tmp_path)


def test_a_cut_off_hdf5_file(tmp_path, dipole, saved):
    write_openems(tmp_path, dipole)
    with pytest.raises(InputError, match="cut off"):
        describe(saved((tmp_path / "nf2ff.h5").read_bytes()[:5000]))


@pytest.mark.parametrize("result", ["Gain", "Directivity"])
def test_feko_files_give_the_level_that_they_print(saved, dipole, result):
    path = saved(dipole.ffe(result=result))
    file, printed = read_pattern(path), np.loadtxt(path, comments=("#", "*"))[:, 8]
    found = file.field.gain_dbi()[0].T.ravel() - power_db(np.nanmax(file.powers_w))
    np.testing.assert_allclose(found, printed, atol=1e-5)
    assert_is(read_array([path], incident_power_w=2.5e-3), [dipole])


@pytest.mark.parametrize("name", ["12-el.nout", "dip-4n.4out", "diphalf.nout", "helix-small.nout"])
def test_real_nec_files_give_the_gain_that_they_print(shared, name):
    text = (shared / "exports/nec" / name).read_text().split("RADIATION PATTERNS")[-1]
    printed = np.array(re.findall(r"^ +-?[\d.]+ +[\d.]+ +\S+ +\S+ +(\S+) ", text, re.M), float)
    file = read_pattern(shared / "exports/nec" / name)
    found = file.field.gain_dbi()[-1].T.ravel() - power_db(file.powers_w[-1, 1])
    np.testing.assert_allclose(found[printed > -60], printed[printed > -60], atol=0.011)


@pytest.mark.openems
def test_a_real_openems_run_gives_its_own_directivity_and_a_dipoles_efficiency(tmp_path):
    folder = openems_dipole(tmp_path)
    file = read_pattern(folder / "nf2ff.h5")
    incident, accepted, radiated = file.powers_w[0]
    peak = np.max(abs(file.field.e_theta) ** 2 + abs(file.field.e_phi) ** 2) / ISOTROPIC_VOLTS**2
    with h5py.File(folder / "nf2ff.h5") as stored:
        assert peak / radiated == pytest.approx(stored["nf2ff"].attrs["Dmax"][0], rel=1e-4)
    assert radiated == pytest.approx(accepted, rel=0.05)
    assert 0.5 * incident < accepted < incident
    with pytest.raises(InputError, match="field dump"):
        read_pattern(folder / "e0.h5")


@pytest.mark.parametrize(
    ("name", "called"), [("12-el-5deg.pout", "MININEC"), ("lastz.eout", "EZNEC")]
)
def test_real_files_that_are_not_read_are_named(shared, saved, name, called):
    with pytest.raises(InputError, match=called):
        read_pattern(saved((shared / "exports/nec" / name).read_bytes()))


@pytest.mark.parametrize(
    ("text", "called"),
    [
        ("Field data in cuts\n -90.0 90.0 3 0.0 3 1 2\n" + " 1.0 0.0 0.0 0.0\n" * 3, "GRASP cut"),
        ("A dipole\nIts modes\n NTHE NPHI NMAX MMAX\n 4 4 1 1\n 0 0.5\n", "spherical waves"),
    ],
)
def test_other_layouts_that_are_not_read_are_named(saved, text, called):
    with pytest.raises(InputError, match=called):
        read_pattern(saved(text))
